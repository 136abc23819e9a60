"""Reading the cells of an eductor maker's tables."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import polars as pl

from pipelines.readers.parsing.grid import Finding, Grid
from pipelines.readers.tables.layouts import Claim
from pipelines.readers.tables.layouts.curve_names import unit_among
from transforms.eductors.sizes import size_name
from transforms.fields import Field
from transforms.sheets import SheetKind
from transforms.units.quantities import in_stored_unit, leading_number

_HEADER_ROWS = 8  # a header is looked for no further down
_SIZE = r"[\d¼-¾⅐-⅞][\d¼-¾⅐-⅞ ./⁄-]*(?:[AB]\b)?"
Cell = dict[str, object]
Convert = Callable[[float], float]


class UnreadableRow(Exception):
    """What is wrong with the row being read, and its remedy."""


def find_header(grid: Grid, is_header: Callable[[list[str]], object]) -> int | None:
    return next((index for index, row in enumerate(grid.rows[:_HEADER_ROWS]) if is_header(row)), None)


def title_above(grid: Grid, header: int) -> str:
    return " ".join(dict.fromkeys(cell for row in grid.rows[:header] for cell in row if cell))


def trimmed(row: Sequence[str]) -> list[str]:
    """The row without the empty cells at its end."""
    return list(row[: max((place + 1 for place, cell in enumerate(row) if cell), default=0)])


def converter(heading: str, target: Field) -> Convert:
    """From the heading's unit to the stored one."""
    unit = unit_among([heading], target)
    zero, one = (in_stored_unit(value, unit, target) if unit else None for value in (0.0, 1.0))
    if zero is None or one is None:
        raise UnreadableRow(
            f'"{heading}" gives no unit of {target.label}. Add one in brackets, such as [{target.unit}].'
        )
    return lambda value: round(zero + value * (one - zero), 9)


def read_size(text: str) -> str:
    if name := size_name(text):
        return name
    raise UnreadableRow(
        f'"{text}" is not a size such as 1 1/4 or 1/2 A. Store the cell as text, so that it is not a date.'
    )


def size_in_title(title: str) -> str:
    """After the word "size", or first of all, as in "1 1/2 GL, GH steam consumption"."""
    found = re.search(rf"(?i)\bsize\s+({_SIZE})", title) or re.match(rf"({_SIZE})", title)
    if found is None:
        raise UnreadableRow('The title does not say which size the table is for. Add it, as in "of size 1 1/2".')
    return read_size(found[1].strip(" .-"))


def models_in_title(title: str) -> list[str]:
    """A list of short codes, as in "Cast – GL, GH dimensions"."""
    found = re.search(r"\b[A-Z][A-Z\d]{1,2}(?:, ?[A-Z][A-Z\d]{1,2}\b)+", title)
    return model_names(found[0]) if found else []


def model_names(text: str, title: str = "") -> list[str]:
    """A single letter stands for the one model of the title that ends in it."""
    titled = models_in_title(title) if title else []
    names = [name.strip() for name in re.split(r"[,;]", text) if name.strip()]
    names = names or titled
    if names:
        endings = [[model for model in titled if len(name) == 1 and model.endswith(name)] for name in names]
        return [found[0] if len(found) == 1 else name for name, found in zip(names, endings, strict=True)]
    raise UnreadableRow("The model is missing. Fill it in.")


def _listed(rows: list[int]) -> str:
    """Row numbers with their runs shortened, as in "3–5, 9"."""
    runs = [[row for _, row in run] for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


@dataclass
class CellReader:
    """Gathers a table's cells. One fault sets all of it aside, since a gap would be interpolated across."""

    grid: Grid
    kind: SheetKind
    cells: dict[tuple[object, ...], Cell] = field(default_factory=dict)
    faults: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    findings: list[Finding] = field(default_factory=list)

    def number_and_rest(self, text: str) -> tuple[float, str]:
        found = leading_number(text.replace(",", ".") if self.grid.separator == ";" else text)
        if found is None:
            raise UnreadableRow(f'"{text}" is not a number. Correct the cell.')
        return float(found[0]), found[1]

    def number(self, text: str) -> float:
        value, rest = self.number_and_rest(text)
        if rest:
            raise UnreadableRow(f'"{text}" is not a number. Correct the cell.')
        return value

    def add(self, place: int, printed: float | None, convert: Convert, **where: object) -> None:
        if printed is not None and printed < 0:
            raise UnreadableRow(f"{printed:g} cannot be negative. Correct the cell.")
        value = None if printed is None else convert(printed)
        cell = {**where, "value": value, "printed": printed, "source_column": place + 1}
        if self.cells.setdefault(tuple(cell.get(name) for name in self.kind.key), cell)["value"] != value:
            raise UnreadableRow("A model has two different values for the same conditions. Keep one.")

    def _rows(self, start: int) -> Iterator[tuple[int, list[str]]]:
        for number, row in zip(self.grid.row_numbers[start:], self.grid.rows[start:], strict=True):
            is_footnote = len(trimmed(row)) == 1 and re.match(r"\*|[^\W\d]+\W+[^\W\d]+\W+[^\W\d]", row[0])
            if any(row) and not is_footnote:
                yield number, row

    def read_rows(self, start: int, width: int, read_row: Callable[[list[str], int], None]) -> None:
        """Calls `read_row` with each row, cut or padded to the header's width, and its number."""
        for number, row in self._rows(start):
            try:
                if len(trimmed(row)) > width:
                    raise UnreadableRow(
                        f"There are more cells than the header's {width} columns, so no value can be placed. "
                        "Type the table again from the original."
                    )
                if len(row) < width and self.grid.separator:
                    raise UnreadableRow(f"There are fewer cells than the header's {width} columns. Complete the row.")
                read_row([*row, *[""] * width][:width], number)
            except UnreadableRow as fault:
                self.faults[str(fault)].append(number)

    def claim(self, header: int, read: Callable[[], None]) -> Claim:
        try:
            read()
        except UnreadableRow as fault:
            self.faults[str(fault)].append(self.grid.row_numbers[header])
        if not self.cells and not self.faults:
            self.faults["The table holds no values. Fill it in."].append(self.grid.row_numbers[header])
        if not self.faults:
            schema = {name: dtype for name, dtype in self.kind.schema.items() if name not in ("file_id", "sheet")}
            return Claim({self.kind.name: pl.DataFrame(list(self.cells.values()), schema)}, self.findings)
        return Claim(
            findings=[
                Finding(
                    rows[0],
                    "error",
                    "damaged_chart",
                    f"{len(rows)} rows ({_listed(rows)}): {why}" if len(rows) > 1 else why,
                )
                for why, rows in self.faults.items()
            ]
        )
