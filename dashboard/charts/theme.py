"""One look for all charts, on screen and on paper."""

from typing import Any

import polars as pl

from dashboard.verdicts import LOOKS

INK, BLUE, GREY = "#1d2733", "#1f5f8b", "#66717e"
LIMIT = LOOKS["fail"].colour
# Told apart with the common kinds of colour blindness.
PALETTE = [BLUE, "#e08a00", "#009e73", "#b5569a", "#56b4e9", "#d55e00", "#6b5b95", "#8c8c3a", GREY, INK]
DASHES = [[1, 0], [7, 3], [2, 2], [9, 3, 2, 3], [4, 4], [12, 3]]

_LABELS = {"labelColor": INK, "titleColor": INK, "labelFontSize": 12, "titleFontSize": 12}
_CONFIG: dict[str, Any] = {
    "background": "white",
    "view": {"stroke": None},
    "axis": {
        **_LABELS,
        "gridColor": "#e6eaee",
        "domainColor": GREY,
        "labelSeparation": 4,
        "titleFontWeight": "normal",
    },
    "legend": {**_LABELS, "orient": "bottom", "labelLimit": 260, "titleFontWeight": "normal"},
    "title": {"color": INK, "fontSize": 14, "anchor": "start", "fontWeight": 600},
    "range": {"category": PALETTE},
    "mark": {"color": BLUE},
}


def themed(chart: Any, font: str = '"Source Sans", sans-serif') -> Any:
    chart = chart.copy(deep=False)  # `configure` would copy every layer
    chart.config = {**_CONFIG, "font": font}
    return chart


def compact(rows: pl.DataFrame) -> pl.DataFrame:
    """For thousands of points that repeat their texts, and show no numbers: a quarter of the bytes to send."""
    texts = (
        pl.col(name).cast(pl.Enum(rows[name].drop_nulls().unique().sort())) for name in rows.select(pl.col(str)).columns
    )
    return rows.with_columns(*texts, pl.col(pl.Float64).cast(pl.Float32), pl.col(pl.Int64).cast(pl.Int32))


def lab_clock(column: str) -> pl.Expr:
    """A time for an axis with `alt.Scale(type="utc")`, which no browser shifts. Give tooltips a text."""
    return pl.col(column).cast(pl.Datetime("ms")).dt.epoch("ms").cast(pl.Float64)
