"""An eductor maker's small tables: capacity factors, clearances, consumption and dimensions."""

import re
from collections.abc import Callable
from functools import partial

from pipelines.readers.parsing.cells import is_blank
from pipelines.readers.parsing.grid import Finding, Grid
from pipelines.readers.tables.layouts import Claim, Layout
from pipelines.readers.tables.layouts.curve_names import unit_among
from pipelines.readers.tables.layouts.eductor_cells import (
    Cell,
    CellReader,
    Convert,
    UnreadableRow,
    converter,
    find_header,
    model_names,
    models_in_title,
    read_size,
    size_in_title,
    title_above,
    trimmed,
)
from transforms.fields import FIELDS
from transforms.sheets import SheetKind
from transforms.sheets.eductor import CLEARANCES, CONSUMPTION, DIMENSIONS, FACTORS
from transforms.units.systems import LENGTH

_LENGTH = LENGTH.field("length")
_FIRST_HEADING = re.compile(r"(?i)size$|(steam|motive|operating)\b.*\bpres")


def _read_across(reader: CellReader, header: int, columns: list[Cell], convert: Convert) -> None:
    """A row for each model, under a row of sizes or pressures."""

    def read_row(row: list[str], number: int) -> None:
        is_factor = reader.kind is FACTORS and "factor" in row[0].lower()
        models = models_in_title(title_above(reader.grid, header)) if is_factor else model_names(row[0])
        owners: list[str | None] = [*models] or [None]  # factors without a model hold for all models
        for model in owners:
            for place, column in enumerate(columns, start=1):
                if not is_blank(row[place]):
                    printed = reader.number(row[place])
                    if printed == 0:
                        raise UnreadableRow("A value cannot be zero. Correct the cell, or leave it empty.")
                    reader.add(place, printed, convert, source_row=number, model=model, **column)

    reader.read_rows(header + 1, len(columns) + 1, read_row)


def _read_by_size(reader: CellReader, header: int, title: str) -> None:
    columns: list[Cell] = [{"size": read_size(cell)} for cell in trimmed(reader.grid.rows[header])[1:]]
    _read_across(reader, header, columns, float if reader.kind is FACTORS else converter(title, _LENGTH))


def _read_consumption(reader: CellReader, header: int, title: str) -> None:
    flow = FIELDS["steam_flow" if "steam" in title.lower() else "motive_flow"]
    name, *pressures = trimmed(reader.grid.rows[header])
    if not unit_among([name], FIELDS["motive_pressure"]) and re.search(r"(?i)\blbs?\b|\bgpm\b", title):
        message = f'"{name}" gives no unit, and was taken as psig since the flow is in US units. If not, add its unit.'
        reader.findings.append(Finding(reader.grid.row_numbers[header], "warning", "assumed_unit", message))
        name += " [psig]"
    in_kpa, size = converter(name, FIELDS["motive_pressure"]), size_in_title(title)
    columns: list[Cell] = [
        {"size": size, "quantity": flow.column, "pressure_kpa": in_kpa(reader.number(cell))} for cell in pressures
    ]
    _read_across(reader, header, columns, converter(title, flow))


def _is_letter(heading: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]\**", heading))


def _read_dimensions(reader: CellReader, header: int, title: str) -> None:
    """Size, models unless the title has them, and the drawing's letters. An empty size is that of the row above."""
    headings, convert = trimmed(reader.grid.rows[header]), converter(title, _LENGTH)
    body = re.sub(r"(?i)\bdimensions?\b|[\[(].*?[\])]", "", title)
    body = re.sub(", ?".join(models_in_title(title)), "", body).strip(" ,:–-")
    first = 1 if _is_letter(headings[1]) else 2
    sizes: list[str] = []

    def read_row(row: list[str], number: int) -> None:
        if row[0] or not sizes:
            sizes.append(read_size(row[0]))
        for place in (place for place in range(first, len(headings)) if not is_blank(row[place])):
            printed, remark = reader.number_and_rest(row[place])
            if re.search(r"\d", remark):
                raise UnreadableRow(f'"{row[place]}" is not a length such as 4 3/8. Correct the cell.')
            for model in model_names(row[1] if first > 1 else "", title):
                cell = {"model": model, "size": sizes[-1], "body": body, "letter": headings[place].strip("*")}
                reader.add(place, printed, convert, source_row=number, remark=remark.strip("* ") or None, **cell)

    reader.read_rows(header + 1, len(headings), read_row)


# Words of the title, and how such a table is read.
_TABLES: dict[str, tuple[SheetKind, Callable[[CellReader, int, str], None]]] = {
    "capacity factor": (FACTORS, _read_by_size),
    "clearance": (CLEARANCES, _read_by_size),
    "consumption": (CONSUMPTION, _read_consumption),
    "dimension": (DIMENSIONS, _read_dimensions),
}


def read_table(grid: Grid, stem: str) -> Claim | None:
    header = find_header(grid, lambda row: len(row) > 2 and row[2] and _FIRST_HEADING.match(row[0]))
    if header is None:
        return None
    title, headings = title_above(grid, header), grid.rows[header]
    has_letters = _is_letter(headings[2]) or headings[1].lower().startswith("model")
    for words, (kind, read) in _TABLES.items():
        is_so_titled = words in title.lower() or (kind is DIMENSIONS and models_in_title(title))
        if is_so_titled and (kind is DIMENSIONS) == has_letters:
            reader = CellReader(grid, kind)
            return reader.claim(header, partial(read, reader, header, title))
    return None


EDUCTOR_TABLE = Layout("eductor table", read_table)
