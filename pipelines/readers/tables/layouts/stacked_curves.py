"""Curves in one column of values, with another column that says which quantity each value is."""

import re
from collections import defaultdict

from pipelines.readers.parsing.cells import cell_at
from pipelines.readers.parsing.grid import Grid, Heading, Table
from pipelines.readers.parsing.names import may_name
from pipelines.readers.tables.layouts import Claim, Layout
from pipelines.readers.tables.layouts.curve_names import split_name


def _column(header: list[str], pattern: str) -> int | None:
    return next((at for at, cell in enumerate(header) if re.fullmatch(pattern, cell, re.IGNORECASE)), None)


def _read(grid: Grid, _stem: str) -> Claim | None:
    for top, header in enumerate(grid.rows[:6]):
        value = _column(header, "values?|y") if len(header) > 2 else None
        kind = _column(header, "quantity|variable|parameter|(?:curve[ _]?)?type|curve") if value else None
        if value is None or kind is None or not any(may_name(cell, "flow") for cell in header):
            continue
        unit = _column(header, "(?:value[ _]|y[ _])?units?")
        kept = [at for at in range(len(header)) if at not in (value, kind, unit)]
        groups = defaultdict(list)
        for row, number in zip(grid.rows[top + 1 :], grid.row_numbers[top + 1 :], strict=True):
            if any(row):
                cells = [cell_at(row, at) for at in (*kept, value)]
                groups[cell_at(row, kind), "" if unit is None else cell_at(row, unit)].append((number, cells))
        tables = []
        for (name, unit_text), rows in groups.items():
            field, own_unit, _ = split_name(name)
            headings = [Heading(header[at], position=at + 1) for at in kept]
            headings.append(Heading(name, unit_text or own_unit, (), value + 1, field))
            numbers, cells_of_rows = map(list, zip(*rows, strict=True))
            tables.append(Table(headings, cells_of_rows, numbers, grid.row_numbers[top], contents="curves"))
        return Claim(tables=tables) if any(table.headings[-1].field for table in tables) else None
    return None


STACKED_CURVES = Layout("a column that names the quantity", _read)
