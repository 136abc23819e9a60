"""How well production meets its tolerances: by month, by batch, by criterion and as a distribution."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import polars as pl

from dashboard.charts.control import linked
from dashboard.charts.theme import BLUE, GREY, INK, LIMIT, lab_clock
from transforms.core.criteria import criterion_name
from transforms.statistics.metrics import METRICS
from transforms.units.systems import Units

c = pl.col
FEW_UNITS = 5
_ROW_PX = 24
_MODEL_AXIS = alt.Axis(title=None, ticks=False, domain=False, labelPadding=8, labelLimit=160)
_YIELD_TITLE = "First-pass yield [%]"


def _yield_tips(*names: str) -> list[alt.Tooltip]:
    return [
        *(alt.Tooltip(f"{name}:N", title=name.title()) for name in names),
        alt.Tooltip("decided_units:Q", title="Pumps judged"),
        alt.Tooltip("undecided_units:Q", title="Pumps undecided"),
        alt.Tooltip("first_passes:Q", title="Passed at first"),
        alt.Tooltip("first_pass_yield_pct:Q", title=_YIELD_TITLE, format=".1f"),
    ]


def heat_map(months: pl.DataFrame) -> Any:
    """Each cell holds its figure, rounded down so that 100 means all, and a ? if some pumps are undecided."""
    figure = c("first_pass_yield_pct").round(6).floor().cast(pl.Int64)
    words = pl.when(c("decided_units") < FEW_UNITS).then(pl.format("({})", figure)).otherwise(figure.cast(pl.String))
    rows = months.sort("month").with_columns(
        c("month").dt.strftime("%b %Y"),
        figure=words.fill_null("") + pl.when(c("undecided_units") > 0).then(pl.lit("?")).otherwise(pl.lit("")),
    )
    axis = alt.Axis(title=None, labelAngle=0, labelExpr="split(datum.value, ' ')", ticks=False, domain=False)
    base = alt.Chart(rows).encode(
        x=alt.X("month:O", sort=rows["month"].unique(maintain_order=True).to_list(), axis=axis),
        # The names stand beside the latest month, which is the end that a phone shows first.
        y=alt.Y("model:N", axis=alt.Axis(**_MODEL_AXIS.to_dict(), orient="right")),
        tooltip=_yield_tips("model", "month"),
        **linked(rows),
    )
    shades = alt.Scale(domain=[50, 90, 100], range=["#e8857a", "#fbe3b8", "#edf4f1"], clamp=True, interpolate="rgb")
    legend = alt.Legend(title=_YIELD_TITLE, gradientLength=180, titleOrient="left", values=[50, 75, 100])
    return alt.layer(
        base.mark_rect(stroke="white").encode(fill=alt.Fill("first_pass_yield_pct:Q", scale=shades, legend=legend)),
        base.mark_text(fontSize=12).encode(
            text="figure:N",
            color=alt.when(alt.datum.first_pass_yield_pct < 100).then(alt.value(INK)).otherwise(alt.value("#66717e")),
        ),
        height=100 + _ROW_PX * rows["model"].n_unique(),
    )


def batch_strips(batches: pl.DataFrame) -> Any:
    """A row for each model, with a mark for each batch on its day."""
    states = ["All passed", "Up to a fifth failed", "More than a fifth failed", "None failed, some undecided"]
    all_passed, some_failed, many_failed, some_undecided = states
    state = (
        pl.when(c("first_pass_yield_pct") < 80)
        .then(pl.lit(many_failed))
        .when(c("first_pass_yield_pct") < 100)
        .then(pl.lit(some_failed))
        .when(c("undecided_units") > 0)
        .then(pl.lit(some_undecided))
        .otherwise(pl.lit(all_passed))
    )
    rows = batches.with_columns(
        moment=lab_clock("first_tested_at"),
        day=c("first_tested_at").dt.strftime("%Y-%m-%d"),
        state=state,
    ).drop("first_tested_at")
    looks: dict[str, Any] = {
        name: channel("state:N", scale=alt.Scale(domain=states, range=values), title="First tests of a batch")
        for name, channel, values in (
            ("color", alt.Color, ["#8fb8a8", "#c77c00", LIMIT, GREY]),
            ("shape", alt.Shape, ["circle", "triangle-down", "cross", "diamond"]),
            ("size", alt.Size, [45, 85, 140, 85]),
        )
    }
    return (
        alt.Chart(rows, height=110 + _ROW_PX * rows["model"].n_unique())
        .mark_point(filled=True, opacity=1)
        .encode(
            x=alt.X(
                "moment:T",
                title=None,
                scale=alt.Scale(type="utc", padding=12),
                axis=date_axis(rows["moment"]),
            ),
            y=alt.Y("model:N", axis=_MODEL_AXIS),
            tooltip=_yield_tips("model", "batch", "day"),
            **looks,
            **linked(rows),
        )
    )


def date_axis(moments: pl.Series) -> alt.Axis:
    """For the milliseconds of `lab_clock`."""
    days = moments.to_frame("at").select((c("at").max() - c("at").min()) / 86_400_000).item()
    ticks: Any = "day" if days < 8 else 8
    return alt.Axis(format="%b %Y" if days > 240 else "%-d %b %Y", tickCount=ticks)


def pareto_chart(failures: pl.DataFrame) -> Any:
    """From rows of criterion and failures, most first."""
    share = (100 * c("failures").cum_sum() / c("failures").sum()).round().cast(pl.Int64)
    rows = failures.with_columns(
        criterion=pl.Series(map(criterion_name, failures["criterion"])),
        label=pl.format("{} (cumulative {} %)", "failures", share),
    )
    scale = alt.Scale(domain=[0, 1.7 * rows["failures"][0]])
    base = alt.Chart(rows).encode(
        x=alt.X("failures:Q", title="Pumps that failed it at first", scale=scale, axis=alt.Axis(tickMinStep=1)),
        y=alt.Y("criterion:N", sort=None, title=None),
    )
    return alt.layer(
        base.mark_bar(height=22),
        base.mark_text(align="left", dx=5, color=INK, fontSize=12).encode(text="label:N"),
        title="Failures by criterion",
        height=90 + 34 * rows.height,
    )


def capability_histogram(bins: pl.DataFrame, metric: str, tolerances: Sequence[float | None], units: Units) -> Any:
    about = METRICS[metric]
    rows = bins.with_columns(units.shown(c("low", "high"), about.unit))
    limits = pl.DataFrame(
        {
            "label": ["Lower tolerance", "Upper tolerance"],
            "low": [units.shown(e, about.unit) for e in tolerances],
        },
        schema_overrides={"low": pl.Float64},
    ).drop_nulls()
    x = alt.X("low:Q", title=units.title(about.label, about.unit), scale=alt.Scale(zero=False, padding=55))
    marks = alt.Chart(limits).encode(x)
    return alt.layer(
        alt.Chart(rows)
        .mark_rect(color=BLUE, stroke="white", strokeWidth=0.5)
        .encode(x, alt.Y("units:Q", title="Pumps", axis=alt.Axis(tickMinStep=1)), x2="high:Q", y2=alt.datum(0)),
        marks.mark_rule(color=LIMIT, strokeWidth=1.8),
        marks.mark_text(color=LIMIT, dy=-8, fontSize=12).encode(y=alt.value(0), text="label:N"),
        title="Pumps against the tolerance",
        height=290,
    )
