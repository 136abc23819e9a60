"""Excel and OpenDocument workbooks, read by calamine."""

import pickle
import subprocess
import sys
import time
from contextlib import suppress
from tempfile import TemporaryFile
from typing import Any

from pipelines.readers.formats import delimited
from pipelines.readers.formats.excel import calamine_sheets
from pipelines.readers.formats.excel.appearance import Appearance, appearances
from pipelines.readers.formats.excel.calamine_sheets import Sheet
from pipelines.readers.formats.excel.safety import DAMAGE, DAMAGED, vetted
from pipelines.readers.formats.zip_files import ZIP_MAGIC, open_zip
from pipelines.readers.parsing import limits
from pipelines.readers.parsing.advice import listed
from pipelines.readers.parsing.cells import cell_at, cell_text
from pipelines.readers.parsing.grid import Exact, Finding, Grid, UnsupportedFile, fill_merged_down
from transforms.errors import Refusal

# What reading an .xls or .xlsb may take: memory, more for each byte of the file, and processor time.
_BINARY_BYTES, _BINARY_GROWTH, _BINARY_CPU_S = 300 * 2**20, 40, 120


def _read_in_subprocess(data: bytes) -> list[Sheet] | str:
    """A damaged binary workbook can send calamine after all memory, so it is read in a process of its own."""
    import psutil

    command = [sys.executable, "-P", calamine_sheets.__file__, str(limits.MAX_CELLS)]
    with TemporaryFile() as given, TemporaryFile() as taken:
        given.write(data)
        given.seek(0)
        with psutil.Popen(command, stdin=given, stdout=taken, stderr=subprocess.DEVNULL) as child:
            while child.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    is_greedy = child.memory_info().rss > _BINARY_BYTES + _BINARY_GROWTH * len(data)
                    if is_greedy or child.cpu_times().user > _BINARY_CPU_S:
                        child.kill()
                time.sleep(0.005)
        taken.seek(0)
        try:
            sheets: list[Sheet] | str = pickle.load(taken)
        except (EOFError, pickle.UnpicklingError):
            return calamine_sheets.UNREADABLE
        return sheets


def _sheets(data: bytes) -> list[Sheet] | str:
    is_binary = not data.startswith(ZIP_MAGIC) or b"xl/workbook.bin" in data
    return _read_in_subprocess(data) if is_binary else calamine_sheets.read_sheets(data, limits.MAX_CELLS)


def _appearances(data: bytes) -> dict[str, Appearance]:
    try:
        return appearances(open_zip(data)) if data.startswith(ZIP_MAGIC) else {}
    except DAMAGE as problem:
        raise Refusal(DAMAGED) from problem


def _as_shown(grid: Grid, shown: Appearance | None) -> Grid:
    """A serial keeps the zeros that its format shows. Hidden rows may be filtered or struck out, so they stay."""
    if shown is None:
        return grid
    for (row, column), digits in shown.digits.items():
        cell = cell_at(grid.rows[row], column) if row < len(grid.rows) else ""
        if isinstance(cell, Exact) and cell.isdecimal():
            grid.rows[row][column] = Exact(cell.zfill(digits))
    if hidden := [number for number in shown.hidden_rows if number <= len(grid.rows) and any(grid.rows[number - 1])]:
        message = (
            f"hidden rows were read like the others: {listed(list(map(str, hidden)))}. If they should not count, "
            "delete them and save the file again."
        )
        grid.findings.append(Finding(hidden[0], "warning", "hidden_rows", message))
    return grid


def _grid(name: str, values: list[list[Any]] | None, merged: list[Any], shown: Appearance | None) -> Grid:
    if values is None:
        return Grid(
            name,
            [],
            [],
            findings=[Finding(None, "info", "sheet_left_out", "the sheet is hidden. Unhide it to have it read.")],
        )
    width = len(values[0]) if values else 0
    limits.check_extent(len(values), width)
    rows = [list(map(cell_text, row)) for row in values]
    if width == 1 and sum(row[0].count(",") + row[0].count(";") > 1 for row in rows) > len(rows) / 3:
        pasted = delimited.grid("".join(row[0] + "\n" for row in rows))  # a CSV that landed in column A
        pasted.sheet = name
        return _as_shown(pasted, shown)
    return fill_merged_down(_as_shown(Grid(name, rows, range(1, len(rows) + 1), merged=merged), shown))


def grids(data: bytes, should_be_workbook: bool) -> list[Grid]:
    findings = vetted(data) if data.startswith(ZIP_MAGIC) else []
    sheets = _sheets(data)
    if not isinstance(sheets, str):
        shown = _appearances(data)
        return [*(_grid(*sheet, shown.get(sheet[0])) for sheet in sheets), Grid(None, [], [], findings=findings)]
    if sheets == calamine_sheets.TOO_LARGE:
        raise Refusal(f"the workbook spans more than {limits.MAX_CELLS:,} cells, which is the limit. Split it.")
    if sheets == calamine_sheets.LOCKED or "EncryptedPackage".encode("utf-16-le") in data:
        raise Refusal("the workbook has a password. Save a copy without one.")
    raise Refusal(DAMAGED) if should_be_workbook else UnsupportedFile("a document that is no workbook")


def only_sheet_as_csv(data: bytes) -> tuple[str, str] | None:
    """Name and text of a workbook's one sheet, if commas can part its cells. Damage is left to `grids`."""
    try:
        sheets = "" if vetted(data) or _appearances(data) else _sheets(data)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in Rust is no Exception
        return None
    if isinstance(sheets, str) or len(sheets) != 1:
        return None
    name, rows, merged = sheets[0]
    lines = [",".join(map(cell_text, row)) for row in rows or ()]
    if not rows or merged or sum(line.count(",") for line in lines) != len(rows) * (len(rows[0]) - 1):
        return None
    gap = next((index for index, line in enumerate(lines) if not line.strip(",")), -1)
    lines[: gap + 1] = [line.rstrip(",") for line in lines[: gap + 1]]
    return name, "\n".join(lines)
