"""File formats: bytes to grids. The content decides the format, never the extension."""

import re
from zoneinfo import ZoneInfo

from pipelines.readers.formats.encoding import Decoded, decode
from pipelines.readers.formats.sqlite import MAGIC as _SQLITE_MAGIC
from pipelines.readers.formats.zip_files import ZIP_MAGIC
from pipelines.readers.parsing import limits
from pipelines.readers.parsing.grid import Finding, Grid, UnsupportedFile
from transforms.errors import Refusal

_OLE_MAGIC, _PDF_MAGIC, _TDMS_MAGIC = b"\xd0\xcf\x11\xe0", b"%PDF", b"TDSm"
_OTHER_ARCHIVES = (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!", b"\xfd7zXZ")
DOCUMENT_MAGIC = (*ZIP_MAGIC, _OLE_MAGIC, _PDF_MAGIC)  # workbooks, reports and PDFs, which are slow to open
BINARY_MAGIC = (*DOCUMENT_MAGIC, _TDMS_MAGIC, _SQLITE_MAGIC, *_OTHER_ARCHIVES)
_TABLE_EXTENSIONS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".lvm", ".tdms", ".zip")
_NOTE_LINE = re.compile(r"(?m)^[ \t]*(?://|```).*")  # a comment, or the fence around text copied from a web page
_JSON_START = re.compile(r'(?P<notes>(?:(?://|```).*\n\s*)*)(?:\{\s*["}]|\[\s*[\[{\]])')


def _is_binary(text: str) -> bool:
    sample = text[:4000].rstrip("\x00")
    return len(re.findall(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]", sample)) > max(4, len(sample) / 25)


def _by_content(text: str, stem: str) -> list[Grid]:
    from pipelines.readers.formats import delimited, epanet, json_records, lvm, markup

    start = text[:2000].lstrip()
    if start.startswith("LabVIEW Measurement"):
        return lvm.grids(text)
    if as_json := _JSON_START.match(start):
        return json_records.grids(_NOTE_LINE.sub("", text) if as_json["notes"] else text)
    if start.startswith(("<", "MIME-Version")) and re.search(
        r"(?i)<(?:html|table|\?xml|!doctype|workbook|meta)", start
    ):
        return markup.grids(text)
    if re.search(r"(?i)\[(?:CURVES|JUNCTIONS)\]", text) and re.search(r"(?im)^[ \t]*\[(?:CURVES|JUNCTIONS)\]", text):
        return epanet.grids(text, stem)
    return [delimited.grid(text)]


def text_grids(decoded: Decoded, stem: str) -> list[Grid]:
    found = _by_content(decoded.text, stem)
    if found and (code_page := decoded.guessed_code_page):
        message = (
            f"the file is not UTF-8 and was read in the code page {code_page}. If its names look wrong, "
            'save it as UTF-8, or put a line such as encoding = "cp1251" in a profile.'
        )
        found[0].findings.append(Finding(None, "info" if code_page == "cp1252" else "warning", "code_page", message))
    return found


def read_grids(path: str, stem: str, data: bytes, encoding: str | None, timezone: str = "") -> list[Grid]:
    """Raises Refusal for a damaged file, and UnsupportedFile for one of a kind that holds no tables.

    Times that a file stores in UTC become those of `timezone`.
    """
    should_be_table = path.lower().endswith(_TABLE_EXTENSIONS)
    if not re.search(rb"[^ \t\r\n\x00\xef\xbb\xbf\xff\xfe]", data):
        raise Refusal("the file is empty. Export or save it again.")
    if data.startswith(ZIP_MAGIC) and b"word/" in data:
        from pipelines.readers.formats import docx

        if report := docx.grids(data):
            return report
    if data.startswith((*ZIP_MAGIC, _OLE_MAGIC)):
        from pipelines.readers.formats.excel import workbook

        return workbook.grids(data, should_be_table)
    if data.startswith(_PDF_MAGIC):
        from pipelines.readers.formats import pdf

        return pdf.grids(data)
    if data.startswith((_TDMS_MAGIC, _SQLITE_MAGIC)):
        from pipelines.readers.formats import sqlite, tdms

        return (tdms if data.startswith(_TDMS_MAGIC) else sqlite).grids(data, ZoneInfo(timezone or "UTC"))
    if data.startswith(_OTHER_ARCHIVES):
        raise UnsupportedFile("an archive other than zip; unpack it to have its files read")
    limits.check_extent(data.count(b"\n"), 1)
    decoded = decode(data, encoding)
    if not _is_binary(decoded.text):
        return text_grids(decoded, stem)
    if should_be_table:
        raise Refusal("the file is damaged: it is neither text nor a workbook. Save or copy it again.")
    raise UnsupportedFile("neither text nor a workbook")
