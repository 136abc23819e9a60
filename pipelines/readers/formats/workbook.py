"""Excel and OpenDocument workbooks, read by calamine."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, timedelta

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, PasswordError, SheetVisibleEnum

from pipelines.readers import limits
from pipelines.readers.advice import listed
from pipelines.readers.cells import clean
from pipelines.readers.containers import ZIP_MAGIC, open_zip
from pipelines.readers.formats import delimited
from pipelines.readers.grid import Exact, Grid, Remark, Stranger
from transforms.errors import Refusal

_DAMAGED = "the workbook is damaged or cut off. Open it, save it again and copy it anew."
_FAR_CELL = re.compile(rb"""r=["'](?:[A-Za-z]{3}|[A-Za-z]*[0-9]{5})""")
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]{1,7})([0-9]{1,10})["'][^>]*(?<!/)>""")
_REPEAT = re.compile(rb"""number-(?:rows|columns)-repeated=["'][0-9]{3}""")
_LOST_VALUE = re.compile(rb'r="([A-Z]+[0-9]+)"[^<>]*(?: t="e"|><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)')
_CHUNK_BYTES = 2**22


def _chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A member in overlapping pieces. Reading it also proves that it is no larger than it claims."""
    with archive.open(name) as member:
        tail = b""
        while chunk := member.read(_CHUNK_BYTES):
            yield tail + chunk
            tail = chunk[-300:]


def _check_excel_sheet(archive: zipfile.ZipFile, name: str) -> list[str]:
    """Returns the cells that hold an error or a formula without its result."""
    rows = columns = 1
    lost: list[str] = []
    for chunk in _chunks(archive, name):
        if (b't="e"' in chunk or b"<f>" in chunk) and not lost:
            lost = [found[1].decode() for found in _LOST_VALUE.finditer(chunk) if b't="str"' not in found[0]]
        cells = (
            _FILLED_CELL.findall(chunk)
            if rows > 1 or len(chunk) >= _CHUNK_BYTES or _FAR_CELL.search(chunk)
            else []
        )
        for letters in {letters.upper() for letters, _ in cells}:
            columns = max(columns, sum((code - 64) * 26**power for power, code in enumerate(letters[::-1])))
        rows = max(rows, max((int(number) for _, number in cells), default=1))
        limits.check_extent(rows, columns)
    return lost


def _check_open_document(archive: zipfile.ZipFile) -> None:
    if not any(_REPEAT.search(chunk) for chunk in _chunks(archive, "content.xml")):
        return
    from lxml import etree

    table = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
    rows = columns = 0
    with archive.open("content.xml") as content:
        tags = (f"{table}table-row", f"{table}table")
        for _, element in etree.iterparse(content, tag=tags, resolve_entities=False):
            rows = rows + int(element.get(f"{table}number-rows-repeated", 1)) if element.tag == tags[0] else 0
            column = 0
            for cell in element if rows else ():
                column += int(cell.get(f"{table}number-columns-repeated", 1))
                if len(cell) or any(key.endswith("value-type") for key in cell.attrib):
                    columns = max(columns, column)
                    limits.check_extent(rows, columns)
            element.clear()


def _vetted(data: bytes) -> list[Remark]:
    """calamine allocates the whole rectangle round a sheet's cells, so one stray cell could exhaust memory."""
    archive, lost = open_zip(data), []
    try:
        for name in archive.namelist():
            if name == "content.xml":
                _check_open_document(archive)
            elif name.endswith(".xml") and ("sheet" in name.lower() or "strings" in name.lower()):
                lost += _check_excel_sheet(archive, name)
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        SyntaxError,
        ValueError,
        RuntimeError,
        OSError,
    ) as problem:
        raise Refusal(_DAMAGED) from problem
    message = (
        f"cells with an error or an uncalculated formula were read as empty: {listed(lost)}. If they are "
        "readings, mend them in the spreadsheet and save it again."
    )
    return [Remark(None, "warning", "spreadsheet_error", message)] if lost else []


def cell_text(value: object) -> str:
    """A typed value of a workbook or a measurement file, as a cell."""
    if isinstance(value, str):
        return clean(value) if value else ""
    if isinstance(value, bool) or value is None:
        return "" if value is None else str(value).lower()
    if isinstance(value, float | int):
        text = repr(value).removesuffix(".0")
        return Exact(text) if text[-1].isdigit() else text
    if isinstance(value, datetime):
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    return clean(str(value))


def fill_merged_down(grid: Grid) -> Grid:
    """A cell merged over several rows holds for each of them."""
    for (top, left), (bottom, right) in grid.merged:
        if top < len(grid.rows) and left < len(grid.rows[top]) and left == right:
            for row in grid.rows[top + 1 : bottom + 1]:
                if left < len(row) and any(row):
                    row[left] = grid.rows[top][left]
    return grid


def _grid(sheet: CalamineSheet) -> Grid:
    last_row, last_column = sheet.end or (0, 0)
    limits.check_extent(last_row + 1, last_column + 1)
    rows = [list(map(cell_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    if last_column == 0 and sum(row[0].count(",") + row[0].count(";") > 1 for row in rows) > len(rows) / 3:
        pasted = delimited.grid("".join(row[0] + "\n" for row in rows))  # a CSV that landed in column A
        pasted.sheet = sheet.name
        return pasted
    return fill_merged_down(
        Grid(sheet.name, rows, range(1, len(rows) + 1), merged=sheet.merged_cell_ranges or ())
    )


def grids(data: bytes, should_be_workbook: bool) -> list[Grid]:
    remarks = _vetted(data) if data.startswith(ZIP_MAGIC) else []
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        found = []
        for index, about in enumerate(workbook.sheets_metadata):
            if about.visible == SheetVisibleEnum.Visible:
                found.append(_grid(workbook.get_sheet_by_index(index)))
            else:
                remark = Remark(
                    None, "info", "sheet_left_out", "the sheet is hidden. Unhide it to have it read."
                )
                found.append(Grid(about.name, [], [], remarks=[remark]))
            limits.check_extent(
                sum(len(grid.rows) * len(grid.rows[0]) for grid in found if grid.rows) // 100, 100
            )
    except PasswordError as problem:
        raise Refusal("the workbook has a password. Save a copy without one.") from problem
    except CalamineError as problem:
        if not should_be_workbook:
            raise Stranger("a document that is no workbook") from problem
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise Refusal("the workbook has a password. Save a copy without one.") from problem
        raise Refusal(_DAMAGED) from problem
    return [*found, Grid(None, [], [], remarks=remarks)]


def only_sheet_as_csv(data: bytes) -> tuple[str, str] | None:
    """Name and text of a workbook's one sheet, if commas can part its cells. Damage is left to `grids`."""
    try:
        if _vetted(data):
            return None
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if [about.visible for about in workbook.sheets_metadata] != [SheetVisibleEnum.Visible]:
            return None
        sheet = workbook.get_sheet_by_index(0)
        rows = sheet.to_python(skip_empty_area=False)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in Rust is no Exception
        return None
    lines = [",".join(map(cell_text, row)) for row in rows]
    if (
        not rows
        or sheet.merged_cell_ranges
        or sum(line.count(",") for line in lines) != len(rows) * (len(rows[0]) - 1)
    ):
        return None
    gap = next((index for index, line in enumerate(lines) if not line.strip(",")), -1)
    lines[: gap + 1] = [line.rstrip(",") for line in lines[: gap + 1]]
    return sheet.name, "\n".join(lines)
