"""One model a row, with the points of its curve in numbered or named columns: Q1, H1… or "Flow at 9 m"."""

import re

from pipelines.readers.parsing.cells import cell_at, filled, is_no_number, quantity
from pipelines.readers.parsing.grid import Grid, Heading, Table
from pipelines.readers.parsing.names import may_name
from pipelines.readers.tables.layouts import Claim, Layout
from pipelines.readers.tables.layouts.curve_names import only_curves_read, split_name
from transforms.units.convert import parse_unit

_DEPTH = re.compile(r"(?i)\b(?:depth|dlwl)\b")
# The place between "Q" and "1" in "Q1", but not inside a unit such as "[m3]".
_BEFORE_POINT_NUMBER = re.compile(r"(?<=[A-Za-z])(?=\d\d?(?:$|[ _\[(]))(?<![/\[(]m)")
_AXES = {"length": "head", "water_column": "head", "pressure": "head", "flow": "flow"}


def _numbered(header: list[str]) -> tuple[list[Heading], list[list[int | str]]] | None:
    """Headings of the long table, and for each point the columns of its values."""
    points: dict[str, dict[str, int]] = {}
    headings: dict[str, Heading] = {}
    for column, cell in enumerate(header):
        field, unit, label = split_name(_BEFORE_POINT_NUMBER.sub(" ", cell, count=1))
        if field and label.isdecimal() and len(label) < 3:
            points.setdefault(label, {})[field] = column
            if headings.setdefault(field, Heading(field, unit, (), column + 1, field)).unit != unit:
                return None
    if len(points) < 3 or "flow" not in headings or len(headings) < 2:
        return None
    return list(headings.values()), [[point.get(field, "") for field in headings] for point in points.values()]


def _named(header: list[str]) -> tuple[list[Heading], list[list[int | str]]] | None:
    """As `_numbered`, for headings that give one coordinate of their point, such as "Flow at 9 m".

    That coordinate is returned as text, in place of a column index.
    """
    shapes, points = set(), list[list[int | str]]()
    for column, cell in enumerate(header):
        found = re.fullmatch(
            r"(?i)(.+?)[ _]*(?:\bat\b|_at_|@)[ _]*([^\[(]+?)\s*([\[(].*)?", _DEPTH.sub("", cell).strip()
        )
        parts = quantity(found[2].replace("_", " ").strip()) if found else None
        unit = parse_unit(parts[1]) if parts else None
        if found and parts and unit and unit.dimension in _AXES:
            axis = "dlwl" if _DEPTH.search(cell) else _AXES[unit.dimension]
            shapes.add((axis, parts[1], *split_name(f"{found[1]} {found[3] or ''}")[:2]))
            points.append([parts[0], column])
    if len(points) < 2 or len(shapes) != 1:
        return None
    axis, axis_unit, field, field_unit = shapes.pop()
    if not field or (axis == "flow") == (field == "flow"):
        return None
    return [
        Heading(axis, axis_unit, field=axis),
        Heading(field, field_unit, (), int(points[0][1]) + 1, field),
    ], points


def _read(grid: Grid, _stem: str) -> Claim | None:
    for top, header in enumerate(grid.rows[:6]):
        if len(filled(header)) < 3 or sum(any(ch.isdigit() for ch in cell) for cell in header) < 2:
            continue
        model = next((i for i, cell in enumerate(header) if may_name(cell, "model")), None)
        if model is None:
            continue
        found = _numbered(header) or _named(header)
        if not found:
            continue
        headings, points = found
        table = Table(
            [Heading("Model", position=model + 1), *headings],
            [],
            [],
            grid.row_numbers[top],
            contents="curves",
        )
        for row, number in zip(grid.rows[top + 1 :], grid.row_numbers[top + 1 :], strict=True):
            for point in points:
                if not all(is_no_number(cell_at(row, at)) for at in point if isinstance(at, int)):
                    values = [cell_at(row, at) if isinstance(at, int) else at for at in point]
                    table.rows.append([cell_at(row, model), *values])
                    table.row_numbers.append(number)
        others = [
            cell for i, cell in enumerate(header) if cell and i != model and not any(i in point for point in points)
        ]
        table.findings += only_curves_read(others)
        return Claim(tables=[table]) if table.rows else None
    return None


POINT_COLUMNS = Layout("a column for each point", _read)
