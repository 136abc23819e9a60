"""One point a line, each value after its own name: "Model: A - Flow: 100 m³/h - Head: 20 m"."""

import re

from pipelines.readers.parsing.cells import filled
from pipelines.readers.parsing.grid import Grid, Heading, Table
from pipelines.readers.parsing.names import matches, may_name
from pipelines.readers.tables.layouts import Claim, Layout
from pipelines.readers.tables.pairs import inline_pair, read_pairs, row_left_out
from transforms.fields.words import words

_BEFORE_A_NAME = re.compile(r"(?:\s[-–/]\s|[;|\t,]|\s\s)\s*(?=[^\W\d][^:=,;|]*[:=])|\s(?=[^\W\d]\w* ?=)")
_ROWS_LOOKED_AT = 30


def _innermost_pair(text: str) -> tuple[str, str] | None:
    """In "Duty point: Flow: 100", the first name only heads what follows. But "Max: Flow: 100" is no point."""
    outer = inline_pair(text)
    inner = inline_pair(outer[1]) if outer else None
    if outer and inner and matches(inner[0]) and {"max", "min"}.isdisjoint(words(outer[0])):
        return inner
    return outer


def _point(row: list[str], separator: str | None) -> dict[str, str]:
    """The pairs of a line that gives a flow and something more."""
    line = (separator if separator and separator != " " else "  ").join(filled(row))
    if line.count(":") + line.count("=") < 2:
        return {}
    pairs = [_innermost_pair(part.strip()) for part in _BEFORE_A_NAME.split(line)]
    point = dict(pair for pair in pairs if pair)
    return point if len(point) == len(pairs) > 1 and any(may_name(name, "flow") for name in point) else {}


def _read(grid: Grid, _stem: str) -> Claim | None:
    if sum(bool(_point(row, grid.separator)) for row in grid.rows[:_ROWS_LOOKED_AT]) < 2:
        return None
    points = [_point(row, grid.separator) for row in grid.rows]
    names = list(dict.fromkeys(name for point in points for name in point))
    table = Table([Heading(name, position=position) for position, name in enumerate(names, 1)], [], [], 0)
    for row, number, point in zip(grid.rows, grid.row_numbers, points, strict=True):
        if point:
            table.rows.append([point.get(name, "") for name in names])
            table.row_numbers.append(number)
        elif table.rows and any(row):
            table.findings.append(row_left_out(row, number, "warning"))
        else:
            entries, titles = read_pairs(row, number, grid.separator)
            table.entries += entries
            table.titles += titles
    table.header_row = table.row_numbers[0]
    return Claim(tables=[table])


LABELLED_LINES = Layout("labelled lines", _read)
