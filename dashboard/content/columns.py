"""What a table shows of a frame: titles with units, and cells as text. For pages and reports."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from dashboard.verdicts import verdict_text
from transforms.units.systems import NO_VALUE, Units, number_text


@dataclass(frozen=True)
class Column:
    name: str
    title: str
    unit: str = ""  # the stored one
    digits: int | None = None  # decimals; four significant figures if None
    is_signed: bool = False
    is_verdict: bool = False
    link: Callable[[Mapping[str, Any]], str | None] | None = None  # from the whole row to an address
    wording: Callable[[str], str] = str  # of a text, as it is shown

    def heading(self, units: Units) -> str:
        return units.title(self.title, self.unit)

    def text(self, value: Any, units: Units) -> str:
        if value is None:
            return NO_VALUE
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, int | float):
            return number_text(units.shown(value, self.unit), self.digits, is_signed=self.is_signed)
        if isinstance(value, dt.datetime):
            return time_text(value)
        return verdict_text(value) if self.is_verdict else self.wording(str(value))


def time_text(moment: dt.datetime) -> str:
    """Midnight stands for a date that came without a time."""
    if moment.hour == 0 and moment.minute == 0:
        return f"{moment:%Y-%m-%d}"
    return f"{moment:%Y-%m-%d %H:%M}"


def filled(frame: pl.DataFrame, columns: Sequence[Column]) -> list[Column]:
    """The columns that have a value in some row. A count that is zero in each of several rows says nothing either."""
    is_whole = "total" not in frame or frame["total"].first() == frame.height  # or later rows may not be zero

    def says_something(values: pl.Series) -> bool:
        if values.dtype.is_integer() and frame.height > 1 and is_whole:
            return bool((values != 0).any())
        return values.null_count() < frame.height

    return [each for each in columns if each.name in frame and says_something(frame[each.name])]


def labelled(frame: pl.DataFrame, columns: Sequence[Column], units: Units) -> pl.DataFrame:
    """The columns under their headings, in the units shown and unrounded."""
    shown: dict[str, pl.Series] = {}
    for column in columns:
        values, heading = frame[column.name], column.heading(units)
        while heading in shown:  # a frame cannot have two columns of one name
            heading += " "
        shown[heading] = units.shown(values, column.unit) if values.dtype.is_numeric() else values
    return pl.DataFrame(shown)
