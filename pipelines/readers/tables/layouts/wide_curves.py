"""A maker's selection table: one model a row, under a header row of flows, heads or depths.

IS 12225 Tables 1 and 2 are of this kind, with a flow under one column for each depth.
"""

import re
from dataclasses import dataclass
from itertools import product

from pipelines.readers.parsing.cells import cell_at, filled, is_no_number, is_word, quantity, unit_in
from pipelines.readers.parsing.grid import Finding, Grid, Heading, Table
from pipelines.readers.parsing.names import SYMBOL, matches
from pipelines.readers.parsing.numbers import rough_values
from pipelines.readers.tables.headers import is_numbering
from pipelines.readers.tables.layouts import Claim, Layout
from pipelines.readers.tables.layouts.curve_names import only_curves_read, split_name, unit_among
from pipelines.readers.tables.pairs import read_pairs
from transforms.fields import FIELDS

_DEPTH = re.compile(r"(?i)\bdepths?\b|dlwl")
_OPEN_END = re.compile(r"(?i)\s*(?:onwards|and above|\+)$")
_MODEL_WORDS = re.compile(r"(?i)model|\btyp|code|tipo|型号|^pump$")
_TRAITS = ("impeller_diameter", "speed", "voltage", "stages")
_LABEL_ROWS = 5
_ROWS_BEFORE_A_TABLE = 30


def _scale(row: list[str]) -> dict[int, str]:
    """The run of rising or falling numbers that ends a row, by column."""
    run: dict[int, str] = {}
    for column in range(len(row) - 1, 0, -1):
        cell = _OPEN_END.sub("", row[column]) if " " in row[column] or "+" in row[column] else row[column]
        if cell and not quantity(cell):
            break
        if cell:
            run = {column: cell} | run
    if len(run) < 2 or is_numbering(row) or quantity(row[0]):
        return {}
    values = [value for value in rough_values(list(run.values())) if value is not None]
    is_ordered = len(set(values)) == len(run) and values in (sorted(values), sorted(values, reverse=True))
    return run if is_ordered and (len(run) > 2 or all(map(_own_unit, run.values()))) else {}


def _own_unit(cell: str) -> str:
    parts = quantity(cell)
    return parts[1] if parts else ""


def _names_a_reading(labels: list[str], has_models: bool) -> bool:
    """Whether a row's label names a reading. Then the table is a test laid out sideways, and no selection table.

    Under the heading "Model", a label such as G1 without a unit is a model, not a gauge.
    """
    label = labels[0]
    if has_models and re.fullmatch(r"[A-Z]\d", label) and not any(map(unit_in, labels)):
        return False
    return any(m.field.is_number and (m.rank < SYMBOL or (m.rank == SYMBOL and m.unit)) for m in matches(label))


