"""Where Excel shows something other than the stored value: hidden rows, padded numbers, errors and formulas.

calamine gives values alone, so this is read from the workbook's XML.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from lxml import etree

from pipelines.readers.formats.excel.safety import (
    check_open_document,
    check_shared_texts,
    checked_chunks,
    chunks,
    column_number,
)

_PADDED = re.compile(r"0{2,30}")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s[^>]*\bhidden=["'](?:1|true)""")
# An error, or a formula whose result is empty or zero.
_SUSPECT_VALUE = re.compile(rb"""t=["']e["']|(?:f>|<f [^<>]*/>)(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v>0?<|</(?:\w+:)?c>)""")
_CALCULATES_ON_LOAD = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
# The BOOLERR and FORMULA records of an .xls file that hold an error (MS-XLS 2.4.24, 2.4.127): row and column.
_ERROR_CODE = rb"[\x00\x07\x0f\x17\x1d\x24\x2a]"
_XLS_ERROR = re.compile(
    rb"(?s)\x05\x02\x08\x00(...)\x00..%b\x01|\x06\x00..(...)\x00..\x02\x00%b...\xff\xff" % (_ERROR_CODE, _ERROR_CODE)
)
# The setting "1904 date system", by the part of a zipped workbook that holds it: xlsx, xlsb (BrtWbProp) and ods.
_FROM_1904 = {
    "xl/workbook.xml": re.compile(rb"""date1904=["'](?:1|true)"""),
    "xl/workbook.bin": re.compile(rb"(?s)\x99\x01[\x0c-\x7f][%b]" % re.escape(bytes(range(1, 256, 2)))),
    "content.xml": re.compile(rb"""null-date [^>]*date-value=["']1904-01-01"""),
}
_XLS_FROM_1904 = (
    b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"  # Date1904 is on, and CalcPrecision follows (MS-XLS 2.4.77)
)
Place = tuple[int, int]  # row and column index
_ADDRESS = re.compile(r"([A-Z]+)([0-9]+)")
_STYLES, _WORKBOOK, _LINKS = "xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"


@dataclass
class Appearance:
    hidden_rows: list[int] = field(default_factory=list)  # from 1
    digits: dict[Place, int] = field(default_factory=dict)
    errors: list[Place] = field(default_factory=list)
    uncalculated: list[Place] = field(default_factory=list)


def address(place: Place) -> str:
    """As Excel names a cell."""
    letters, number = "", place[1] + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{place[0] + 1}"


def xls_errors(data: bytes) -> list[Place]:
    """Where some sheet of an .xls file has an error, which calamine gives as an empty cell."""
    found = (record[1] or record[2] for record in _XLS_ERROR.finditer(data))
    return [(int.from_bytes(place[:2], "little"), place[2]) for place in found]


def counts_days_from_1904(data: bytes, archive: zipfile.ZipFile | None) -> bool:
    """calamine applies this to cells that are formatted as dates, but a date may also be a bare number."""
    if archive is None:
        return _XLS_FROM_1904 in data
    parts = _FROM_1904.keys() & archive.namelist()
    return any(_FROM_1904[part].search(next(chunks(archive, part), b"")) for part in parts)


def _elements(archive: zipfile.ZipFile, name: str, tag: str) -> Iterator[Any]:
    with archive.open(name) as member:
        for _, element in etree.iterparse(member, tag=f"{{*}}{tag}", resolve_entities=False):
            yield element
            element.clear()


def _padded_styles(archive: zipfile.ZipFile) -> dict[str, int]:
    """How many digits each style with a format such as 00000 shows."""
    if _STYLES not in archive.namelist() or not any(b'formatCode="00' in part for part in chunks(archive, _STYLES)):
        return {}
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in _elements(archive, _STYLES, "numFmt")}
    used = [codes.get(style.get("numFmtId"), "") for each in _elements(archive, _STYLES, "cellXfs") for style in each]
    return {str(index): len(code) for index, code in enumerate(used) if _PADDED.fullmatch(code)}


def _sheet_names(archive: zipfile.ZipFile) -> dict[str, str]:
    """By the sheet's path in the archive."""
    targets = {link.get("Id"): link.get("Target", "") for link in _elements(archive, _LINKS, "Relationship")}
    return {
        posixpath.join("/xl", targets.get(link, "")).lstrip("/"): sheet.get("name")
        for sheet in _elements(archive, _WORKBOOK, "sheet")
        for key, link in sheet.attrib.items()
        if key.endswith("}id")
    }


def _appearance(archive: zipfile.ZipFile, path: str, padded: dict[str, int]) -> Appearance:
    """A program that cannot calculate stores 0 for every formula, and asks Excel to calculate on opening."""
    found, number = Appearance(), 0
    results: dict[Place, str] = {}
    for row in _elements(archive, path, "row"):
        number = int(row.get("r", number + 1))
        if row.get("hidden") in ("1", "true"):
            found.hidden_rows.append(number)
        for position, cell in enumerate(row):
            named = _ADDRESS.fullmatch(cell.get("r", ""))
            place = number - 1, column_number(named[1].encode()) - 1 if named else position
            if cell.get("s") in padded:
                found.digits[place] = padded[cell.get("s")]
            if cell.get("t") == "e":
                found.errors.append(place)
            elif cell.get("t") != "str" and cell.find("{*}f") is not None:
                results[place] = cell.findtext("{*}v", "")
    are_placeholders = set(results.values()) <= {"", "0"} and any(
        map(_CALCULATES_ON_LOAD.search, chunks(archive, _WORKBOOK))
    )
    found.uncalculated = [place for place, result in results.items() if are_placeholders or not result]
    return found


def _needs_parsing(chunk: bytes) -> bool:
    has_hidden_rows = b"hidden=" in chunk and _HIDDEN_ROW.search(chunk)
    may_lack_values = any(mark in chunk for mark in (b'"e"', b"'e'", b"<f", b":f")) and _SUSPECT_VALUE.search(chunk)
    return bool(has_hidden_rows or may_lack_values)


def appearances(archive: zipfile.ZipFile) -> dict[str, Appearance]:
    """The appearance of each sheet, by name. Also checks that the workbook is within the limits.

    Only sheets in which a quick search finds something are parsed.
    """
    check_shared_texts(archive)
    members, padded, paths = archive.namelist(), _padded_styles(archive), []
    for path in members:
        if path == "content.xml":
            check_open_document(archive)
        elif path.endswith(".xml") and ("sheet" in path.lower() or "strings" in path.lower()):
            # Not any(): every chunk must be read, because reading it checks the limits.
            suspect_chunks = sum(map(_needs_parsing, checked_chunks(archive, path)))
            if suspect_chunks or padded:
                paths.append(path)
    names = _sheet_names(archive) if paths and _WORKBOOK in members and _LINKS in members else {}
    return {names[path]: _appearance(archive, path, padded) for path in paths if path in names}
