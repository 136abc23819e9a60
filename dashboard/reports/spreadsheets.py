"""Frames as CSV and xlsx files in which text stays text."""

import io
import re
from collections.abc import Mapping
from typing import Any

import polars as pl
import polars.selectors as cs

from transforms.errors import Refusal

XLSX_ROWS = 1_048_575
_XLSX_CHARACTERS = 32_767
_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"


def file_name(name: str) -> str:
    """A name that every file system takes, with the same ending."""
    return re.sub(r'[\x00-\x20<>:"/\\|?*]+', "_", name)[-80:].lstrip("._")


def defused(frame: pl.DataFrame) -> pl.DataFrame:
    """An apostrophe before any text that a spreadsheet would run as a formula."""
    names = {name: f"'{name}" for name in frame.columns if re.match(_FORMULA_START, name)}
    return frame.with_columns(cs.string().str.replace(_FORMULA_START, "'${1}")).rename(names)


def csv_bytes(frame: pl.DataFrame, *, has_header: bool = True) -> bytes:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    file = io.BytesIO()
    defused(frame).write_csv(
        file, include_bom=has_header, include_header=has_header, datetime_format="%Y-%m-%d %H:%M:%S"
    )
    return file.getvalue()


def xlsx_bytes(frame: pl.DataFrame) -> bytes:
    return workbook_bytes({"Sheet1": frame})


def workbook_bytes(sheets: Mapping[str, pl.DataFrame]) -> bytes:
    import xlsxwriter

    if any(frame.height > XLSX_ROWS for frame in sheets.values()):
        raise Refusal(f"A worksheet holds {XLSX_ROWS:,} rows, and there are more. Filter them, or use CSV or Parquet.")
    file = io.BytesIO()
    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd hh:mm:ss", "remove_timezone": True}
    with xlsxwriter.Workbook(file, options) as book:
        for name, frame in sheets.items():
            _write_sheet(book.add_worksheet(name), frame, book.add_format({"bold": True}))
    return file.getvalue()


def _write_sheet(sheet: Any, frame: pl.DataFrame, bold: Any) -> None:
    # Left to itself, the writer makes formulas and links of some texts.
    sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, frame.width - 1, 19)
    sheet.write_row(0, 0, frame.columns, bold)
    is_too_long = cs.string().str.len_chars() > _XLSX_CHARACTERS  # xlsxwriter would drop the rest of the row
    cells = frame.with_columns(
        pl.when(cs.float().is_finite()).then(cs.float()),
        pl.when(is_too_long).then(cs.string().str.head(_XLSX_CHARACTERS - 1) + "…").otherwise(cs.string()),
    )
    for number, row in enumerate(cells.iter_rows(), 1):
        sheet.write_row(number, 0, row)
