"""Cells that hold a list of numbers, one for each point of a test or a curve."""

import re
from dataclasses import replace

from pipelines.readers.parsing import limits
from pipelines.readers.parsing.cells import PLAIN_NUMBER, filled, is_no_number, is_number
from pipelines.readers.parsing.grid import Exact, Grid
from pipelines.readers.parsing.names import matches

_SEPARATORS = (";", "|", ",", " ")  # the first that splits a cell into numbers counts
_THREE_NUMBERS = re.compile(r"\d[;|, ]+[-+\d.]+(?:,\d+)?[;|, ]+[-+.]*\d")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:[, ]\d\d)*(?:[, ]\d{3})+(?:[.,]\d+)?")
_ROWS_LOOKED_AT = 60


def _items(cell: str, separator: str) -> list[str]:
    """The numbers of a list, with gaps where it has them; none for another cell."""
    inside = cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "()", "{}") else cell
    inside = inside.strip().removesuffix(separator)
    items = inside.split() if separator == " " else [item.strip() for item in inside.split(separator)]
    if type(cell) is Exact or len(items) < 2 or sum(is_number(i) or is_no_number(i) for i in items) <= len(items) / 2:
        return []
    return [Exact(item) if separator == "," and PLAIN_NUMBER.fullmatch(item) else item for item in items]


def _plain_separator(grid: Grid) -> str | None:
    """Finds the separator when no profile states it.

    That needs two lists of the same length: in one row, or in neighbouring rows that each name a reading.
    """
    lengths: list[tuple[str, int]] = []
    for row in grid.rows[:_ROWS_LOOKED_AT]:
        cells = filled(row)
        is_pair = len(cells) == 2 and any(match.field.is_number for match in matches(cells[0]))
        if not is_pair:
            lengths = []
        for cell in cells:
            if len(cell) < 5 or not _THREE_NUMBERS.search(cell) or _THOUSANDS.fullmatch(cell):
                continue
            for separator in _SEPARATORS:
                items = _items(cell, separator)
                if len(items) > 2 and all(map(is_number, items)):
                    if (separator, len(items)) in lengths:
                        return separator
                    lengths.append((separator, len(items)))
                    break
    return None


def _unfolded(row: list[str], separator: str) -> list[list[str]]:
    """Lists that differ in length cannot be paired, and stay as cells that are no numbers."""
    lists = {at: items for at, cell in enumerate(row) if (items := _items(cell, separator))}
    if not lists:
        return [row]
    if len(lists) == 1 and len(filled(row)) == 2:  # a name and its readings
        [(at, items)] = lists.items()
        return [[*row[:at], *items]]
    lengths = set(map(len, lists.values()))
    if len(lengths) > 1 or len(lists) == 1:
        others = "others have another length" if len(lengths) > 1 else "no other list beside it"
        return [[f"{cell} (a list; {others})" if at in lists else cell for at, cell in enumerate(row)]]
    return [[lists[at][point] if at in lists else cell for at, cell in enumerate(row)] for point in range(min(lengths))]


def with_lists_unfolded(grid: Grid, stated_separator: str | None) -> Grid:
    """A row for each item of the lists in a row, under that row's number."""
    separator = stated_separator or _plain_separator(grid)
    if not separator:
        return grid
    numbered = [
        (number, made)
        for number, row in zip(grid.row_numbers, grid.rows, strict=True)
        for made in _unfolded(row, separator)
    ]
    limits.check_extent(len(numbered), max((len(row) for _, row in numbered), default=0))
    return replace(grid, rows=[row for _, row in numbered], row_numbers=[number for number, _ in numbered], merged=())
