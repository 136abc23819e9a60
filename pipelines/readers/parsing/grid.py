"""The shapes that a file passes through: grids of cells, then tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from transforms.remedies import Remedy

Contents = Literal["tests", "curves", "ratings"]


class Exact(str):
    """A cell that the file stores as a number, so that its decimal mark is beyond doubt."""

    __slots__ = ()


class UnsupportedFile(Exception):
    """A file that is no business of ours. The message says what it is."""


class Finding(NamedTuple):
    source_row: int | None
    severity: str  # error (something was left out), warning or info
    code: str
    message: str  # the cause, and the remedy too if there are no `remedies`; file, sheet and row come later
    remedies: tuple[Remedy, ...] = ()
    subject: str | None = None  # what the cell holds, if the message quotes one; many alike are then said once


Remark = Finding  # layouts written for the first release call it so


@dataclass
class Grid:
    """One sheet, page or text file. Cells are stripped text, "" where empty; rows may differ in length."""

    sheet: str | None
    rows: list[list[str]]
    row_numbers: Sequence[int]  # from 1, as the user's editor counts
    separator: str | None = None  # of a text file
    is_unterminated: bool = False  # a text file whose last line has no line end
    merged: Sequence[tuple[tuple[int, int], tuple[int, int]]] = ()  # first and last (row, column) indexes
    contents: Contents | None = None  # where the format settles it
    findings: list[Finding] = field(default_factory=list)
    # Formulas without a result, which are empty cells: their addresses by row number and column position.
    uncalculated: dict[tuple[int, int], str] = field(default_factory=dict)
    counts_days_from_1904: bool = False  # a workbook's setting; most count from 1900


class Heading(NamedTuple):
    name: str  # of the lowest header row
    unit: str = ""  # from a row of units
    groups: tuple[str, ...] = ()  # what stands over the name, from the top
    position: int = 0  # column, from 1; 0 outside the table
    field: str = ""  # where the layout settles it

    @property
    def text(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name

    @property
    def full_text(self) -> str:
        return " ".join((*self.groups, self.text))


class Entry(NamedTuple):
    """A `name, value` pair outside the table."""

    name: str
    value: str
    source_row: int | None


@dataclass
class Table:
    """Headings over rows of equal length, with the pairs and titles that belong to them."""

    headings: list[Heading]
    rows: list[list[str]]
    row_numbers: list[int]
    header_row: int
    entries: list[Entry] = field(default_factory=list)
    inherited: list[Entry] = field(default_factory=list)  # from earlier tables and other sheets
    titles: list[str] = field(default_factory=list)
    label: str = ""  # tells the tables of one sheet apart
    contents: Contents | None = None  # where the layout settles it
    # In a text file, by row index: how many cells a row had that was longer or shorter than the header.
    odd_lengths: dict[int, int] = field(default_factory=dict)
    may_be_cut: bool = False  # its last row ends a text file that has no last line end
    findings: list[Finding] = field(default_factory=list)


def fill_merged_down(grid: Grid) -> Grid:
    """A cell merged over several rows holds for each of them."""
    for (top, left), (bottom, right) in grid.merged:
        if top < len(grid.rows) and left < len(grid.rows[top]) and left == right:
            for row in grid.rows[top + 1 : bottom + 1]:
                if left < len(row) and any(row):
                    row[left] = grid.rows[top][left]
    return grid
