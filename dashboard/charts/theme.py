"""One look for all charts, on screen and on paper."""

from typing import Any

import altair as alt
import polars as pl

from dashboard.verdicts import LOOKS

INK, BLUE, GREY = "#1d2733", "#1f5f8b", "#66717e"
LIMIT = LOOKS["fail"].colour
# People with the common kinds of colour blindness can tell these apart.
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


def line_scales(looks: dict[str, tuple[str, list[int]]]) -> tuple[alt.Scale, alt.Scale]:
    """The scales of colour and of dash pattern, from each line's name to its colour and dashes."""
    colours = [colour for colour, _ in looks.values()]
    dashes = [dash for _, dash in looks.values()]
    return alt.Scale(domain=list(looks), range=colours), alt.Scale(domain=list(looks), range=dashes)


def compact(rows: pl.DataFrame) -> pl.DataFrame:
    """Smaller types, which cut the bytes sent to a quarter. Numbers lose digits, so do not show them as text."""
    texts = []
    for name in rows.select(pl.col(str)).columns:
        values = rows[name].drop_nulls().unique().sort()
        texts.append(pl.col(name).cast(pl.Enum(values)))
    return rows.with_columns(*texts, pl.col(pl.Float64).cast(pl.Float32), pl.col(pl.Int64).cast(pl.Int32))


def lab_clock(column: str) -> pl.Expr:
    """A time in milliseconds, for an axis with `alt.Scale(type="utc")`.

    The browser then shows the lab's time, whatever its own time zone. For a tooltip, pass the time as text.
    """
    return pl.col(column).cast(pl.Datetime("ms")).dt.epoch("ms").cast(pl.Float64)
