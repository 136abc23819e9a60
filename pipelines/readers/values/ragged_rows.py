"""Rows of a text file that are cut off, or that have too few or too many cells."""

import re

from pipelines.readers.columns.plan import FIELD, RATINGS, Plan
from pipelines.readers.parsing.grid import Finding, Table
from pipelines.readers.parsing.numbers import rough_values

_CUT_OFF = Finding(
    None, "error", "cut_off", "the file ends in the middle of this row, so it is cut off. Export or copy it again."
)
_ROWS_COMPARED = 20


def _places(cell: str) -> int:
    return len(re.split("[.,]", cell, maxsplit=1)[1]) if "." in cell or "," in cell else 0


def _drops_trailing_zeros(rows: list[list[str]]) -> bool:
    """Whether the writer gives 2.5 for 2.50, so that a short number proves little."""
    columns = [[cell for cell in column if re.fullmatch(r"-?[\d.,]+", cell)] for column in zip(*rows, strict=True)]
    keeps_some = any(_places(cell) > 1 and cell.endswith("0") for column in columns for cell in column)
    return not keeps_some and any(len(set(map(_places, column))) > 1 for column in columns)


def _is_clipped(rows: list[list[str]], is_series: bool) -> bool:
    """Whether the last number of all is visibly shorter than those above it."""
    *others, last = (row[-1] for row in rows)
    if len(others) < 2 or not all(others):
        return False
    if not last.strip("-+") or last[-1] in ".,eE":
        return True
    places = set(map(_places, others))
    if len(places) == 1 and _places(last) < min(places) and not _drops_trailing_zeros(rows[:-1]):
        return True
    # Otherwise only a fall to a fraction of a steady column shows a cut.
    *values, value = (abs(value or 0) for value in rough_values([*others, last]))
    return is_series and not _places(last) and 0 < value < min(values) / 3 and min(values) > max(values) / 3


def _cut_off(table: Table, length: int) -> dict[int, Finding]:
    """Reports the last row as cut off.

    Its lost cells are filled from the row above, so that the error sets aside the test that it belongs to.
    """
    rows = table.rows
    if len(rows) > 1:
        rows[-1] = rows[-1][: length - 1] + rows[-2][length - 1 :]
    return {len(rows) - 1: _CUT_OFF}


def ragged_rows(table: Table, plan: Plan, separator: str | None) -> dict[int, Finding]:
    """Errors by row index. A row may lack only cells at its end that we do not read."""
    faults: dict[int, Finding] = {}
    width = len(table.headings)
    needed = max(
        (i for i, mapping in enumerate(plan.columns, 1) if mapping.use == FIELD or mapping.is_number), default=0
    )
    for index, length in table.odd_lengths.items():
        if length < needed and index == len(table.rows) - 1:
            faults |= _cut_off(table, length)
        elif length < needed or length > width:
            hint = " A decimal comma needs quotes in this file." if length > width and separator == "," else ""
            message = f"the row has {length} cells and the header {width}.{hint} Correct it and save the file again."
            faults[index] = Finding(None, "error", "ragged_row", message)
    if (
        table.may_be_cut
        and plan.columns[-1].is_number
        and _is_clipped(table.rows[-_ROWS_COMPARED - 1 :], plan.target != RATINGS)
    ):
        faults |= _cut_off(table, width)
    return faults
