"""The charts with which the monthly review opens."""

from typing import Any

import altair as alt
import polars as pl

from dashboard.charts.theme import BLUE, INK

c = pl.col
_MOST_BARS = 6


def monthly_yield_chart(history: pl.DataFrame) -> Any:
    """From the yields by month, oldest first."""
    rows = history.select(
        month=c("month").dt.strftime("%b %y"),
        value="first_pass_yield_pct",
        low="first_pass_yield_low_pct",
        high="first_pass_yield_high_pct",
        pumps="decided_units",
    )
    base = alt.Chart(rows).encode(
        x=alt.X("month:N", sort=rows["month"].to_list(), title=None, axis=alt.Axis(labelAngle=-45)),
        y=alt.Y("value:Q", title="First-pass yield [%]", scale=alt.Scale(zero=False, domainMax=100)),
    )
    tips = [alt.Tooltip("value:Q", title="Yield [%]", format=".1f"), alt.Tooltip("pumps:Q", title="Pumps judged")]
    return alt.layer(
        base.mark_rule(color=BLUE, opacity=0.35).encode(y="low:Q", y2="high:Q"),
        base.mark_line(point=True, color=BLUE).encode(tooltip=tips),
        title="First-pass yield by month, with its 95 % interval",
        height=220,
    )


def failures_chart(failures: pl.DataFrame) -> Any:
    """From rows of `name` and `pumps`, most first."""
    rows = failures.head(_MOST_BARS).select("name", "pumps")
    base = alt.Chart(rows).encode(
        x=alt.X("pumps:Q", title="Pumps", axis=alt.Axis(tickMinStep=1, format="d")),
        y=alt.Y("name:N", sort=rows["name"].to_list(), title=None),
    )
    counts = base.mark_text(align="left", dx=4, color=INK).encode(text="pumps:Q")
    return alt.layer(base.mark_bar(color=BLUE), counts, title="Main failures of the month", height=220)
