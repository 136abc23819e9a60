"""The curves of one batch over the tolerance, against those of another."""

from typing import Any

import altair as alt
import polars as pl
import polars.selectors as cs

from dashboard.charts.control import linked
from dashboard.charts.plots import Window
from dashboard.charts.theme import BLUE, INK, LIMIT, compact, line_scales
from dashboard.verdicts import LOOKS, verdict_text
from transforms.kinds import Plot
from transforms.units.systems import Units

c = pl.col
_OTHER, _LIMIT = "Compared batch", "Tolerance"
_LOOKS = {
    verdict_text("pass"): (BLUE, [1, 0]),
    verdict_text("fail"): (LIMIT, [7, 3]),
    verdict_text("inconclusive"): (LOOKS["inconclusive"].colour, [9, 3, 2, 3]),
    verdict_text("unrated"): (LOOKS["unrated"].colour, [1, 0]),
    _OTHER: ("#a9b2bc", [2, 2]),
    _LIMIT: (INK, [1, 0]),
}


def batch_curves_chart(
    plot: Plot,
    curves: pl.DataFrame,
    others: pl.DataFrame,
    limits: pl.DataFrame,
    band: pl.DataFrame,
    units: Units,
    window: Window | None = None,
) -> Any:
    """The chart of one quantity.

    `curves` and `others` are rows of `batch_curves`, for this batch and the compared one.
    `limits` are `bound` marks, and `band` has the columns x, low and high.
    """
    names = {verdict: verdict_text(verdict) for verdict in LOOKS}
    traces = [
        rows.select(
            cs.by_name("url", require_all=False),
            "is_reading",
            x="flow_m3h",
            y="value",
            part=c("test_key").cast(pl.String),
            name=pl.coalesce("serial", "test_id"),
            series=series,
        )
        for rows, series in ((others, pl.lit(_OTHER)), (curves, c("verdict").replace(names)))
        if rows.height
    ]
    traces.append(limits.select("x", "y", "part", name="series", series=pl.lit(_LIMIT), is_reading=False))
    rows = pl.concat(traces, how="diagonal").with_columns(
        units.shown(c("x"), plot.x_unit), units.shown(c("y"), plot.y_unit), order=pl.int_range(pl.len())
    )
    axes: dict[str, Any] = {}
    for place, (name, channel, label, unit) in enumerate(
        (("x", alt.X, plot.x_label, plot.x_unit), ("y", alt.Y, plot.y_label, plot.y_unit))
    ):
        ends = {"domain": [units.shown(end, unit) for end in window[place]], "nice": False} if window else {}
        axes[name] = channel(f"{name}:Q", title=units.title(label, unit), scale={"zero": False, **ends})
    shown = [name for name in _LOOKS if name in rows["series"]]
    colours, dashes = line_scales({name: _LOOKS[name] for name in shown})

    def lines(series: pl.Expr, width: float, **more: Any) -> Any:
        return (
            alt.Chart(compact(rows.filter(series, is_reading=False)))
            .mark_line(strokeWidth=width, clip=True)
            .encode(
                **axes,
                color=alt.Color("series:N", scale=colours, title=None),
                strokeDash=alt.StrokeDash("series:N", scale=dashes, title=None),
                detail=[alt.Detail("part:N"), alt.Detail("name:N")],
                order=alt.Order("order:Q"),
                tooltip=alt.Tooltip("name:N", title="Pump"),
                **more,
            )
        )

    layers = [
        lines(c("series") == _OTHER, 1.2),
        lines(~c("series").is_in([_OTHER, _LIMIT]), 1.4, **linked(rows)),
        lines(c("series") == _LIMIT, 2.4),
    ]
    if rows["is_reading"].any():
        dots = alt.Chart(rows.filter("is_reading")).mark_point(size=60, filled=True, opacity=0.8, clip=True)
        colour = alt.Color("series:N", scale=colours, title=None)
        layers.append(dots.encode(**axes, color=colour, tooltip=alt.Tooltip("name:N", title="Pump"), **linked(rows)))
    if band.height:
        edges = band.select(
            units.shown(c("x"), plot.x_unit),
            y=units.shown(c("low"), plot.y_unit),
            y2=units.shown(c("high"), plot.y_unit),
        )
        shade = alt.Chart(edges).mark_area(color=LOOKS["pass"].colour, opacity=0.13, clip=True)
        layers.insert(0, shade.encode(**axes, y2="y2:Q"))
    return alt.layer(*layers, title=plot.title, height=360)
