"""Curves side by side: a column of flow, and columns of head and so on for each impeller, speed or model."""

import re
from collections import defaultdict
from itertools import pairwise, zip_longest
from typing import NamedTuple

from pipelines.readers.parsing.cells import cell_at, filled, is_no_number, is_number, is_word, quantity, unit_in
from pipelines.readers.parsing.grid import Entry, Finding, Grid, Heading, Table
from pipelines.readers.parsing.names import matches
from pipelines.readers.parsing.numbers import rough_values
from pipelines.readers.tables.layouts import Claim, Layout
from pipelines.readers.tables.layouts.curve_names import split_name, trait_entries, unit_among
from pipelines.readers.tables.pairs import MODEL_CODE, read_pairs
from transforms.fields import FIELDS

_ONE_OF_SEVERAL = re.compile(r"(?i)(?:pump|bomba|pumpe|speed|stage) ?\w{1,3}|single|series|parallel")
_UNITS_OF_BARE_LABELS = {"impeller|diam|trim": "impeller_diameter", "speed|rpm": "speed", "volt": "voltage"}
_MAX_HEADER_ROW = 15
_MAX_CURVES_ACROSS = 60


class _Column(NamedTuple):
    at: int
    field: str
    unit: str
    label: str


def _layers(grid: Grid, start: int, width: int) -> tuple[list[list[str]], int]:
    """Up to three header rows, and the index of the top one. In the upper rows, an empty cell repeats its left
    neighbour.
    """
    layers: list[list[str]] = []
    top = start
    while top > 0 and len(layers) < 3 and any(grid.rows[top - 1]):
        row = [cell_at(grid.rows[top - 1], column) for column in range(width)]
        if layers and row[0] and not any(row[2:]) and split_name(row[0])[0] != "flow":
            break  # a title or a pair
        for column in range(1, width if layers else 0):
            row[column] = row[column] or ("" if column == 1 and split_name(row[0])[0] else row[column - 1])
        layers.insert(0, row)
        top -= 1
    return layers, top


def _from_titles(titles: list[str], own_unit: str) -> tuple[str, str]:
    """The field and unit of a column whose headings name no field. The nearest title that names one counts."""
    for title in titles:
        field = split_name(title)[0]
        if field not in ("", "flow"):
            return field, own_unit or unit_among([title], FIELDS[field])
    return "", ""


def _is_bare_number(cell: str) -> bool:
    parts = quantity(cell)
    return parts is not None and parts[1] == ""


def _column(index: int, texts: list[str], titles: list[str]) -> _Column:
    parts = [("", unit_in(text) or "", "") if unit_in(text) and len(texts) > 1 else split_name(text) for text in texts]
    field = next((field for field, _, _ in reversed(parts) if field), "")
    unit = next((unit for named, unit, label in reversed(parts) if unit and (named or not label)), "")
    label = " ".join(dict.fromkeys(label for _, _, label in parts if label))
    if not field:
        field, unit = _from_titles(titles, unit)
    if is_number(label) and not (quantity(label) or ("", ""))[1]:
        for words, trait in _UNITS_OF_BARE_LABELS.items():
            said = [found[0] for title in titles if (found := re.search(f"(?i)(?:{words}).*", title))]
            label = f"{label} {unit_among(said, FIELDS[trait])}".strip()
    return _Column(index, field, unit, label)


def _entries(label: str, source_row: int) -> list[Entry] | None:
    """What a label says of its curve; None if it is no name of a curve."""
    entries = trait_entries(label, source_row)
    if entries and entries[0].name != "Variant":
        return entries
    if _ONE_OF_SEVERAL.fullmatch(label):
        return entries
    return [Entry("Model", label, source_row)] if MODEL_CODE.fullmatch(label) else None


def _table(grid: Grid, start: int, body: list[int], columns: list[_Column]) -> Table:
    headings = [Heading(f"{c.field} {c.label}".strip(), c.unit, (), c.at + 1, c.field) for c in columns]
    cells = [(index, [cell_at(grid.rows[index], column.at) for column in columns]) for index in body]
    cells = [(index, row) for index, row in cells if not all(map(is_no_number, row[1:]))]
    return Table(
        headings,
        [row for _, row in cells],
        [grid.row_numbers[i] for i, _ in cells],
        grid.row_numbers[start - 1],
    )


def _rises(grid: Grid, body: list[int], columns: list[_Column]) -> bool:
    """Whether it is a head that rises with the flow throughout, as a pipe's does."""
    if [column.field for column in columns] != ["flow", "head"]:
        return False
    flows, heads = (rough_values([cell_at(grid.rows[index], column.at) for index in body]) for column in columns)
    points = sorted((q, h) for q, h in zip(flows, heads, strict=True) if q is not None and h is not None)
    return len(points) > 2 and all(later[1] >= earlier[1] for earlier, later in pairwise(points))


