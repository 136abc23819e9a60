"""A maker's selection table: one model a row, under a header row of flows, heads or depths.

IS 12225 Tables 1 and 2 are of this kind, with a flow under one column for each depth.
"""

import re

from pipelines.readers.cells import cell_at, filled, is_no_number, is_word, quantity, unit_in
from pipelines.readers.grid import Entry, Grid, Heading, Table
from pipelines.readers.headers import is_numbering
from pipelines.readers.layouts import Claim, Layout
from pipelines.readers.names import SYMBOL, matches, name_and_unit, stated_unit
from pipelines.readers.numbers import rough_values
from pipelines.readers.pairs import read_pairs
from transforms.units import parse_unit

_WORDS = {
    "dlwl": r"depths?\b|dlwl",
    "flow": r"capacit|discharge(?! (?:head|pipe))|flow|delivery(?! (?:head|pipe))|caudal|vaz[aã]o|förder(?:strom|menge)|подача|流量|\bq\b",
    "head": r"head|altura|förderhöhe|напор|扬程|\bh\b(?<!/h)|\btdh\b",
}
_UNIT_WORDS = re.compile(
    r"(?i)(?:m[3³]|l|litres?|liters?) ?(?:/|per) ?\w+|\b(?:(?:us|imp) ?)?(?:[lg]p[hms]|met(?:re|er)s?|feet|ft|m|mca)\b(?![3³/])"
)
_MODEL_WORDS = re.compile(r"(?i)model|type|code|pump\b(?!.*(?:pipe|head))|\btyp|tipo|型号")
_TRAITS = ("impeller_diameter", "speed", "voltage", "stages")
_LABEL_ROWS = 5


def _scale(row: list[str]) -> list[int]:
    """The columns of a run of rising or falling numbers that ends the row."""
    cells = [
        (column, re.sub(r"(?i)\s*(?:onwards|and above|\+)$", "", cell))
        for column, cell in enumerate(row)
        if cell
    ]
    run = []
    while cells and quantity(cells[-1][1]):
        run.insert(0, cells.pop())
    values = [value for value in rough_values([cell for _, cell in run]) if value is not None]
    is_ordered = len(set(values)) == len(run) and values in (sorted(values), sorted(values, reverse=True))
    has_units = len(run) == 2 and all((quantity(cell) or ("", ""))[1] for _, cell in run)
    return [column for column, _ in run] if is_ordered and (len(run) > 2 or has_units) else []


def _unit(texts: list[str], dimensions: tuple[str, ...]) -> str:
    spelt = [
        unit
        for text in texts
        for unit in (unit_in(text), stated_unit(text), *_UNIT_WORDS.findall(text))
        if unit
    ]
    return next((text for text in spelt if (unit := parse_unit(text)) and unit.dimension in dimensions), "")


def _named(texts: list[str]) -> list[str]:
    """Quantities that the texts name, those of the first text first."""
    return list(
        dict.fromkeys(
            name for text in texts for name, words in _WORDS.items() if re.search(f"(?i){words}", text)
        )
    )


def _is_body(row: list[str], scale: list[int]) -> bool:
    labels = filled(row[: scale[0]])
    is_rescaled = any(_unit([label], ("flow",)) for label in labels) or (
        bool(labels) and all(map(unit_in, labels))
    )
    return (
        bool(labels)
        and any(quantity(cell_at(row, column)) for column in scale)
        and not is_numbering(row)
        and not is_rescaled
    )


def _label_columns(
    header: list[list[str]], first: int, body: list[list[str]]
) -> tuple[int | None, list[tuple[int, Heading]]]:
    """The column of models, and those of impellers, speeds or voltages."""
    model, traits = None, []
    for column in range(first):
        parts = list(dict.fromkeys(filled([cell_at(row, column) for row in header if not is_numbering(row)])))
        unit = unit_in(parts[-1]) if len(parts) > 1 else None
        text = f"{' '.join(parts[:-1])} [{unit}]" if unit else " ".join(parts)
        found = next(
            (m for m in matches(text) if m.rank <= SYMBOL and m.field.name in _TRAITS and m.has_usable_unit),
            None,
        )
        if found:
            traits.append((column, Heading(text, found.unit, (), column + 1, found.field.name)))
        elif model is None and (
            _MODEL_WORDS.search(name_and_unit(text)[0]) or any(m.field.name == "model" for m in matches(text))
        ):
            model = column
    if model is None and not traits:
        model = next(
            (column for column in range(first) if all(is_word(cell_at(row, column)) for row in body)), None
        )
    return model, traits


