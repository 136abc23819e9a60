"""The two grids, and the numbers that their cells hold."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass

from dashboard.content.typed_test.draft import Draft, Numbers
from dashboard.widgets.grid import Cell, GridColumn, grid, read_numbers, typed_rows
from transforms.fields import FIELDS

NOT_READ = "-"


@dataclass(frozen=True)
class Typed:
    constants: dict[str, float | None]
    constant_marks: dict[Cell, str]
    rows: Mapping[int, Numbers]  # the finished ones, by their number from 1
    open_rows: list[int]  # begun, with a cell that is empty or no number
    marks: dict[Cell, str]


def _key(draft: Draft, *form: object) -> str:
    """A grid is filled only when its key is new."""
    return f"grid {draft.started} {zlib.crc32(repr(form).encode())}"


def _readings_key(draft: Draft) -> str:
    """Without the rig and the model: the tester may be typing already when the page learns of those."""
    return _key(draft, "readings", draft.columns)


def _constants_key(draft: Draft) -> str:
    return _key(draft, "constants", draft.rig, draft.model, list(draft.constants))


def with_typed_cells(draft: Draft) -> Draft:
    """The draft with what its grids hold now. The cells of a column that was taken away are kept, for its return."""
    rows = [dict(zip(draft.columns, cells, strict=False)) for cells in typed_rows(_readings_key(draft), draft.cells)]
    earlier = [*draft.rows, *[{}] * len(rows)]
    (constants,) = typed_rows(_constants_key(draft), [list(draft.constants.values())])
    typed = {
        "rows": [old | new for old, new in zip(earlier, rows, strict=False)],
        "constants": dict(zip(draft.constants, constants, strict=False)),
    }
    return draft.model_copy(update=typed)


def read_cells(draft: Draft) -> Typed:
    """A row counts once all its cells are filled, so that half a row never moves the verdict."""
    cells = [[cell.strip() for cell in row] for row in draft.cells]
    numbers, marks = read_numbers([["" if cell == NOT_READ else cell for cell in row] for row in cells])
    faulty = {row for row, _ in marks}
    finished, open_rows = {}, []
    for row, texts in enumerate(cells):
        if all(texts) and row not in faulty and any(number is not None for number in numbers[row]):
            finished[row + 1] = numbers[row]
        elif any(texts):
            open_rows.append(row + 1)
        if any(texts) and row < len(cells) - 1:
            words = f'Fill each cell, or type "{NOT_READ}" where nothing was read.'
            marks |= {(row, column): words for column, text in enumerate(texts) if not text}
    constants, constant_marks = {}, {}
    for column, (name, text) in enumerate(draft.constants.items()):
        # Each by itself: the decimal point of a value that was carried over says nothing of the tester's habit.
        [[constants[name]]], found = read_numbers([["" if text.strip() == NOT_READ else text]])
        if found:
            constant_marks[0, column] = found[0, 0]
    return Typed(constants, constant_marks, finished, open_rows, marks)


def show_constants(draft: Draft, typed: Typed) -> None:
    if draft.constants:
        columns = [GridColumn(FIELDS[name].title, FIELDS[name].unit) for name in draft.constants]
        cells = [list(draft.constants.values())]
        key, marks = _constants_key(draft), typed.constant_marks
        grid("Constants", columns, cells, key=key, marks=marks, row_names=["all"], place=f"constants {draft.started}")


def show_readings(draft: Draft, typed: Typed, doubts: Mapping[tuple[int, str], str]) -> None:
    """`doubts` are by row number and field."""
    names = list(draft.columns)
    marks = {(row - 1, names.index(name)): words for (row, name), words in doubts.items() if name in names}
    columns = [GridColumn(FIELDS[name].title, unit) for name, unit in draft.columns.items()]
    place = f"readings {draft.started}"
    grid("Readings", columns, draft.cells, key=_readings_key(draft), marks=marks | typed.marks, place=place)
