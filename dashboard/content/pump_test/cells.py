"""The cells of a lab's file that a person can correct, and the corrections that their edits come to."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass

from dashboard.content.pump_test.source_text import original
from pipelines.readers.one_file import FileReader
from pipelines.readers.parsing.cells import is_number
from pipelines.readers.parsing.corrections import Correction, filled_part, placed
from pipelines.readers.parsing.grid import Grid
from pipelines.readers.profiles import load_profiles
from pipelines.readers.readout import Source
from pipelines.readers.tables.structure import find_tables
from pipelines.run.corrections import read_corrections
from transforms.errors import Refusal
from warehouse.queries.pump_test import Record
from warehouse.settings import load_settings
from warehouse.storage.snapshot import Snapshot

_MOST_ROWS = 60
_ROWS_AROUND = 8
Cell = tuple[int, int]  # row and column in a part, from 0


@dataclass(frozen=True)
class Part:
    """Some rows of a sheet, all of one length."""

    title: str
    headings: list[str]  # empty for rows that are in no table
    row_numbers: list[int]
    in_file: list[list[str]]
    rows: list[list[str]]  # with the corrections in force

    def heading(self, cell: Cell) -> str:
        """Outside a table, a value is known by the name on its left."""
        row, column = cell
        if self.headings and self.headings[column]:
            return self.headings[column]
        left = self.in_file[row][column - 1] if column else ""
        return left if left and not is_number(left) else f"Column {column + 1}"


@dataclass(frozen=True)
class Excerpt:
    parts: list[Part]
    test_name: str | None
    in_force: list[Correction]  # of these rows
    lapsed: list[Correction]  # of the sheet


def corrections_of(snapshot: Snapshot, path: str) -> tuple[Correction, ...]:
    return read_corrections(snapshot.home).get(path, ())


def excerpt(
    snapshot: Snapshot, file: Record, sheet: str | None, row: int, own_rows: Sequence[int], names: Sequence[str]
) -> Excerpt:
    """The test's `own_rows`, or else those around `row`, and the names and values above their table.

    `names` are the test's serial and id.
    """
    grid = _open_sheet(snapshot, file, sheet)
    cells, lapsed = placed(grid, corrections_of(snapshot, file["path"]))
    around = set(range(row - _ROWS_AROUND, row + _ROWS_AROUND + 1))
    tables = [table for table in find_tables(deepcopy(grid)).tables if table.row_numbers]
    table = next((each for each in tables if row <= max(each.row_numbers)), None)
    # A table that lies on its side has one row number for all its readings, and is shown as it is written.
    if table is None or len(set(table.row_numbers)) < len(table.rows):
        parts = [_part("Cells", grid, cells, set(range(row - _MOST_ROWS // 2, row + _MOST_ROWS // 2)), {})]
    else:
        pairs = {entry.source_row for entry in table.entries if entry.source_row} - set(table.row_numbers)
        nearest = sorted(own_rows or around & set(table.row_numbers), key=lambda number: abs(number - row))
        readings = set(nearest[:_MOST_ROWS]) or set(table.row_numbers[:_ROWS_AROUND])
        headings = {each.position - 1: each.text for each in table.headings}
        parts = [
            _part("Readings", grid, cells, readings, headings),
            _part("Other cells", grid, cells, (pairs | {row}) - readings, {}),
        ]
    shown = {number for part in parts for number in part.row_numbers}
    return Excerpt(
        [part for part in parts if part.rows],
        next((name for name in names if any(name in cells_of_row for cells_of_row in grid.rows)), None),
        [each for (index, _), each in cells.items() if grid.row_numbers[index] in shown],
        lapsed,
    )


def _open_sheet(snapshot: Snapshot, file: Record, sheet: str | None) -> Grid:
    home = snapshot.home
    profiles = load_profiles(home.profiles, load_settings(home).schedule.zone_name)
    reader = FileReader(Source(file["file_id"], file["path"], original(home, file)), profiles, None)
    grids = reader.open()
    if reader.profiles != reader.candidates:  # a profile that knows the header may name the encoding or time zone
        reader.find_by_form(grids)
        grids = reader.open()
    for grid in grids:
        if grid.sheet == sheet:
            return grid
    raise Refusal(f"{file['path']} has no such sheet.")


def _part(
    title: str, grid: Grid, cells: Mapping[Cell, Correction], numbers: set[int], headings: Mapping[int, str]
) -> Part:
    indexes = [index for index, number in enumerate(grid.row_numbers) if number in numbers and any(grid.rows[index])]
    filled = [filled_part(grid.rows[index]) for index in indexes]
    width = max(2, *map(len, filled), *(column + 1 for column in headings)) if indexes else 0
    in_file = [[*row, *[""] * (width - len(row))] for row in filled]
    rows = [
        [cells[index, column].new if (index, column) in cells else cell for column, cell in enumerate(row)]
        for index, row in zip(indexes, in_file, strict=True)
    ]
    named = [headings.get(column, "") for column in range(width)] if headings else []
    return Part(title, named, [grid.row_numbers[index] for index in indexes], in_file, rows)


def edits(part: Part, typed: Sequence[Sequence[str]]) -> dict[Cell, str]:
    """The new text of each cell that was changed."""
    return {
        (row, column): new.strip()
        for row, (cells, typed_cells) in enumerate(zip(part.rows, typed, strict=False))
        for column, (cell, new) in enumerate(zip(cells, typed_cells, strict=False))
        if new.strip() != cell.strip()
    }


def mistyped(part: Part, row_numbers: Sequence[int]) -> list[Cell]:
    """The cells of these rows that hold no number, in a column that mostly does."""
    columns = zip(*part.rows, strict=True)
    numeric = [place for place, cells in enumerate(columns) if 2 * sum(map(is_number, cells)) > len(cells)]
    rows = [index for index, number in enumerate(part.row_numbers) if number in row_numbers]
    return [(row, column) for row in rows for column in numeric if not is_number(part.rows[row][column])]


def fault(part: Part, cell: Cell, new: str) -> str | None:
    """A reading must stay a number. Otherwise its test would be set aside, and a failure would go with it."""
    row, column = cell
    if part.headings and is_number(part.in_file[row][column]) and not is_number(new):
        return f'"{new}" is not a number. To drop a reading, leave it out on the page of its test.'
    return None
