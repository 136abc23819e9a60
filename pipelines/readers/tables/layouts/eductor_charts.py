"""Eductor performance charts: under three header rows, or one cell a row."""

import re

from pipelines.readers.parsing.cells import is_blank
from pipelines.readers.parsing.grid import Grid
from pipelines.readers.parsing.names import matches
from pipelines.readers.tables.layouts import Claim, Layout
from pipelines.readers.tables.layouts.eductor_cells import (
    CellReader,
    Convert,
    UnreadableRow,
    converter,
    find_header,
    model_names,
    read_size,
    size_in_title,
    title_above,
    trimmed,
)
from transforms.fields import FIELDS
from transforms.sheets.eductor import CHART

# Column of the stored chart: the field that gives its unit, and how its heading reads.
_AXES = {
    "lift_m": ("suction_lift", r"\blift\b"),
    "head_m": ("discharge_gauge", r"\bdisch\w*\W+(head|hd)\b"),
    "temperature_c": ("water_temperature", r"\btemp"),
    "pressure_kpa": ("motive_pressure", r"\b(motive|operating|steam)\b.*\bpres"),
}
_QUANTITIES = {
    "suction_flow_m3h": ("suction_flow", r"\bsuction (flow|capacity)"),
    "steam_flow_kg_h": ("steam_flow", r"\bsteam (flow|consumption)"),
    "motive_flow_m3h": ("motive_flow", r"\b(motive|operating)( water| liquid)? (flow|used|consumption)"),
}
_NEEDED_AXES = {"lift_m", "head_m", "pressure_kpa"}
_MARKS_OF_A_TEST = {"test_type", "test_id", "serial", "tested_at"}


def _places(row: list[str], columns: dict[str, tuple[str, str]]) -> dict[str, int]:
    """The first cell of the row that names each of the columns."""
    found = {
        name: next((place for place, cell in enumerate(row) if re.search(pattern, cell, re.IGNORECASE)), None)
        for name, (_, pattern) in columns.items()
    }
    return {name: place for name, place in found.items() if place is not None}


def _converters(row: list[str], columns: dict[str, tuple[str, str]]) -> dict[str, Convert]:
    return {name: converter(row[place], FIELDS[columns[name][0]]) for name, place in _places(row, columns).items()}


def _is_header(row: list[str]) -> bool:
    """Whether each needed axis has a column of its own."""
    if "lift" not in " ".join(row).lower():
        return False
    places = _places(row, _AXES)
    return len({places[axis] for axis in _NEEDED_AXES if axis in places}) == len(_NEEDED_AXES)


def _read_wide(reader: CellReader, header: int) -> None:
    """Columns of conditions on the left, then a block of models under each motive pressure.

    An empty condition repeats the one above it, and an empty pressure the one on its left.
    """
    grid = reader.grid
    title = title_above(grid, header)
    quantities, size = _converters([title], _QUANTITIES), size_in_title(title)
    if len(quantities) != 1:
        raise UnreadableRow('The title must say what the cells hold, as in "Suction capacity of size 1 1/2 [gpm]".')
    [(quantity, convert)] = quantities.items()
    axes, conditions = _converters(grid.rows[header], _AXES), _places(grid.rows[header], _AXES)
    first = conditions.pop("pressure_kpa")
    pressures, models = (trimmed(row) for row in grid.rows[header + 1 : header + 3])
    if not first < len(pressures) <= len(models) or not pressures[first] or max(conditions.values()) > first:
        raise UnreadableRow("The pressures and the models under this header do not line up. Correct the two rows.")
    columns, pressure_kpa = [], 0.0
    for place in range(first, len(models)):
        if place < len(pressures) and pressures[place]:
            pressure_kpa = axes["pressure_kpa"](reader.number(pressures[place]))
        columns.append((place, pressure_kpa, model_names(models[place], title if models[place] else "")))
    where: dict[str, float] = {}
    innermost = max(conditions.values())

    def read_row(row: list[str], number: int) -> None:
        where.update({axis: axes[axis](reader.number(row[place])) for axis, place in conditions.items() if row[place]})
        if len(where) < len(conditions) or not row[innermost]:
            raise UnreadableRow("The lift or the discharge head is missing. Fill it in.")
        for place, pressure, names in columns:
            printed = None if is_blank(row[place]) else reader.number(row[place])
            if printed is None and quantity != "suction_flow_m3h":
                continue
            for model in names:
                cell = {"model": model, "size": size, "quantity": quantity, "pressure_kpa": pressure, **where}
                reader.add(place, printed, convert, source_row=number, **cell)

    reader.read_rows(header + 3, len(models), read_row)


def _read_long(reader: CellReader, header: int, model_at: int, size_at: int) -> None:
    headings = trimmed(reader.grid.rows[header])
    axes, quantities = _places(headings, _AXES), _places(headings, _QUANTITIES)
    convert = _converters(headings, _AXES | _QUANTITIES)

    def read_row(row: list[str], number: int) -> None:
        where = {axis: convert[axis](reader.number(row[at])) for axis, at in axes.items() if not is_blank(row[at])}
        if not _NEEDED_AXES.issubset(where):
            raise UnreadableRow("The lift, the discharge head or the motive pressure is missing. Fill it in.")
        if "motive_flow_m3h" in quantities and not is_blank(row[quantities["motive_flow_m3h"]]):
            where.pop("temperature_c", None)  # only steam charts vary with it
        for quantity, place in quantities.items():
            printed = None if is_blank(row[place]) else reader.number(row[place])
            if printed is None and quantity != "suction_flow_m3h":
                continue
            for model in model_names(row[model_at]):
                cell = {"model": model, "size": read_size(row[size_at]), "quantity": quantity, **where}
                reader.add(place, printed, convert[quantity], source_row=number, **cell)

    reader.read_rows(header + 1, len(headings), read_row)


def read_chart(grid: Grid, stem: str) -> Claim | None:
    header = find_header(grid, _is_header)
    if header is None:
        return None
    headings = grid.rows[header]
    names = [*(row[0] for row in grid.rows[:header] if row), *headings]
    if any(match.field.name in _MARKS_OF_A_TEST for name in names for match in matches(name)[:1]):
        return None
    reader, lowered = CellReader(grid, CHART), [cell.lower() for cell in headings]
    if _places(headings, _QUANTITIES):
        if "model" not in lowered or "size" not in lowered:
            return None
        return reader.claim(header, lambda: _read_long(reader, header, lowered.index("model"), lowered.index("size")))
    has_models = len(grid.rows) > header + 2 and any(cell[:1].isalpha() for cell in grid.rows[header + 2])
    return reader.claim(header, lambda: _read_wide(reader, header)) if has_models else None


EDUCTOR_CHART = Layout("eductor performance chart", read_chart)
