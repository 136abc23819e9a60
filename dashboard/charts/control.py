"""Charts with one mark for each batch: control charts and yield. Rows with a `url` can be clicked."""

import math
from collections.abc import Sequence
from typing import Any

import altair as alt
import polars as pl
import polars.selectors as cs

from dashboard.charts.theme import BLUE, GREY, INK, LIMIT, PALETTE, line_scales
from transforms.statistics.control.alarms import RULE_WORDS
from transforms.statistics.diagnosis.wording import batch_label, batch_noun
from transforms.statistics.metrics import WITH_YIELD, YIELD
from transforms.units.systems import Units

c = pl.col
_SIGNAL, _QUIET = "Alarm", "No alarm"
_LINES = {
    "Centre line": (GREY, [1, 0]),
    "Control limit": (INK, [5, 3]),
    "Provisional limit": (INK, [2, 3]),
    "Tolerance": (LIMIT, [1, 0]),
}
_MOST_LABELS = 12


def linked(rows: pl.DataFrame) -> dict[str, Any]:
    """The encoding that makes marks lead to their `url`, if the rows have one."""
    return {"href": alt.Href("url:N")} if "url" in rows else {}


def rules_text(rules: pl.Expr) -> pl.Expr:
    return rules.list.eval(pl.element().replace(RULE_WORDS)).list.join("; ")


def _placed(batches: pl.DataFrame) -> pl.DataFrame:
    """Adds `place`, each batch's label on the x axis, and `day` for tooltips."""
    label = pl.Series([batch_label(name) for name in batches["batch"]], dtype=pl.String)
    day = c("tested_at").dt.strftime("%-d %b %y").fill_null("")
    name_over_day = pl.format("{}\n{}", "batch", day)
    # A group has a name that we made, such as "Day 2026-03-02, part 2" or "Pumps 1 to 25". It is only shortened.
    short = c("batch_label").str.replace(r"^Day ", "").str.replace(r", (part)", "\n${1}")
    short = short.str.replace("^Pumps ", "Pumps\n")
    place = pl.when(c("grouped_by") == "batch").then(name_over_day).otherwise(short)
    return batches.with_columns(batch_label=label).with_columns(place=place, day=day)


def _batch_axis(rows: pl.DataFrame, most_labels: int) -> alt.X:
    places = rows["place"].to_list()
    step = max(1, math.ceil(len(places) / most_labels))
    first = (len(places) - 1) % step  # so that the latest batch has a label
    labelled = places[first::step]
    axis = alt.Axis(
        values=labelled, labelExpr=r"split(datum.value, '\n')", labelAngle=0, labelLimit=90, labelOverlap=True
    )
    return alt.X("place:O", title=None, scale=alt.Scale(domain=places, type="point", padding=0.7), axis=axis)


def _lines(rows: pl.DataFrame, x: alt.X, y: alt.Y, names: dict[str, str]) -> Any:
    """Limits step with the batch's size, and break where a phase ends."""
    lines = rows.drop("value").unpivot(list(names), index=["place", "phase"]).drop_nulls("value")
    lines = lines.with_columns(line=c("variable").replace(names))
    colours, dashes = line_scales({name: look for name, look in _LINES.items() if name in lines["line"]})
    return (
        alt.Chart(lines)
        .mark_line(interpolate="step", strokeWidth=1.3)
        .encode(
            x,
            y,
            detail=[alt.Detail("variable:N"), alt.Detail("phase:N")],
            stroke=alt.Stroke("line:N", scale=colours, title=None),
            strokeDash=alt.StrokeDash("line:N", scale=dashes, title=None),
        )
    )


