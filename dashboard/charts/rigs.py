"""Rigs side by side."""

from itertools import cycle, islice
from typing import Any

import altair as alt
import polars as pl

from dashboard.charts.conformance import date_axis
from dashboard.charts.theme import GREY, lab_clock
from transforms.statistics.metrics import METRICS
from transforms.units.systems import Units

c = pl.col
_SHAPES = ("circle", "square", "triangle-up", "diamond", "cross", "triangle-down", "triangle-left")


def _by_rig(rigs: list[str]) -> dict[str, Any]:
    shapes = alt.Scale(domain=rigs, range=list(islice(cycle(_SHAPES), len(rigs))))
    return {
        "color": alt.Color("rig:N", title="Rig", scale=alt.Scale(domain=rigs)),
        "shape": alt.Shape("rig:N", title="Rig", scale=shapes),
    }


def rig_trend_chart(months: pl.DataFrame, rigs: list[str], metric: str, units: Units) -> Any:
    unit = METRICS[metric].unit
    rows = months.select(
        "rig",
        "units",
        c("miss") * units.scale(unit),
        c("month").dt.strftime("%b %Y"),
        moment=lab_clock("month"),
    )
    title, looks = units.title("Distance from the centre line", unit), _by_rig(rigs)
    base = alt.Chart(rows).encode(
        x=alt.X("moment:T", title=None, scale=alt.Scale(type="utc", padding=12), axis=date_axis(rows["moment"])),
        y=alt.Y("miss:Q", title=title),
    )
    tips = [alt.Tooltip(f"{name}:N", title=name.title()) for name in ("rig", "month", "units")]
    return alt.layer(
        alt.Chart().mark_rule(color=GREY).encode(y=alt.datum(0)),
        base.mark_line(strokeWidth=1.5).encode(color=looks["color"]),
        base.mark_point(filled=True, size=60, opacity=1).encode(
            **looks, tooltip=[*tips, alt.Tooltip("miss:Q", title=title, format="+.2f")]
        ),
        title=f"{METRICS[metric].label} on each rig, by month",
        height=340,
    )


def rig_means_chart(cells: pl.DataFrame, rigs: list[str], metric: str, units: Units) -> Any:
    """Each model's mean on each rig, with its 95 % interval."""
    about = METRICS[metric]
    rows = cells.select("model", "rig", "units", units.shown(c("mean", "mean_low", "mean_high"), about.unit))
    title, looks = units.title(about.label, about.unit), _by_rig(rigs)
    base = alt.Chart(rows).encode(
        y=alt.Y("model:N", title=None, axis=alt.Axis(grid=True, tickBand="extent")), yOffset="rig:N"
    )
    tips = [alt.Tooltip(f"{name}:N", title=name.title()) for name in ("model", "rig", "units")]
    scale = alt.Scale(zero=False, padding=12)
    return alt.layer(
        base.mark_rule().encode(
            x=alt.X("mean_low:Q", title=title, scale=scale), x2="mean_high:Q", color=looks["color"]
        ),
        base.mark_point(filled=True, size=70, opacity=1).encode(
            x=alt.X("mean:Q", title=title),
            **looks,
            tooltip=[*tips, alt.Tooltip("mean:Q", title=title, format=".2f")],
        ),
        title="Mean of each model on each rig, with its 95 % interval",
        height=130 + 32 * rows["model"].n_unique(),
    )


def reference_pump_chart(tests: pl.DataFrame, rigs: list[str], metric: str) -> Any:
    """From `individuals_chart`: each rig's tests in time, between its dashed limits."""
    rows = tests.select("rig", "test_id", "value", "lower", "upper", moment=lab_clock("tested_at"))
    title, looks = f"{METRICS[metric].label} [{METRICS[metric].unit}]", _by_rig(rigs)
    base = alt.Chart(rows).encode(
        x=alt.X("moment:T", title=None, scale=alt.Scale(type="utc", padding=12), axis=date_axis(rows["moment"])),
        y=alt.Y("value:Q", title=title, scale=alt.Scale(zero=False)),
        color=looks["color"],
    )
    limits = (
        base.mark_line(strokeDash=[4, 4], strokeWidth=1).encode(y=alt.Y(f"{name}:Q", title=title))
        for name in ("lower", "upper")
    )
    tips = [alt.Tooltip("test_id:N", title="Test"), alt.Tooltip("value:Q", title=title, format="+.2f")]
    points = base.mark_point(filled=True, size=60, opacity=1).encode(shape=looks["shape"], tooltip=tips)
    return alt.layer(*limits, base.mark_line(strokeWidth=1.5), points).properties(height=280)
