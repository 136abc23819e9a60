"""Digitised curves: ragged X and Y pairs, each under a name that tells quantity and impeller."""

import re

from pipelines.readers.parsing.cells import cell_at, is_no_number
from pipelines.readers.parsing.grid import Entry, Finding, Grid, Heading, Table
from pipelines.readers.parsing.names import stated_unit
from pipelines.readers.tables.layouts import Claim, Layout
from pipelines.readers.tables.layouts.curve_names import split_name, trait_entries
from pipelines.readers.tables.pairs import read_pairs
from transforms.remedies import ColumnLine, SetColumns


def _axis(cell: str) -> str:
    return cell[0].upper() if re.fullmatch(r"(?i)[xy]\d*(?: ?[\[(].*)?", cell) else ""


def _curve(grid: Grid, top: int, column: int, above: list[Entry]) -> Table:
    title = next(filter(None, (cell_at(grid.rows[top - 1], column + i) for i in (0, 1))), "") if top else ""
    quantity, unit, rest = split_name(title)
    quantity = "" if quantity == "flow" else quantity
    x, y = grid.rows[top][column : column + 2]
    groups = (title,) if title else ()
    headings = [
        Heading("X", stated_unit(x), groups, column + 1, "flow"),
        Heading("Y", stated_unit(y) or unit, groups, column + 2, quantity or "head"),
    ]
    pairs = [
        (grid.row_numbers[index], [cell_at(grid.rows[index], column), cell_at(grid.rows[index], column + 1)])
        for index in range(top + 1, len(grid.rows))
    ]
    pairs = [(number, cells) for number, cells in pairs if not all(map(is_no_number, cells))]
    entries = [*above, *trait_entries(rest, grid.row_numbers[max(top - 1, 0)])]
    table = Table(
        headings,
        [cells for _, cells in pairs],
        [n for n, _ in pairs],
        grid.row_numbers[top],
        entries,
        contents="curves",
    )
    if not quantity:
        cause = f'the curve "{title}" does not name its quantity, and was taken for head. If that is wrong,'
        remedy = SetColumns((ColumnLine(f"#{column + 2}", "efficiency", "%"),), is_example=True)
        table.findings.append(Finding(None, "warning", "assumed_quantity", cause, (remedy,)))
    return table


def _read(grid: Grid, _stem: str) -> Claim | None:
    for top, row in enumerate(grid.rows[:12]):
        if not row or not _axis(row[0] or cell_at(row, 1)):
            continue
        axes = [_axis(cell) for cell in row]
        starts = [column for column in range(len(row) - 1) if axes[column : column + 2] == ["X", "Y"]]
        if starts and 2 * len(starts) == sum(map(bool, row)) and top:
            above = [entry for i in range(top - 1) for entry in read_pairs(grid.rows[i], grid.row_numbers[i], None)[0]]
            tables = [_curve(grid, top, column, above) for column in starts]
            return Claim(tables=[table for table in tables if table.rows])
    return None


DIGITISED = Layout("digitised curves", _read)