def _table(grid: Grid, index: int, floor: int, scale: list[int]) -> tuple[Table, int] | None:
    rows, first = grid.rows, scale[0]
    start = next(
        (i for i in range(index + 1, min(index + _LABEL_ROWS + 1, len(rows))) if _is_body(rows[i], scale)),
        None,
    )
    if start is None:
        return None
    top = max(index - _LABEL_ROWS, floor)
    own = filled(rows[index][:first])[::-1][:2]
    over = [
        cell
        for row in reversed(rows[top:index])
        for cell in filled(row[max(first - 1, 0) :])
        if is_word(cell)
    ]
    under = [
        cell
        for row in rows[index + 1 : start + 1]
        for cell in filled(row[max(first - 2, 0) :])
        if is_word(cell)
    ]
    titles = [cell for row in reversed(rows[top:index]) if len(filled(row)) == 1 for cell in filled(row)]
    scale_unit = (quantity(rows[index][first]) or ("", ""))[1]
    by_unit = _unit([scale_unit or "", *own[:2]], ("flow",))
    is_length = bool(_unit([scale_unit], ("length",)))
    named = (
        ["flow"]
        if by_unit
        else [name for name in _named(own + over + titles) if name != "flow" or not is_length]
    )
    if not named or ("dlwl" in named and (named := ["dlwl"]) and not _named(over + titles)):
        return None
    axis = named[0]
    texts = under + over + own + titles
    value = "flow" if axis != "flow" else next((name for name in _named(texts) if name != "flow"), "head")
    units = {"flow": _unit([scale_unit, *own, *texts], ("flow",))}
    units[value if axis == "flow" else axis] = _unit(
        [scale_unit, *texts], ("length", "water_column", "pressure")
    )
    end = next(
        (
            i
            for i in range(start, len(rows))
            if any(rows[i]) and not _is_body(rows[i], scale) and len(filled(rows[i])) > 1
        ),
        len(rows),
    )
    body = [i for i in range(start, end) if _is_body(rows[i], scale)]
    model, traits = _label_columns(rows[top:start], first, [rows[i] for i in body])
    labels = [cell for i in body for cell in filled(rows[i][:first])[:1]]
    # Rows named after quantities are a test laid out across.
    if (model is None and not traits) or any(
        m.field.is_number and m.rank < SYMBOL for label in labels for m in matches(label)
    ):
        return None
    kept = ([] if model is None else [(model, Heading("Model", position=model + 1))]) + traits
    headings = [heading for _, heading in kept] + [
        Heading(name, units[name], field=name, position=first + 1) for name in (axis, value)
    ]
    cells = [(i, column) for i in body for column in scale if not is_no_number(cell_at(rows[i], column))]
    marks = {
        column: (quantity(re.sub(r"(?i)\s*(?:onwards|and above|\+)$", "", rows[index][column])) or ("", ""))[
            0
        ]
        for column in scale
    }
    marks = {
        column: rows[index][column] if text == rows[index][column] else text for column, text in marks.items()
    }
    long_rows = [
        [*(cell_at(rows[i], at) for at, _ in kept), marks[column], rows[i][column]] for i, column in cells
    ]
    entries: list[Entry] = [
        e
        for i in range(floor, index)
        if len(filled(rows[i])) < 3
        for e in read_pairs(rows[i], grid.row_numbers[i], None)[0]
    ]
    numbers = [grid.row_numbers[i] for i, _ in cells]
    return Table(
        headings, long_rows, numbers, grid.row_numbers[index], entries, titles=titles, contents="curves"
    ), end


def _read(grid: Grid, _stem: str) -> Claim | None:
    tables, index, floor = [], 0, 0
    while index < min(len(grid.rows), floor + 30):
        row = grid.rows[index]
        scale = [] if len(filled(row)) < 3 or is_numbering(row) else _scale(row)
        if scale and scale[0] > 0 and (found := _table(grid, index, floor, scale)):
            tables.append(found[0])
            index = floor = found[1]
        elif sum(map(bool, map(quantity, row))) > 2 and not is_numbering(row):
            break  # ordinary data
        else:
            index += 1
    return Claim(tables=tables) if tables else None


WIDE_CURVES = Layout("selection table", _read)
