"""A grid in which readings are typed or pasted. Its cells are text, exactly as they were typed.

`st.data_editor` paints its cells on a canvas, and cannot mark a cell that may be edited. So this grid is a table of
plain input boxes. Its behaviour is in grid.js.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files

import streamlit as st

from pipelines.readers.parsing.numbers import could_be_either, count_marks, leading_mark, plain

Rows = list[list[str]]
Cell = tuple[int, int]  # row and column, from 0

_component = st.components.v2.component(
    "pumplab_grid",
    css=(files("dashboard.widgets") / "grid.css").read_text(encoding="utf-8"),
    js=(files("dashboard.widgets") / "grid.js").read_text(encoding="utf-8"),
)


@dataclass(frozen=True)
class GridColumn:
    heading: str
    unit: str = ""


def typed_rows(key: str, rows: Sequence[Sequence[str]] = ()) -> Rows:
    """What the grid of this key holds now, or `rows` until it is edited. For working out marks before it is drawn."""
    edited = st.session_state.get(key, {}).get("rows")
    return [[str(cell) for cell in row] for row in (rows if edited is None else edited)]


def grid(
    label: str,
    columns: Sequence[GridColumn],
    rows: Sequence[Sequence[str]] = (),
    *,
    key: str,
    marks: Mapping[Cell, str] | None = None,
    row_names: Sequence[str] | None = None,
    place: str | None = None,
) -> Rows:
    """Draws the grid and returns its rows. `marks` says what is wrong with a cell.

    `rows` only fills a new grid: to show other rows or columns, give another `key`, which must not hold "__".
    With `row_names` the rows are fixed. Without, the grid grows, and empty rows at its end are not returned.
    A new grid in the same `place` as an earlier one lists what was typed into that one too late to be taken over.
    A screen reader calls a cell "Flow (m3/h), row 2".
    """
    rows = typed_rows(key, rows)
    data = {
        "label": label,
        "columns": [{"heading": column.heading, "unit": column.unit} for column in columns],
        "rows": rows,
        "place": place,
        "rowNames": None if row_names is None else list(row_names),
        "marks": [{"row": row, "column": column, "words": words} for (row, column), words in (marks or {}).items()],
    }
    _component(key=key, data=data, on_rows_change=lambda: None)
    return rows


def read_numbers(rows: Sequence[Sequence[str]]) -> tuple[list[list[float | None]], dict[Cell, str]]:
    """Each cell's number, and a mark for each filled cell that has none. The cells settle the decimal mark."""
    decimal_mark = leading_mark(count_marks(cell.strip() for row in rows for cell in row))
    numbers, marks = [], {}
    for row, cells in enumerate(rows):
        numbers.append([_number(cell.strip(), decimal_mark) for cell in cells])
        for column, cell in enumerate(cells):
            text = cell.strip()
            if not text or numbers[row][column] is not None:
                continue
            if could_be_either(text):
                marks[row, column] = f'"{text}" can be read in two ways. Write {text[:-4]}{text[-3:]} or {text}0.'
            else:
                marks[row, column] = f'"{text}" is not a number.'
    return numbers, marks


def _number(text: str, decimal_mark: str | None) -> float | None:
    try:
        number = float(plain(text, decimal_mark) or "")
    except ValueError:
        return None
    return None if abs(number) == float("inf") else number
