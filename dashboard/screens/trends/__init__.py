"""One model from batch to batch: control chart, changes with their causes, yield and capability."""

from functools import partial
from typing import Any

import polars as pl
import streamlit as st

from dashboard.charts import control
from dashboard.charts.conformance import capability_histogram, pareto_chart
from dashboard.content.blocks import Charts
from dashboard.content.columns import Column, filled
from dashboard.screens import Screen, Visit
from dashboard.screens.trends.changes import choose_change, show_causes, show_change, show_touched_units
from dashboard.widgets.address import choose
from dashboard.widgets.drawing import draw
from dashboard.widgets.fleets import choose_period
from dashboard.widgets.production import YIELD_COLUMNS, batch_column, choose_model, models_with_batches, with_urls
from dashboard.widgets.tables import table
from dashboard.widgets.text import caption, chart, facts, heading, notice
from transforms.statistics.control.baselines import RECENTRING_BATCHES
from transforms.statistics.diagnosis.wording import counted
from transforms.statistics.metrics import WITH_YIELD, YIELD
from warehouse.queries import trends
from warehouse.queries.trends import Trend

c = pl.col
_ALL = "All"
_FEW_UNITS = 30


def show(visit: Visit) -> None:
    heading("Batch trends", 1)
    models = models_with_batches(visit)
    if models.is_empty():
        return
    boxes = st.columns([3, 3, 4, 2, 3, 3])
    with boxes[0]:
        families = [_ALL, *sorted(models["family"].drop_nulls().unique())]
        family = choose("Family", families, "family", clears=("model", "metric", "rig", "since"))
    with boxes[1]:
        model = choose_model(models if family == _ALL else models.filter(family=family), ("metric", "rig", "since"))
    metrics, rigs = visit.ask(trends.metrics_and_rigs, model)
    with boxes[2]:
        metric = choose("Measure", metrics, "metric", text=lambda name: WITH_YIELD[name].label, clears=("since",))
    with boxes[3]:
        rig = choose("Rig", ["", *rigs], "rig", text=lambda name: name or _ALL) or None
    start, end = choose_period(boxes[4:])
    change = choose_change(visit, model, metric, start, end)
    around = change["last_batch_no"] if change and not (start or end) else None
    trend = visit.ask(trends.read_trend, model, metric, visit.settings.batches, rig, start, end, around)
    if trend.batches.is_empty():
        notice("No batch of this model was tested on that rig in those days. Widen the filters.")
        return
    if change:
        show_change(visit, change)
    link = partial(with_urls, url=lambda row: visit.url("batch", model=model, batch=row["batch"]))
    _show_chart(visit, trend, link(trend.chart), metric, rig, change)
    if change:
        show_causes(visit, change)
    _show_yield(trend, link(trend.batches))
    if metric != YIELD and trend.chart.height:
        _show_capability(visit, trend, metric)
    if change:
        show_touched_units(visit, change)
    if metric != YIELD:
        _show_other_charts(visit, link(trend.chart), metric)
    _show_batches(visit, trend, model, metric)


def _tolerances(trend: Trend) -> tuple[float | None, ...]:
    return (
        trend.capability.select("lower_tolerance", "upper_tolerance").row(0)
        if trend.capability.height
        else (None, None)
    )


def _show_chart(
    visit: Visit,
    trend: Trend,
    rows: pl.DataFrame,
    metric: str,
    rig: str | None,
    change: dict[str, Any] | None,
) -> None:
    needed = visit.settings.batches.baseline_batches
    if rows.is_empty():
        notice("No unit here has this measure. It needs a rating in the catalogue, and readings at the rated flow.")
        return
    if trend.baseline_count < needed:
        words = f"Limits need {needed} batches; this chart has {trend.baseline_count}, so nothing can alarm."
        notice(words, "warning", title="Too few batches for control limits")
    elif rows["centre"][-1] is None:
        notice(
            f"The rating changed. Limits return after {RECENTRING_BATCHES} batches under the new one.",
            "warning",
        )
    elif not change:
        notice("No batch here has alarmed on this measure.", "success")
    notes = trend.notes.with_columns(label=pl.format("({})", pl.int_range(1, pl.len() + 1)))
    marks = notes.select("batch", "label", "note")
    if change and change["batches"] > 1:
        onset = {"batch": change["first_batch"], "label": "Began", "note": "The change began about here."}
        marks = pl.concat([marks, pl.DataFrame(onset)])
    chart(control.control_chart(rows, metric, visit.units, tolerances=_tolerances(trend), notes=marks))
    sentences = ["Click a point to open its batch."]
    if rows["centre"].count():
        sentences.append(
            f"Control limits show how far chance alone moves a batch, going by the first {needed}. "
            "They are wider for small batches, and are not the tolerance."
        )
    if rig:
        sentences.append(f"Points are the units on rig {rig}; signals are those of whole batches.")
    if trend.batch_count > trends.CHARTED_BATCHES:
        sentences.append(f"{trends.CHARTED_BATCHES} of {trend.batch_count:,} batches are shown; give days for others.")
    events = [f"{row['label']} {row['day'] or ''}: {row['note']}" for row in notes.iter_rows(named=True)]
    caption("\n".join([" ".join(sentences), *events]))