def _points(rows: pl.DataFrame, x: alt.X, y: alt.Y, rules: Sequence[str], title: str) -> list[Any]:
    own = c("rules").list.eval(pl.element().filter(pl.element().is_in(list(rules))))
    rows = rows.select(
        "place",
        "batch_label",
        "day",
        "units",
        "value",
        cs.by_name("url", require_all=False),
        state=pl.when(own.list.len() > 0).then(pl.lit(_SIGNAL)).otherwise(pl.lit(_QUIET)),
        why=rules_text(own).replace("", None).fill_null("none"),
    ).drop_nulls("value")
    states = [_QUIET, _SIGNAL]
    legend = alt.Legend(title=None, values=[_SIGNAL])  # with both states, it would not fit on a phone
    tips = [alt.Tooltip("batch_label:N", title="Batch"), alt.Tooltip("day:N", title="Day")]
    tips.append(alt.Tooltip("units:N", title="Pumps"))
    tips += [alt.Tooltip("value:Q", title=title, format=".2f"), alt.Tooltip("why:N", title="Alarm")]
    marks = alt.Chart(rows).mark_point(filled=True, opacity=1, strokeWidth=0)
    return [
        alt.Chart(rows).mark_line(strokeWidth=1.2, color=BLUE).encode(x, y),
        marks.encode(
            x,
            y,
            fill=alt.Fill("state:N", scale=alt.Scale(domain=states, range=[BLUE, LIMIT]), legend=legend),
            shape=alt.Shape("state:N", scale=alt.Scale(domain=states, range=["circle", "diamond"]), legend=legend),
            size=alt.Size("state:N", scale=alt.Scale(domain=states, range=[55, 150]), legend=None),
            tooltip=tips,
            **linked(rows),
        ),
    ]


def _notes(rows: pl.DataFrame, x: alt.X, notes: pl.DataFrame) -> list[Any]:
    """From rows of batch, `label` and note."""
    at = notes.join(rows.select("batch", "place"), on="batch", maintain_order="left")
    at = at.group_by("place", maintain_order=True).agg(c("label").str.join(" "), c("note").str.join(" "))
    base = alt.Chart(at).encode(x, tooltip=alt.Tooltip("note:N", title="Note"))
    return [
        base.mark_rule(color=PALETTE[6], strokeDash=[2, 2]),
        base.mark_text(color=PALETTE[6], dy=-8, fontSize=12, fontWeight=600).encode(y=alt.value(0), text="label:N"),
    ]


def _singles(rows: pl.DataFrame, x: alt.X, y: alt.Y, title: str, low: float, high: float) -> Any:
    """A grey dot for each pump. One beyond `low` or `high` is drawn there, as a cross."""
    rows = rows.with_columns(c("value").clip(low, high), reading="value", is_beyond=~c("value").is_between(low, high))
    tips = [alt.Tooltip("test_id:N", title="Test"), alt.Tooltip("reading:Q", title=title, format=".2f")]
    shape = alt.when(alt.datum.is_beyond).then(alt.value("cross")).otherwise(alt.value("circle"))
    marks = alt.Chart(rows).mark_point(filled=True, size=22, color=GREY, opacity=0.45)
    return marks.encode(x, y, shape=shape, tooltip=tips)


def control_chart(
    chart: pl.DataFrame,
    metric: str,
    units: Units,
    *,
    tolerances: Sequence[float | None] = (None, None),
    notes: pl.DataFrame | None = None,
    singles: pl.DataFrame | None = None,
) -> Any:
    """Batch means between their limits, from `Trend.chart`, over the single pumps of `Trend.units`.

    A tolerance that is far from the means is left out. A pump that is far from them is drawn at the edge.
    """
    about = WITH_YIELD[metric]
    limit = "Provisional limit" if chart["is_provisional"][-1] else "Control limit"
    names = {"centre": "Centre line", "lower_limit": limit, "upper_limit": limit}
    drawn = c("mean", "lower_limit", "upper_limit")
    low, high = chart.select(low=pl.min_horizontal(drawn.min()), high=pl.max_horizontal(drawn.max())).row(0)
    rows = _placed(chart).with_columns(value="mean")
    for side, tolerance in zip(("lower", "upper"), tolerances, strict=True):
        if tolerance is not None and low - (high - low) <= tolerance <= high + (high - low):
            rows, names = rows.with_columns(pl.lit(tolerance).alias(side)), {**names, side: "Tolerance"}
    rows = rows.with_columns(units.shown(c("value", *names), about.unit))
    title = units.title(about.label, about.unit)
    x = _batch_axis(rows, _MOST_LABELS)
    y = alt.Y("value:Q", title=title, scale=alt.Scale(zero=low == high, padding=12))
    rules = [rule for rule in RULE_WORDS if rule != "spread"]
    layers = [_lines(rows, x, y, names), *_points(rows, x, y, rules, title)]
    if singles is not None and singles.height:
        reach = max(high - low, 5 * (chart["sigma_within"][-1] or math.inf))
        edges = (units.shown(edge, about.unit) for edge in (low - reach, high + reach))
        shown = singles.join(rows.select("batch", "place"), on="batch").with_columns(
            units.shown(c("value"), about.unit)
        )
        layers.insert(0, _singles(shown, x, y, title, *edges))
    if notes is not None and notes.height:
        layers = [*_notes(rows, x, notes), *layers]
    noun = batch_noun(chart.row(-1, named=True))
    heading = about.label + (f" of each {noun}" if metric == YIELD else f": mean of each {noun}")
    return alt.layer(*layers, title=heading, height=360).resolve_scale(shape="independent", fill="independent")


