"""Rows for the charts and the list of figures on a test's page."""

import polars as pl

from transforms.frames import conform
from transforms.judging.judgement import SERIES
from transforms.kinds import Plot


def drawn(
    rows: pl.DataFrame,
    plot: Plot,
    series: str | pl.Expr,
    mark: str,
    x: str | pl.Expr,
    y: str | pl.Expr,
) -> pl.DataFrame:
    """The rows that have both x and y, as a series of the plot, from left to right."""
    name = pl.lit(series) if isinstance(series, str) else series
    chosen = rows.select("test_key", plot=pl.lit(plot.title), series=name, mark=pl.lit(mark), x=x, y=y)
    is_drawable = pl.col("x").is_finite() & pl.col("y").is_finite()
    return conform(chosen, SERIES).filter(is_drawable).sort("test_key", "series", "x", maintain_order=True)


def figure(
    rows: pl.DataFrame,
    name: str | pl.Expr,
    value: str | pl.Expr,
    unit: str,
    note: str | pl.Expr | None = None,
) -> pl.DataFrame:
    """One figure for each of the rows that has a value or a note."""
    name, note = (text if isinstance(text, pl.Expr) else pl.lit(text, pl.String) for text in (name, note))
    figures = rows.select("test_key", name=name, value=value, unit=pl.lit(unit), note=note)
    return figures.filter(pl.col("value").is_not_null() | pl.col("note").is_not_null())
