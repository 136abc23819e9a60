"""Excel and OpenDocument workbooks, read by calamine."""

import pickle
import subprocess
import sys
import time
from contextlib import suppress
from functools import lru_cache
from tempfile import TemporaryFile
from typing import Any

from pipelines.readers.formats import delimited
from pipelines.readers.formats.excel import calamine_sheets
from pipelines.readers.formats.excel.appearance import (
    Appearance,
    address,
    appearances,
    counts_days_from_1904,
    xls_errors,
)
from pipelines.readers.formats.excel.calamine_sheets import Sheet
from pipelines.readers.formats.zip_files import DAMAGE, ZIP_MAGIC, open_zip
from pipelines.readers.parsing import limits
from pipelines.readers.parsing.advice import listed
from pipelines.readers.parsing.cells import cell_at, cell_text
from pipelines.readers.parsing.grid import Exact, Finding, Grid, UnsupportedFile, fill_merged_down
from transforms.errors import Refusal

DAMAGED = "the workbook is damaged or cut off. Open it, save it again and copy it anew."
# The limits for reading an .xls or .xlsb file.
_BINARY_BYTES = 300 * 2**20  # of memory
_BINARY_GROWTH = 40  # more bytes of memory for each byte of the file
_BINARY_CPU_S = 120
_known_text = lru_cache(maxsize=4096)(cell_text)  # the files of a form repeat most of their words


def stop_if_greedy(process: Any, most_bytes: int) -> None:
    """Kills the process if it takes too much memory or processor time.

    Its children count too: on Windows, a virtual environment's python.exe only starts the interpreter.
    """
    import psutil

    with suppress(psutil.Error):
        family = [*process.children(recursive=True), process]
        used_bytes = sum(member.memory_info().rss for member in family)
        if used_bytes > most_bytes or sum(member.cpu_times().user for member in family) > _BINARY_CPU_S:
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.kill()


def _read_in_subprocess(data: bytes) -> list[Sheet] | str:
    """A damaged binary workbook can make calamine use all memory, so it is read in a process of its own."""
    import psutil

    command = [sys.executable, "-P", calamine_sheets.__file__, str(limits.MAX_CELLS)]
    with TemporaryFile() as given, TemporaryFile() as taken:
        given.write(data)
        given.seek(0)
        with psutil.Popen(command, stdin=given, stdout=taken, stderr=subprocess.DEVNULL) as child:
            while child.poll() is None:
                stop_if_greedy(child, _BINARY_BYTES + _BINARY_GROWTH * len(data))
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


def _appearances(data: bytes) -> tuple[dict[str, Appearance], bool]:
    """Of each sheet, and whether the workbook counts days from 1904."""
    try:
        archive = open_zip(data) if data.startswith(ZIP_MAGIC) else None
        return appearances(archive) if archive else {}, counts_days_from_1904(data, archive)
    except DAMAGE as problem:
        raise Refusal(DAMAGED) from problem


def _as_shown(grid: Grid, shown: Appearance | None) -> Grid:
    """Applies what Excel shows: a serial keeps its leading zeros, and a formula without a result is empty.

    Hidden rows stay, with a warning: the file does not say whether they were only filtered or should not count.
    """
    if shown is None:
        return grid
    for (row, column), digits in shown.digits.items():
        cell = cell_at(grid.rows[row], column) if row < len(grid.rows) else ""
        if isinstance(cell, Exact) and cell.isdecimal():
            grid.rows[row][column] = Exact(cell.zfill(digits))
    for row, column in shown.uncalculated:
        grid.uncalculated[row + 1, column + 1] = address((row, column))
        if row < len(grid.rows) and column < len(grid.rows[row]):
            grid.rows[row][column] = ""
    lost = sorted(
        (row, column)
        for row, column in (*shown.errors, *shown.uncalculated)
        if row < len(grid.rows) and not cell_at(grid.rows[row], column)
    )
    if lost:
        message = (
            f"cells with an error or an uncalculated formula were read as empty: {listed(list(map(address, lost)))}. "
            "If they are readings, mend them in the spreadsheet and save it again."
        )
        grid.findings.append(Finding(None, "warning", "spreadsheet_error", message))
    if hidden := [number for number in shown.hidden_rows if number <= len(grid.rows) and any(grid.rows[number - 1])]:
        message = (
            f"hidden rows were read like the others: {listed(list(map(str, hidden)))}. If they should not count, "
            "delete them and save the file again."
        )
        grid.findings.append(Finding(hidden[0], "warning", "hidden_rows", message))
    return grid


def _grid(name: str, values: list[list[Any]] | None, merged: list[Any], shown: Appearance | None) -> Grid:
    if values is None:
        hidden = Finding(None, "info", "sheet_left_out", "the sheet is hidden. Unhide it to have it read.")
        return Grid(name, [], [], findings=[hidden])
    width = len(values[0]) if values else 0
    limits.check_extent(len(values), width)
    rows = [[_known_text(v) if type(v) is str else cell_text(v) for v in row] for row in values]
    if width == 1 and sum(row[0].count(",") + row[0].count(";") > 1 for row in rows) > len(rows) / 3:
        pasted = delimited.grid("".join(row[0] + "\n" for row in rows))  # a CSV that landed in column A
        pasted.sheet = name
        return _as_shown(pasted, shown)
    return fill_merged_down(_as_shown(Grid(name, rows, range(1, len(rows) + 1), merged=merged), shown))


def grids(data: bytes, should_be_workbook: bool) -> list[Grid]:
    shown, from_1904 = _appearances(data)
    sheets = _sheets(data)
    if not isinstance(sheets, str):
        in_any_sheet = None if data.startswith(ZIP_MAGIC) else Appearance(errors=xls_errors(data))
        found = [_grid(*sheet, shown.get(sheet[0], in_any_sheet)) for sheet in sheets]
        for grid in found:
            grid.counts_days_from_1904 = from_1904
        return found
    if sheets == calamine_sheets.TOO_LARGE:
        raise Refusal(f"the workbook spans more than {limits.MAX_CELLS:,} cells, which is the limit. Split it.")
    if sheets == calamine_sheets.LOCKED or "EncryptedPackage".encode("utf-16-le") in data:
        raise Refusal("the workbook has a password. Save a copy without one.")
    raise Refusal(DAMAGED) if should_be_workbook else UnsupportedFile("a document that is no workbook")
