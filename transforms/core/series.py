"""Rows for the charts and the list of figures on a test's page."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from transforms.core.judgement import SERIES
from transforms.frames import conform
from transforms.units.systems import Units, in_both

# Text that contains a number is given as a function of the units, so that it can be stored in metric and US units.
Words = str | pl.Expr | Callable[[Units], pl.Expr] | None


@dataclass(frozen=True)
class Plot:
    """A chart of the test page, drawn from the `series` rows whose `plot` is this title."""

    title: str
    x_label: str
    x_unit: str
    y_label: str
    y_unit: str


def _words(name: str, words: Words) -> dict[str, pl.Expr]:
    if words is None or isinstance(words, str | pl.Expr):
        text = words if isinstance(words, pl.Expr) else pl.lit(words, pl.String)
        return {name: text, f"{name}_us": pl.lit(None, pl.String)}
    return in_both(name, words)


def drawn(
    rows: pl.DataFrame,
    plot: Plot,
    series: Words,
    mark: str,
    x: str | pl.Expr,
    y: str | pl.Expr,
) -> pl.DataFrame:
    """The rows that have both x and y, as a series of the plot, from left to right."""
    chosen = rows.select("test_key", plot=pl.lit(plot.title), **_words("series", series), mark=pl.lit(mark), x=x, y=y)
    is_drawable = pl.col("x").is_finite() & pl.col("y").is_finite()
    return conform(chosen, SERIES).filter(is_drawable).sort("test_key", "series", "x", maintain_order=True)


def figure(
    rows: pl.DataFrame,
    name: Words,
    value: str | pl.Expr,
    unit: str,
    note: Words = None,
) -> pl.DataFrame:
    """One figure for each of the rows that has a value or a note."""
    figures = rows.select("test_key", **_words("name", name), value=value, unit=pl.lit(unit), **_words("note", note))
    return figures.filter(pl.col("value").is_not_null() | pl.col("note").is_not_null())