def spread_chart(chart: pl.DataFrame, metric: str, units: Units, measure: str) -> Any:
    """`measure` names what the column `spread` holds."""
    unit = WITH_YIELD[metric].unit
    names = {"spread_centre": "Centre line", "spread_upper_limit": "Control limit"}
    rows = _placed(chart).with_columns(value="spread").with_columns(c("value", *names) * units.scale(unit))
    title = units.title(measure, unit)
    x, y = _batch_axis(rows, _MOST_LABELS // 2), alt.Y("value:Q", title=title)
    return alt.layer(_lines(rows, x, y, names), *_points(rows, x, y, ["spread"], title), title="Spread", height=290)


def memory_chart(chart: pl.DataFrame, rule: str, cusum_limit: float) -> Any:
    """The EWMA, or the larger cumulative sum with its sign."""
    cusum = pl.when(c("cusum_high") >= c("cusum_low")).then("cusum_high").otherwise(-c("cusum_low"))
    value, limit, heading = {
        "ewma": (c("ewma"), c("ewma_limit"), "Moving average (EWMA): shows slow drifts"),
        "cusum": (cusum, pl.lit(cusum_limit), "Cumulative sum (CUSUM): shows sudden shifts"),
    }[rule]
    rows = _placed(chart).with_columns(value=value, high=limit, low=-limit)
    title = "Distance from the centre [sigma]"
    x, y = _batch_axis(rows, _MOST_LABELS // 2), alt.Y("value:Q", title=title)
    lines = _lines(rows, x, y, dict.fromkeys(("high", "low"), "Control limit"))
    return alt.layer(lines, *_points(rows, x, y, [rule], title), title=heading, height=290)


def yield_chart(batches: pl.DataFrame) -> Any:
    """First-pass yield with its interval, and final yield where a retest changed it."""
    rows = _placed(batches.filter(c("decided_units") > 0)).drop("tested_at")
    x = _batch_axis(rows, _MOST_LABELS // 2)
    y = alt.Y("value:Q", title="Yield [%]", scale=alt.Scale(domain=[0, 100], padding=8))
    first, final = "First pass, with 95 % interval", "Final, after retests"
    differs = c("final_passes") != c("first_passes")
    points = pl.concat(
        [
            rows.with_columns(value="first_pass_yield_pct", kind=pl.lit(first)),
            rows.filter(differs).with_columns(value="final_yield_pct", kind=pl.lit(final)),
        ]
    )
    tips = [alt.Tooltip("batch_label:N", title="Batch"), alt.Tooltip("decided_units:Q", title="Pumps judged")]
    tips.append(alt.Tooltip("undecided_units:Q", title="Pumps undecided"))
    colours = alt.Scale(domain=[first, final], range=[BLUE, PALETTE[1]])
    shapes = alt.Scale(domain=[first, final], range=["circle", "triangle-up"])
    return alt.layer(
        alt.Chart(rows.with_columns(value="first_pass_yield_low_pct"))
        .mark_rule(color=BLUE, opacity=0.25)
        .encode(x, y, y2="first_pass_yield_high_pct:Q"),
        alt.Chart(points)
        .mark_point(filled=True, size=45, opacity=1)
        .encode(
            x,
            y,
            color=alt.Color("kind:N", scale=colours, title=None),
            shape=alt.Shape("kind:N", scale=shapes, title=None),
            tooltip=[*tips, alt.Tooltip("value:Q", title="Yield [%]", format=".1f")],
            **linked(points),
        ),
        title="Yield of each batch",
        height=290,
    )
