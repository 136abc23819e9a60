"""Cells that a person has corrected. They are laid over the file's grids before any stage reads them."""

from collections.abc import Sequence
from typing import NamedTuple

from pipelines.readers.parsing.grid import Exact, Finding, Grid
from pipelines.readers.parsing.numbers import PLAIN_NUMBER
from transforms.findings import CELL_CORRECTED


class Correction(NamedTuple):
    sheet: str | None
    row: int  # its number when it was corrected
    column: int  # from 0
    heading: str
    cells: tuple[str, ...]  # the whole row, as the lab's file had it
    # The serial or id of its test, as a cell of the sheet had it. A rig may save another pump under the same file name.
    test_name: str | None
    new: str
    by: str
    day: str
    reason: str

    @property
    def old(self) -> str:
        return self.cells[self.column] if self.column < len(self.cells) else ""

    @property
    def is_undo(self) -> bool:
        return self.new == self.old

    @property
    def change(self) -> str:
        """Such as: Flow was corrected from "1O5" to "105"."""
        old, new = (f'"{text}"' if text else "an empty cell" for text in (self.old, self.new))
        return f"{self.heading} was corrected from {old} to {new}"


def latest(corrections: Sequence[Correction]) -> list[Correction]:
    """The last word on each cell, in the order of time."""
    last: dict[object, Correction] = {}
    for each in corrections:
        cell = (each.sheet, each.row, each.column, each.cells)
        last.pop(cell, None)
        last[cell] = each
    return list(last.values())


def filled_part(cells: Sequence[str]) -> tuple[str, ...]:
    """Without the empty cells at its end, which come and go when a file is saved."""
    length = max((place + 1 for place, cell in enumerate(cells) if cell), default=0)
    return tuple(map(str, cells[:length]))


def _index_of_row(grid: Grid, correction: Correction) -> int | None:
    """The row must read as it did. If it has moved, no other row may read the same."""
    if correction.test_name and not any(correction.test_name in row for row in grid.rows):
        return None
    length = len(correction.cells)
    cells = list(correction.cells)
    same = [index for index, row in enumerate(grid.rows) if row[:length] == cells and not any(row[length:])]
    in_place = [index for index in same if grid.row_numbers[index] == correction.row]
    found = in_place or same
    return found[0] if len(found) == 1 else None


def placed(grid: Grid, corrections: Sequence[Correction]) -> tuple[dict[tuple[int, int], Correction], list[Correction]]:
    """The corrections in force by the indexes of their row and column, and those whose row the grid no longer has."""
    cells, lapsed = {}, []
    for each in latest(corrections):
        if each.sheet != grid.sheet:
            continue
        index = _index_of_row(grid, each)
        if index is not None:
            cells[index, each.column] = each
        elif not each.is_undo:
            lapsed.append(each)
    return {place: each for place, each in cells.items() if not each.is_undo}, lapsed


def apply_corrections(grids: Sequence[Grid], corrections: Sequence[Correction]) -> None:
    """Changes the grids, and gives them a finding for each correction."""
    if not grids or not corrections:
        return
    for grid in grids:
        cells, lapsed = placed(grid, corrections)
        for (index, column), each in cells.items():
            row, number = grid.rows[index], grid.row_numbers[index]
            # A workbook stores numbers as numbers, so there a point is always the decimal mark.
            is_exact = any(type(cell) is Exact for cell in row) and PLAIN_NUMBER.fullmatch(each.new)
            row.extend([""] * (column + 1 - len(row)))
            row[column] = Exact(each.new) if is_exact else each.new
            grid.uncalculated.pop((number, column + 1), None)
            grid.findings.append(Finding(number, "info", CELL_CORRECTED, f"{each.change} by {each.by} on {each.day}."))
        grid.findings += map(_lapse, lapsed)
    sheets = {grid.sheet for grid in grids}
    grids[0].findings += [_lapse(each) for each in latest(corrections) if each.sheet not in sheets and not each.is_undo]


def _lapse(correction: Correction) -> Finding:
    message = (
        f"{correction.change} by {correction.by}, but the file has changed there since, so the correction is not "
        "used. Check the cell. Then correct it again, or undo the correction."
    )
    return Finding(correction.row, "warning", "correction_lapsed", message)
