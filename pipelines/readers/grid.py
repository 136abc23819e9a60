"""The shapes that a file passes through: grids of cells, then tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Contents = Literal["tests", "curves", "ratings"]


class Exact(str):
    """A cell that the file stores as a number, so that its decimal mark is beyond doubt."""

    __slots__ = ()


class Remark(NamedTuple):
    source_row: int | None
    severity: str  # error (something was left out), warning or info
    code: str
    message: str  # cause and remedy; file, sheet and row are put before it later


@dataclass
class Grid:
    """One sheet, page or text file. Cells are stripped text, "" where empty; rows may differ in length."""

    sheet: str | None
    rows: list[list[str]]
    row_numbers: Sequence[int]  # from 1, as the user's editor counts
    separator: str | None = None  # of a text file
    is_unterminated: bool = False  # a text file whose last line has no line end
    merged: Sequence[tuple[tuple[int, int], tuple[int, int]]] = ()  # first and last (row, column) indexes
    remarks: list[Remark] = field(default_factory=list)


class Heading(NamedTuple):
    text: str  # the lowest name, with its unit where it has one
    group: str = ""  # what stands over it in higher header rows
    position: int = 0  # column, from 1; 0 above the table

    @property
    def full_text(self) -> str:
        return f"{self.group} {self.text}".strip()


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
    titles: list[str] = field(default_factory=list)
    label: str = ""  # tells the tables of one sheet apart
    contents: Contents | None = None  # where the layout settles it
    faults: dict[int, tuple[str, str]] = field(default_factory=dict)  # row index: code and message
    remarks: list[Remark] = field(default_factory=list)