def _are_surely_curves(entries: dict[str, list[Entry] | None], strangers_rise: list[bool]) -> bool:
    """Two impellers or speeds show that. So do one, or two models, if all the rest rise as pipes do."""
    named = [said for said in entries.values() if said]
    with_trait = sum(said[0].name not in ("Model", "Variant") for said in named)
    return with_trait >= 2 or (all(strangers_rise) and (with_trait == 1 or len(named) >= 2))


def _upright(grid: Grid) -> Grid:
    """Curves laid out across, under a row of flows, turned so that each is a column."""
    is_flows = (
        len(row) > 3 and is_number(row[2]) and split_name(row[0])[0] == "flow" for row in grid.rows[:_MAX_HEADER_ROW]
    )
    top = next((index for index, is_it in enumerate(is_flows) if is_it), None)
    block = [] if top is None else [row for row in grid.rows[top:] if any(row)]
    if top is None or len(block) > _MAX_CURVES_ACROSS or not all(is_word(row[0]) for row in block):
        return grid
    turned = [list(cells) for cells in zip_longest(*block, fillvalue="")]
    numbers = [*grid.row_numbers[:top], *[grid.row_numbers[top]] * len(turned)]
    return Grid(grid.sheet, [*grid.rows[:top], *turned], numbers)


def _read(grid: Grid, _stem: str) -> Claim | None:
    grid = _upright(grid)
    rows = grid.rows
    first_rows = enumerate(rows[:_MAX_HEADER_ROW])
    start = next((i for i, row in first_rows if i > 0 and len(row) > 2 and _is_bare_number(row[0])), None)
    if start is None:
        return None
    width = max(len(row) for row in rows[max(start - 3, 0) : start + 1])
    layers, top = _layers(grid, start, width)
    is_digitised = bool(layers) and layers[-1][0][:2].strip().upper() == "X"
    if is_digitised or not any(split_name(layer[0])[0] in ("flow", "head") for layer in layers):
        return None
    said = [read_pairs(rows[index], grid.row_numbers[index], None) for index in range(top)]
    titles = [filled(row)[0] for row in reversed(rows[:top]) if len(filled(row)) == 1]
    columns = [
        _column(i, texts, titles)
        for i in range(width)
        if (texts := filled([layer[i] for layer in layers]))
        and any(cell_at(row, i) for row in rows[start : start + 50])
    ]
    by_label: dict[str, list[_Column]] = defaultdict(list)
    axis = columns[0]
    for column in columns[1:]:
        if column.field == axis.field:
            axis = column
        elif column.field:
            by_label[column.label] = [*(by_label[column.label] or [axis]), column]
    header_row = grid.row_numbers[start - 1]
    entries = {label: _entries(label, header_row) for label in by_label if label}
    has_gauges = any(
        m.field.dimension in ("pressure", "torque") for layer in layers for cell in layer for m in matches(cell)[:1]
    )
    if len(entries) < 2 or has_gauges:
        return None
    body = [index for index in range(start, len(rows)) if any(rows[index]) and not is_word(filled(rows[index])[0])]
    # A column that is no curve, such as a pipe's, costs only itself where the others are surely curves.
    strangers = [label for label, said_of_it in entries.items() if said_of_it is None]
    if strangers and not _are_surely_curves(entries, [_rises(grid, body, by_label[label]) for label in strangers]):
        return None
    left_out = [by_label.pop(label)[-1] for label in strangers]
    if any(len(filled(row)) > 2 and is_word(filled(row)[0]) for row in rows[start:]):
        return None  # another table follows
    tables = []
    for label, kept in by_label.items():
        table = _table(grid, start, body, kept)
        table.entries, table.label = entries.get(label) or [], label
        table.inherited = [entry for pairs, _ in said for entry in pairs]
        table.titles = [*titles, "" if _ONE_OF_SEVERAL.fullmatch(label) else "curves"]
        if table.rows:
            tables.append(table)
    used = {column.at for kept in by_label.values() for column in (*kept, *left_out)}
    unused = [f"#{column.at + 1}" for column in columns if column.at not in used]
    finding = Finding(
        header_row,
        "info",
        "unused_column",
        f"not used, as they name no quantity of a curve: {', '.join(unused)}.",
    )
    findings = [finding] if unused else []
    for column in left_out:
        message = (
            f'column {column.at + 1} ("{column.label}") was left out, as it names no impeller, speed or model. '
            "If it is a curve of the pump, put one of those in its heading."
        )
        findings.append(Finding(header_row, "warning", "unused_column", message))
    return Claim(tables=tables, findings=findings)


CURVE_COLUMNS = Layout("a column for each curve", _read)
