"""What Excel shows otherwise than an xlsx file stores it: hidden rows, and numbers padded with zeros.

calamine gives values alone, so this is read from the workbook's XML.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from lxml import etree

from pipelines.readers.formats.excel.safety import chunks, column_number

_PADDED = re.compile(r"0{2,30}")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s[^>]*\bhidden=["'](?:1|true)""")
_ADDRESS = re.compile(r"([A-Z]+)([0-9]+)")
_STYLES, _WORKBOOK, _LINKS = "xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"


@dataclass
class Appearance:
    hidden_rows: list[int] = field(default_factory=list)  # from 1
    digits: dict[tuple[int, int], int] = field(default_factory=dict)  # by row and column index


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
    found, number = Appearance(), 0
    for row in _elements(archive, path, "row"):
        number = int(row.get("r", number + 1))
        if row.get("hidden") in ("1", "true"):
            found.hidden_rows.append(number)
        for cell in row if padded else ():
            if cell.get("s") in padded and (address := _ADDRESS.fullmatch(cell.get("r", ""))):
                found.digits[number - 1, column_number(address[1].encode()) - 1] = padded[cell.get("s")]
    return found


def appearances(archive: zipfile.ZipFile) -> dict[str, Appearance]:
    """By sheet name. Most workbooks have neither, and are not parsed."""
    if not {_WORKBOOK, _LINKS}.issubset(archive.namelist()):
        return {}
    padded = _padded_styles(archive)
    paths = [
        path
        for path in archive.namelist()
        if path.startswith("xl/worksheets/")
        and path.endswith(".xml")
        and (padded or any(b"hidden=" in part and _HIDDEN_ROW.search(part) for part in chunks(archive, path)))
    ]
    names = _sheet_names(archive) if paths else {}
    return {names[path]: _appearance(archive, path, padded) for path in paths if path in names}
