"""JSON and JSON lines: lists of records or objects of columns, with plain values as pairs above them."""

import json
import re
from bisect import bisect
from collections.abc import Iterator
from typing import Any

from pipelines.readers.parsing import limits
from pipelines.readers.parsing.cells import cell_text
from pipelines.readers.parsing.grid import Grid
from transforms.errors import Refusal

_BRACES = re.compile(r'"(?:[^"\\]|\\.)*"|([{}])')
Row = tuple[int, list[str]]


class _Record(dict[str, Any]):
    line = 1


def _parse(text: str) -> Any:
    """The document, each object knowing the line on which it opens."""
    line_starts = [0, *(found.end() for found in re.finditer("\n", text))]
    opened, lines = [], []
    for brace in _BRACES.finditer(text):
        if brace[1] == "{":
            opened.append(bisect(line_starts, brace.start()))
        elif brace[1] and opened:
            lines.append(opened.pop())
    in_closing_order = iter(lines)

    def record(pairs: list[tuple[str, Any]]) -> _Record:
        made = _Record(pairs)
        made.line = next(in_closing_order, 1)
        return made

    decoder, documents, position = json.JSONDecoder(object_pairs_hook=record), [], 0
    try:
        while start := re.compile(r"\S").search(text, position):
            document, position = decoder.raw_decode(text, start.start())
            documents.append(document)
    except (ValueError, RecursionError) as problem:
        where = f" at line {problem.lineno}" if isinstance(problem, json.JSONDecodeError) else ""
        raise Refusal(f"the JSON is damaged or cut off{where}. Export the file again.") from problem
    return documents[0] if len(documents) == 1 else documents


def _is_series(value: Any) -> bool:
    if isinstance(value, dict):  # pandas keys a column's values by row number
        return len(value) > 1 and all(key.isdecimal() and not _is_nested(item) for key, item in value.items())
    return isinstance(value, list) and len(value) > 0 and not any(map(_is_nested, value))


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def _with_unit(name: str, unit: Any) -> str:
    return f"{name} [{unit}]" if isinstance(unit, str) and unit else name


def _members(record: dict[str, Any], units: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Names with their units, and values; {"value": 3, "unit": "m"} counts as one value."""
    for name, value in record.items():
        if name == "units" and isinstance(value, dict):
            continue
        unit = units.get(name)
        key = next((k for k in ("value", "values", "data") if isinstance(value, dict) and k in value), None)
        if key and (not _is_nested(value[key]) or _is_series(value[key])):
            value, unit = value[key], value.get("unit", value.get("units", unit))
        if isinstance(value, dict) and not _is_series(value) and not _holds_table(value):
            yield from _members(value, units)
        else:
            yield _with_unit(name, unit), value


def _holds_table(value: Any) -> bool:
    if isinstance(value, list):
        return len(value) > 1 or any(map(_is_nested, value))
    return isinstance(value, dict) and (_is_series(value) or any(map(_holds_table, value.values())))


def _record_rows(records: list[Any], units: dict[str, Any]) -> list[Row]:
    flat = [dict(_members(record, units)) for record in records]
    names = list(dict.fromkeys(name for record in flat for name in record))
    limits.check_extent(len(flat), len(names))
    on_one_line = records[0].line == records[-1].line
    body = [
        (number if on_one_line else record.line, [cell_text(values.get(name)) for name in names])
        for number, (record, values) in enumerate(zip(records, flat, strict=True), 1)
    ]
    return [(body[0][0], [cell_text(name) for name in names]), *body]


def _numbered(header: list[Any], rows: list[Any]) -> list[Row]:
    limits.check_extent(len(rows), len(header))
    return [(max(number, 1), list(map(cell_text, row))) for number, row in enumerate([header, *rows])]


def _tables(value: Any, name: str, above: list[Row], units: dict[str, Any]) -> Iterator[tuple[str, list[Row]]]:
    """The name and rows of each table in the value. `above` holds the pairs of the objects around it."""
    if isinstance(value, list) and value and all(isinstance(item, list) for item in value):
        has_header = all(isinstance(cell, str) for cell in value[0])
        is_curve = len(value[0]) == 2 and not has_header  # of X and Y, under its name
        if has_header:
            rows = _numbered(value[0], value[1:])
        elif is_curve:
            rows = [(1, [name, ""]), (1, ["X", "Y"]), *_numbered([], value)[1:]]
        else:
            rows = _numbered([], value)
        yield name, [*above, (1, []), *rows]
    elif isinstance(value, list):
        records = [item for item in value if isinstance(item, dict)]
        if records and not any(_holds_table(item) for record in records for item in record.values()):
            yield name, [*above, (1, []), *_record_rows(records, units)]
            return
        for number, record in enumerate(records, 1):
            yield from _tables(record, str(record.get("name") or f"{name} {number}".strip()), above, units)
    elif isinstance(value, _Record):
        if isinstance(value.get("units"), dict):
            units = units | value["units"]
        members = dict(_members(value, units))
        above = above + [(value.line, [cell_text(k), cell_text(v)]) for k, v in members.items() if not _is_nested(v)]
        if _is_series(members.get("columns")) and isinstance(members.get("data"), list):
            header = [_with_unit(str(column), units.get(str(column))) for column in members["columns"]]
            yield from _tables([header, *members["data"]], name, above, units)
            return
        series = {k: list(v.values()) if isinstance(v, dict) else v for k, v in members.items() if _is_series(v)}
        longest = max(map(len, series.values()), default=0)
        columns = {key: values for key, values in series.items() if len(values) == longest}
        if len(columns) > 1:
            yield (
                name,
                [*above, (1, []), *_numbered(list(columns), list(zip(*columns.values(), strict=True)))],
            )
        for key, member in members.items():
            if _is_nested(member) and key not in series:
                is_listing = not above and len(members) > 1  # such as pumps by their names
                yield from _tables(member, key if is_listing else f"{name} {key}".strip(), above, units)
        if not name and not any(map(_holds_table, members.values())):
            yield name, above


def grids(text: str) -> list[Grid]:
    """Where records have no lines of their own, rows are counted by record."""
    limits.check_extent(text.count(",") // 100, 100)
    try:
        tables = list(_tables(_parse(text), "", [], {}))
    except RecursionError as problem:
        raise Refusal("the JSON is nested too deeply to be a table. Export it as a list of records.") from problem
    return [
        Grid(name if len(tables) > 1 else None, [cells for _, cells in rows], [number for number, _ in rows])
        for name, rows in tables
    ]