@dataclass
class _Selection:
    """A row of numbers (the scale) that may be the header of a selection table."""

    grid: Grid
    index: int
    floor: int  # rows above this belong to another table
    scale: dict[int, str]

    @property
    def first(self) -> int:
        return min(self.scale)

    @property
    def rows_over(self) -> list[list[str]]:
        """The nearest first."""
        return self.grid.rows[max(self.index - _LABEL_ROWS, self.floor) : self.index][::-1]

    def is_body(self, row: list[str]) -> bool:
        """Whether this is a model's row, and not the scale repeated in another unit."""
        labels = filled(row[: self.first])
        if not labels or is_numbering(row) or all(map(unit_in, labels)):
            return False
        has_model = any(ch.isdigit() for ch in labels[0]) and not unit_among(labels[:1], FIELDS["flow"])
        is_second_scale = bool(unit_among(labels[-1:], FIELDS["flow"])) and len(labels[-1]) < 12 and not has_model
        return not is_second_scale and any(quantity(cell_at(row, column)) for column in self.scale)

    def begins_another(self, row: list[str]) -> bool:
        if len(filled(row)) < 2 or self.is_body(row):
            return False
        labels = filled(row[: self.first])
        return (
            not labels
            or bool(unit_among(labels, FIELDS["flow"]))
            or any(is_word(cell_at(row, at)) for at in self.scale)
        )

    def texts_over(self) -> list[str]:
        """What stands over the scale, and titles."""
        titles = [row if len(filled(row)) == 1 else row[self.first :] for row in self.rows_over]
        return [cell for row in titles for cell in filled(row)]

    def axes(self, start: int) -> list[Heading] | None:
        """Headings for the numbers of the scale and for those under it."""
        rows, first = self.grid.rows, self.first
        own = [_own_unit(self.scale[first]), *filled(rows[self.index][:first])[::-1][:2]]
        over = self.texts_over()
        named = [field for text in own + over if (field := split_name(text)[0])]
        if unit_among(own, FIELDS["flow"]):
            axis = "flow"
        elif any(map(_DEPTH.search, own + over)):
            axis = "dlwl"
        elif unit_among(own[:1], FIELDS["head"]) and named:
            axis = "head"
        elif named[:1] in (["flow"], ["head"]):
            axis = named[0]
        else:
            return None
        under = [cell for row in rows[self.index + 1 : start + 1] for cell in filled(row[max(first - 2, 0) :])]
        beside = [cell_at(row, first - 1) for row in self.rows_over]
        said = [*filter(is_word, under), *over, *own, *beside]
        others = (field for text in said if (field := split_name(text)[0]) not in ("", "flow", "power"))
        value = next(others, "head") if axis == "flow" else "flow"
        return [
            Heading(axis, unit_among(own + over + said, FIELDS[axis]), (), first + 1, axis),
            Heading(value, unit_among(said, FIELDS[value]), (), first + 1, value),
        ]

    def labels(self, start: int, body: list[list[str]]) -> tuple[dict[int, Heading], list[str]]:
        """The columns of model, impeller, speed or voltage, and the names of the others."""
        header = [
            row
            for row in (*self.rows_over[::-1], *self.grid.rows[self.index : start])
            if len(filled(row)) > 1 and not is_numbering(row)
        ]
        kept: dict[int, Heading] = {}
        others: dict[int, str] = {}
        for column in range(self.first):
            parts = list(dict.fromkeys(filled([cell_at(row, column) for row in header])))
            text = f"{' '.join(parts[:-1])} [{parts[-1]}]" if len(parts) > 1 and unit_in(parts[-1]) else " ".join(parts)
            trait = next((m for m in matches(text) if m.field.name in _TRAITS and m.has_usable_unit), None)
            if trait and any(quantity(cell_at(row, column)) for row in body):
                kept[column] = Heading(text, trait.unit, (), column + 1, trait.field.name)
            elif _MODEL_WORDS.search(text) and all(heading.field != "model" for heading in kept.values()):
                kept[column] = Heading(text, "", (), column + 1, "model")
            elif all(cell_at(row, column) for row in body):
                others[column] = text
        wordy = next((column for column in others if all(is_word(row[column]) for row in body)), None)
        if not kept and wordy is not None:
            kept[wordy] = Heading(others.pop(wordy), "", (), wordy + 1, "model")
        if others and len({tuple(cell_at(row, column) for column in kept) for row in body}) < len(body):
            column = min(others)  # tells rows of one model apart, such as one jet assembly on several motors
            kept[column] = Heading(others.pop(column), "", (), column + 1, "variant")
        return kept, list(filter(None, others.values()))

    def has_column_names(self) -> bool:
        """Whether the columns have names of their own. Then the scale is only the first row of an ordinary table."""
        return any(len(set(filter(is_word, (cell_at(row, at) for at in self.scale)))) > 1 for row in self.rows_over)

    def long_table(self, body: list[int], kept: dict[int, Heading], axes: list[Heading]) -> Table:
        rows, numbers = self.grid.rows, self.grid.row_numbers
        table = Table([*kept.values(), *axes], [], [], numbers[self.index], contents="curves")
        for i, (column, mark) in product(body, self.scale.items()):
            if not is_no_number(cell_at(rows[i], column)):
                table.rows.append([*(cell_at(rows[i], at) for at in kept), mark, rows[i][column]])
                table.row_numbers.append(numbers[i])
        for i in range(self.floor, self.index):
            if len(filled(rows[i])) < 3 and not any(rows[i][self.first + 1 :]):
                table.entries += read_pairs(rows[i], numbers[i], None)[0]
        table.titles = [cell for row in self.rows_over if len(filled(row)) == 1 for cell in filled(row)]
        return table

    def table(self) -> tuple[Table, int] | None:
        """The table in long form, and the index after it."""
        rows = self.grid.rows
        nearby = range(self.index + 1, min(self.index + _LABEL_ROWS + 1, len(rows)))
        start = next((i for i in nearby if self.is_body(rows[i])), None)
        if start is None or self.has_column_names() or not (axes := self.axes(start)):
            return None
        end = next((i for i in range(start, len(rows)) if self.begins_another(rows[i])), len(rows))
        body = [i for i in range(start, end) if self.is_body(rows[i])]
        kept, unused = self.labels(start, [rows[i] for i in body])
        has_models = any(_MODEL_WORDS.search(heading.name) for heading in kept.values())
        if not kept or any(_names_a_reading(filled(rows[i][: self.first]), has_models) for i in body):
            return None
        table = self.long_table(body, kept, axes)
        table.findings += only_curves_read(unused)
        return (table, end) if table.rows else None


def _read(grid: Grid, _stem: str) -> Claim | None:
    tables, index, floor = [], 0, 0
    while index < min(len(grid.rows), floor + _ROWS_BEFORE_A_TABLE):
        row = grid.rows[index]
        scale = _scale(row) if len(row) > 2 else {}
        if scale and (found := _Selection(grid, index, floor, scale).table()):
            tables.append(found[0])
            index = floor = found[1]
        elif len(row) > 2 and sum(bool(quantity(cell)) for cell in row) > 2 and not is_numbering(row):
            break  # ordinary data
        else:
            index += 1
    if not tables:
        return None
    rest = [
        number for number, row in zip(grid.row_numbers[floor:], grid.rows[floor:], strict=True) if len(filled(row)) > 2
    ]
    message = (
        "the rows from here on are no part of the selection table, and were left out. Give them a sheet of their own."
    )
    return Claim(tables=tables, findings=[Finding(rest[0], "warning", "row_left_out", message)] if rest else [])


WIDE_CURVES = Layout("selection table", _read)
