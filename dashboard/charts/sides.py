"""One side of production against the other."""

from typing import Any

import altair as alt
import polars as pl

from dashboard.charts.conformance import date_axis
from dashboard.charts.theme import BLUE, GREY, INK, PALETTE, lab_clock
from transforms.statistics.diagnosis.regression import Contrast

c = pl.col
_MISS = "Head against its model's mean [%]"


def interval_chart(contrast: Contrast, title: str, matters: float) -> Any:
    """A difference with its 95 % interval, on a grey band of the differences that do not matter."""
    effect, reach = contrast.effect, contrast.reach()
    end = min(1.1 * max(abs(effect) + reach, 2 * matters), 100.0)
    low, high = max(effect - reach, -end), min(effect + reach, end)
    row = {"effect": min(max(effect, -end), end), "low": low, "high": high, "least": -matters, "most": matters}
    base = alt.Chart(pl.DataFrame([row]))

    def along(name: str) -> alt.X:
        return alt.X(f"{name}:Q", title=None, scale=alt.Scale(domain=[-end, end]), axis=alt.Axis(tickCount=5))

    return alt.layer(
        base.mark_rect(color=GREY, opacity=0.18).encode(x=along("least"), x2="most:Q"),
        base.mark_rule(color=INK).encode(x=alt.datum(0)),
        base.mark_rule(color=BLUE, strokeWidth=3).encode(x=along("low"), x2="high:Q"),
        base.mark_point(color=BLUE, filled=True, size=110, opacity=1).encode(x=along("effect")),
        title=title,
        height=95,
    )


def heads_chart(heads: pl.DataFrame, own: str, others: str) -> Any:
    """Each side's mean head over time, or by model where the tests have no dates."""
    is_dated = heads["moment"].count() > 0
    rows = (
        heads.drop_nulls("moment" if is_dated else "model")
        .group_by("is_own", "moment" if is_dated else "model")
        .agg(c("pumps").sum(), miss=(c("miss") * c("pumps")).sum() / c("pumps").sum())
        .with_columns(side=pl.when("is_own").then(pl.lit(own)).otherwise(pl.lit(others)))
    )
    x = alt.X("model:N", title=None, axis=alt.Axis(labelAngle=0))
    if is_dated:
        rows = rows.with_columns(moment=lab_clock("moment"))
        x = alt.X("moment:T", title=None, scale=alt.Scale(type="utc", padding=12), axis=date_axis(rows["moment"]))
    colour = alt.Color("side:N", title=None, scale=alt.Scale(domain=[own, others], range=[PALETTE[1], BLUE]))
    base = alt.Chart(rows).encode(x=x, y=alt.Y("miss:Q", title=_MISS), color=colour)
    points = base.mark_point(filled=True, size=60, opacity=1).encode(
        shape=alt.Shape("side:N", title=None, scale=alt.Scale(domain=[own, others])),
        tooltip=[alt.Tooltip("pumps:Q", title="Pumps"), alt.Tooltip("miss:Q", title=_MISS, format="+.2f")],
    )
    if is_dated:
        return alt.layer(base.mark_line(strokeWidth=1.5), points, title="Head of both sides, over time", height=320)
    return alt.layer(points, title="Head of both sides, by model", height=320)
