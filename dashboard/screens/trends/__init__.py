"""One model from batch to batch: has it changed, since when, and why?"""

from functools import partial

import polars as pl
import streamlit as st

from dashboard.charts import control
from dashboard.screens import Screen, Visit
from dashboard.screens.trends import details
from dashboard.screens.trends.changes import Change, choose_change, show_affected_pumps, show_causes, show_change
from dashboard.widgets.address import choose
from dashboard.widgets.alarms import show_alarms, show_decisions
from dashboard.widgets.doubts import say_left_out
from dashboard.widgets.elements import caption, chart, folded, notice
from dashboard.widgets.fleets import choose_period
from dashboard.widgets.parts import open_model
from dashboard.widgets.production import models_with_batches, with_urls
from transforms.statistics.control.baselines import LEAST_BATCHES, LEAST_UNITS, RECENTRING_BATCHES
from transforms.statistics.diagnosis.wording import batch_noun, counted
from transforms.statistics.doubt import RIG
from transforms.statistics.metrics import PEER_METRICS, WITH_YIELD, YIELD
from warehouse.queries import trends
from warehouse.queries.trends import Trend

c = pl.col
_ALL = "All"
_GROUPINGS = {
    "day": "These tests name no batch, so they are grouped by day.",
    "file order": "These tests name no batch and no date, so they are grouped in the order of their files.",
    "stated order": "These tests name no batch and no date, so they are in the order that the settings give.",
}


def show(visit: Visit) -> None:
    models = visit.ask(trends.batch_models)
    of_family = models.filter(family=st.query_params.get("family", ""))
    model = open_model(visit, "trends", pl.concat([of_family, models])["model"].first())  # type: ignore[arg-type]
    if models_with_batches(visit).is_empty():
        return
    if model not in models["model"]:
        notice(f"No pump of {model} has been tested, so it has no trend. Its catalogue curve is under Curves.")
        return
    boxes = st.columns([4, 2, 3, 3])
    metrics, rigs = visit.ask(trends.metrics_and_rigs, model)
    state, stories = visit.ask(trends.model_state, model), visit.ask(trends.stories_of, model)
    with boxes[0]:
        labels = {name: WITH_YIELD[name].label for name in metrics}
        metric = choose(
            "Measure", metrics, "metric", default=state["metric"], text=labels.__getitem__, clears=("since",)
        )
    with boxes[1]:
        rig = choose("Rig", ["", *rigs], "rig", text=lambda name: name or _ALL) or None
    start, end = choose_period(boxes[2:])

    show_alarms(visit, stories)
    if stories.is_empty():
        notice("", "success" if state["state"] == "stable" else "warning", title=f"{model}: {state['summary'].lower()}")
    say_left_out(visit, models.filter(model=model), shown=RIG)
    place_of_chart = st.container()
    change = choose_change(visit, model, metric, start, end)
    around = change["last_batch_no"] if change and not (start or end) else None
    trend = visit.ask(trends.read_trend, model, metric, visit.settings.batches, rig, start, end, around)
    if trend.batches.is_empty():
        notice("No batch of this model was tested on that rig in those days. Widen the filters.")
        return
    link = partial(with_urls, url=lambda row: visit.url("batch", model=model, batch=row["batch"]))
    with place_of_chart:
        _show_chart(visit, trend, link(trend.chart), metric, rig, change)
    if change:
        if stories.filter(metric=metric, first_batch=change["first_batch"]).is_empty():
            show_change(visit, change)
        with folded("Possible causes"):
            show_causes(visit, change)
        with folded("Affected pumps"):
            show_affected_pumps(visit, change)
    if trend.batches["decided_units"].sum():
        with folded("Yield and failures"):
            details.show_yield(trend, link(trend.batches))
    if metric != YIELD and trend.chart.height:
        if trend.capability.height:
            with folded("Capability"):
                details.show_capability(visit, trend, metric)
        details.show_other_charts(visit, link(trend.chart), metric)
    with folded("Batches"):
        details.show_batches(visit, trend, model, metric)
    show_decisions(visit, model)


def _about_limits(visit: Visit, trend: Trend, last: dict[str, object]) -> str:
    needed, noun = visit.settings.batches.baseline_batches, batch_noun(last)
    has = f"this chart has {counted(trend.baseline_count, noun)}"
    if last["grouped_by"] == "file order":
        return (
            "That may not be their order in time, so there are no limits and nothing can alarm. Add dates, or set "
            'undated_order under [batches] in the settings: "rows", or the name of a column that counts up.'
        )
    if last["centre"] is None and last["phase_place"] != last["line_place"]:
        return f"The rating changed. Limits return after {counted(RECENTRING_BATCHES, noun)} under the new one."
    if last["centre"] is None:
        return f"Limits need {counted(LEAST_BATCHES, noun)} and {LEAST_UNITS} pumps; {has}, so nothing can alarm."
    if last["is_provisional"]:
        return f"The limits are provisional: {has}, and they can move until it has {needed}."
    return f"Control limits show how far chance alone moves a {noun}. They are not the tolerance."


def _show_chart(
    visit: Visit, trend: Trend, rows: pl.DataFrame, metric: str, rig: str | None, change: Change | None
) -> None:
    if rows.is_empty():
        notice("No pump here has this measure. It needs a rating, and readings near the rated flow.")
        return
    notes = trend.notes.with_columns(label=pl.format("({})", pl.int_range(1, pl.len() + 1)))
    marks = notes.select("batch", "label", "note")
    if change and change["batches"] > 1:
        onset = {"batch": change["first_batch"], "label": "Began", "note": "The change began about here."}
        marks = pl.concat([marks, pl.DataFrame(onset)])
    tolerances, last = details.tolerances(trend), rows.row(-1, named=True)
    chart(control.control_chart(rows, metric, visit.units, tolerances=tolerances, notes=marks, singles=trend.units))
    sentences = [_GROUPINGS[way] for way in _GROUPINGS if way in rows["grouped_by"]]
    sentences.append(_about_limits(visit, trend, last))
    if metric != YIELD:
        sentences.append("Grey dots are single pumps.")
    if metric in PEER_METRICS:
        sentences.append("Peers are this model's other pumps, taken to the same stages, impeller and speed.")
    sentences.append(f"Click a point to open its {batch_noun(last)}.")
    if rig:
        sentences.append(f"Points are the pumps on rig {rig}; alarms are those of all rigs together.")
    if trend.batch_count > trends.CHARTED_BATCHES:
        sentences.append(f"{trends.CHARTED_BATCHES} of {trend.batch_count:,} are shown; give days for others.")
    events = [f"{row['label']} {row['day'] or ''}: {row['note']}" for row in notes.iter_rows(named=True)]
    caption("\n".join([" ".join(sentences), *events]))


SCREEN = Screen("trends", "Batch trends", "Production", 20, show, ":material/monitoring:")