def _show_yield(trend: Trend, batches: pl.DataFrame) -> None:
    heading("Yield and failures")
    if not batches["decided_units"].sum():
        caption("No unit here has passed or failed. Add the model's rating to the catalogue.")
        return
    left, right = st.columns(2)
    with left:
        chart(control.yield_chart(batches))
    with right:
        if trend.failures.height:
            chart(pareto_chart(trend.failures))
        else:
            caption("No unit failed its first test.")


def _show_capability(visit: Visit, trend: Trend, metric: str) -> None:
    heading("Capability")
    if trend.capability.is_empty():
        caption("Capability needs a tolerance on this measure, and at least two units.")
        return
    row = trend.capability.row(0, named=True)
    left, right = st.columns(2)
    with left:
        chart(capability_histogram(trend.histogram, metric, _tolerances(trend), visit.units))
    with right:
        facts(
            (name.title(), f"{row[name]:.2f} ({row[f'{name}_low']:.2f} to {row[f'{name}_high']:.2f})")
            for name in ("cp", "cpk", "pp", "ppk")
            if row[name] is not None
        )
        caption(
            f"Of {counted(row['units'], 'unit')} in batches {row['first_batch']} to {row['last_batch']}, "
            "with 95 % "
            "intervals. At 1 the scatter just fits inside the tolerance; 1.33 is the usual aim.\n"
            f"Cpk is what the line could do if all batches were alike (sigma from the {row['estimator']}). "
            "Ppk is what it did (overall standard deviation). Cp and Pp ignore the centring, "
            "and need two tolerances."
        )
        if row["ppk"] is None:
            notice("The units do not differ at all, so capability cannot be worked out.", "warning")
        elif row["units"] < _FEW_UNITS:
            notice("These are few units: go by the intervals.", "warning")
        elif trend.chart.tail(row["batches"])["rules"].count():
            notice("Some of these batches alarmed, so the figures do not predict the next ones.", "warning")


def _show_other_charts(visit: Visit, rows: pl.DataFrame, metric: str) -> None:
    rules, drawn = visit.settings.batches, []
    if rows["spread"].count():
        measure = "Range" if (rules.limits, rules.sigma) == ("textbook", "range") else "Standard deviation"
        drawn.append(
            control.spread_chart(rows, metric, visit.units, "Moving range" if rows["is_individuals"][-1] else measure)
        )
    if "ewma" in rows and rows["ewma"].count():
        drawn += [
            control.memory_chart(rows, rule, rules.cusum_limit) for rule in ("ewma", "cusum") if rule in rules.rules
        ]
    if drawn:
        heading("More control charts")
        draw(visit, [Charts(drawn)])


def _show_batches(visit: Visit, trend: Trend, model: str, metric: str) -> None:
    heading("Batches")
    unit = WITH_YIELD[metric].unit
    figures = trend.chart.select(
        "batch",
        "mean",
        "std_dev" if metric != YIELD else pl.lit(None).alias("std_dev"),
        "lower_limit",
        "upper_limit",
        signals=control.rules_text(c("rules")),
    )
    rows = trend.batches.join(figures, on="batch", how="left").sort("batch_no", descending=True)
    titles = {"mean": "Mean", "std_dev": "Std. dev."} if metric != YIELD else {}
    titles |= {"lower_limit": "Lower control limit", "upper_limit": "Upper control limit"}
    columns = [
        batch_column(visit, model),
        Column("tested_at", "First tested"),
        *YIELD_COLUMNS,
        *(Column(name, title, unit.removesuffix(" of rated"), digits=2) for name, title in titles.items()),
        Column("signals", "Signals"),
    ]
    table(visit, rows, filled(rows, columns), "batches", is_marked=lambda row: bool(row["signals"]))


SCREEN = Screen("trends", "Batch trends", "Production", 20, show, ":material/monitoring:")
