"""The sheets of a workbook as plain values. Run as a script, it does that from standard input to output."""

import io
import pickle
import sys
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetVisibleEnum

# Name, rows (None for a hidden sheet) and merged ranges.
Sheet = tuple[str, list[list[Any]] | None, list[Any]]
LOCKED, UNREADABLE, TOO_LARGE = "locked", "unreadable", "too large"


def read_sheets(data: bytes, most_cells: int) -> list[Sheet] | str:
    """The sheets, or why there are none."""
    sheets: list[Sheet] = []
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for index, about in enumerate(workbook.sheets_metadata):
            if about.visible != SheetVisibleEnum.Visible:
                sheets.append((about.name, None, []))
                continue
            sheet = workbook.get_sheet_by_index(index)
            last_row, last_column = sheet.end or (0, 0)
            most_cells -= (last_row + 1) * (last_column + 1)
            if most_cells < 0:
                return TOO_LARGE
            sheets.append((about.name, sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges or []))
    except PasswordError:
        return LOCKED
    except CalamineError:
        return UNREADABLE
    return sheets


if __name__ == "__main__":
    pickle.dump(read_sheets(sys.stdin.buffer.read(), int(sys.argv[1])), sys.stdout.buffer)
