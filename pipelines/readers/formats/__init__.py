"""File formats: bytes to grids. The content decides the format, never the extension."""

import re

from pipelines.readers.formats.encoding import decode
from pipelines.readers.formats.zip_files import ZIP_MAGIC
from pipelines.readers.parsing import limits
from pipelines.readers.parsing.grid import Finding, Grid, UnsupportedFile
from transforms.errors import Refusal

_OLE_MAGIC = b"\xd0\xcf\x11\xe0"
_TABLE_EXTENSIONS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".lvm", ".tdms", ".zip")
_OTHER_ARCHIVES = (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!", b"\xfd7zXZ")


def _is_binary(text: str) -> bool:
    sample = text[:4000].rstrip("\x00")
    return len(re.findall(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]", sample)) > max(4, len(sample) / 25)


def _text_grids(text: str, stem: str) -> list[Grid]:
    from pipelines.readers.formats import delimited, epanet, json_records, labview, markup

    start = text[:2000].lstrip()
    if start.startswith("LabVIEW Measurement"):
        return [labview.lvm_grid(text)]
    if re.match(r'\{\s*["}]|\[\s*[\[{\]]', start):
        return json_records.grids(text)
    if start.startswith(("<", "MIME-Version")) and re.search(
        r"(?i)<(?:html|table|\?xml|!doctype|workbook|meta)", start
    ):
        return markup.grids(text)
    if "[" in start and re.search(r"(?im)^[ \t]*\[(?:CURVES|JUNCTIONS)\]", text):
        return epanet.grids(text, stem)
    return [delimited.grid(text)]


def read_grids(path: str, stem: str, data: bytes, encoding: str | None) -> list[Grid]:
    """Raises Refusal for a damaged file, and Stranger for one of a kind that holds no tables."""
    should_be_table = path.lower().endswith(_TABLE_EXTENSIONS)
    if not re.search(rb"[^ \t\r\n\x00\xef\xbb\xbf\xff\xfe]", data):
        raise Refusal("the file is empty. Export or save it again.")
    if data.startswith((*ZIP_MAGIC, _OLE_MAGIC)):
        from pipelines.readers.formats.excel.workbook import grids

        return grids(data, should_be_table)
    if data.startswith(b"%PDF"):
        from pipelines.readers.formats import pdf

        return pdf.grids(data)
    if data.startswith(b"TDSm"):
        from pipelines.readers.formats.labview import tdms_grids

        return tdms_grids(data)
    if data.startswith(_OTHER_ARCHIVES):
        raise UnsupportedFile("an archive other than zip; unpack it to have its files read")
    limits.check_extent(data.count(b"\n"), 1)
    text, guessed_code_page = decode(data, encoding)
    if _is_binary(text):
        if should_be_table:
            raise Refusal("the file is damaged: it is neither text nor a workbook. Save or copy it again.")
        raise UnsupportedFile("neither text nor a workbook")
    found = _text_grids(text, stem)
    if guessed_code_page and found and re.search(r"[^\x00-\x7f°²³µ·]", text):
        message = (
            f"the file is not UTF-8 and was read in the code page {guessed_code_page}. "
            "If its names look wrong, "
            'save it as UTF-8, or put a line such as encoding = "cp1251" in a profile.'
        )
        found[0].findings.append(
            Finding(None, "info" if guessed_code_page == "cp1252" else "warning", "code_page", message)
        )
    return found
