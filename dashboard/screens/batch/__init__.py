"""One batch: whether it may ship, its pumps and retests, and its curves against another batch's."""

from dataclasses import replace
from typing import Any

import polars as pl
import streamlit as st

from dashboard.charts.control import rules_text
from dashboard.content.batch_blocks import (
    batch_answer,
    curve_charts,
    lot_decision,
    signal_notice,
    yield_bounds,
    yield_text,
)
from dashboard.content.blocks import Charts
from dashboard.content.columns import Column, filled, time_text
from dashboard.content.pump_story import STATUS_COLUMNS
from dashboard.screens import Screen, Visit
from dashboard.screens.batch.deciding import show_decisions, show_plan
from dashboard.widgets.address import choose, typed
from dashboard.widgets.drawing import draw
from dashboard.widgets.elements import caption, facts, folded, heading, links, notice
from dashboard.widgets.production import (
    FAILED_ON,
    METRIC_COLUMNS,
    choose_model,
    models_with_batches,
    unit_columns,
    with_urls,
)
from dashboard.widgets.report_buttons import batch_report_button
from dashboard.widgets.tables import SHOWN_ROWS, long_table, table
from transforms.core.criteria import criterion_name
from transforms.errors import Refusal
from transforms.statistics.diagnosis.wording import batch_label
from transforms.statistics.metrics import METRICS, WITH_YIELD
from warehouse.queries import batch as queries
from warehouse.queries.pump_test import read_dossier

c = pl.col
_MOST_LISTED = 300


def show(visit: Visit) -> None:
    title = st.container(horizontal=True, vertical_alignment="center")
    models = models_with_batches(visit)
    if models.is_empty():
        with title:
            heading("Batch", 1)
        return
    boxes = st.columns(3)
    with boxes[0]:
        model = choose_model(models, ("batch", "against"))
    names = visit.ask(queries.batch_names, model)
    with boxes[1]:
        batch = _choose_batch("Batch", names, "batch", names[0], ("against",))
    place, other = names.index(batch), None
    # The names are latest first. Each of these lists holds the neighbouring batch, or is empty.
    earlier, later = names[place + 1 : place + 2], names[max(place - 1, 0) : place]
    if len(names) > 1:
        with boxes[2]:
            others = [name for name in names if name != batch]
            other = _choose_batch("Compare with", others, "against", (earlier + later)[0], ())
    summary = visit.ask(queries.batch_summary, model, batch)
    is_lot = summary["grouped_by"] == "batch"
    with title:
        heading(f"{model}, batch {batch}" if is_lot else f"{model}, {batch_label(batch).lower()}", 1)
        batch_report_button(visit, model, batch)
    steps = {"Earlier batch": earlier, "Later batch": later}
    addresses = {label: visit.url("batch", model=model, batch=found[0]) for label, found in steps.items() if found}
    signals = visit.ask(queries.batch_signals, model, batch)
    draw(visit, [batch_answer(summary), *lot_decision(summary), *signal_notice(signals)])
    _show_summary(summary)
    links({**addresses, "Trends of this model": visit.url("trends", model=model)})
    if is_lot:
        show_decisions(visit, summary)
    _show_pumps(visit, model, batch)
    _show_curves(visit, model, batch, other)
    if is_lot:
        show_plan(visit, summary)
    with folded("Statistics"):
        draw(visit, yield_bounds(summary))
        _show_signals(visit, model, signals)
        _show_figures(visit, model, batch, other)


def _choose_batch(label: str, names: list[str], key: str, default: str, clears: tuple[str, ...]) -> str:
    """From a list, or by name where a list would be too long."""
    if len(names) <= _MOST_LISTED:
        return choose(label, names, key, default=default, text=batch_label, clears=clears)
    name = typed(label, key, placeholder=batch_label(default), clears=clears) or default
    if name not in names:
        name = next((each for each in names if batch_label(each) == name), name)
    if name not in names:
        raise Refusal(f'{label}: this model has no other batch "{name}". The trends page lists its batches.')
    return name


def _show_summary(batch: dict[str, Any]) -> None:
    figures = {
        "Pumps": f"{batch['units']:,}",
        "First-pass yield": yield_text(batch, "first_pass_yield"),
        "Final yield": yield_text(batch, "final_yield"),
        "Retests": f"{batch['retests']:,}",
        "First tested": batch["first_tested_at"] and time_text(batch["first_tested_at"]),
    }
    facts([(name, value) for name, value in figures.items() if value], is_large=True)


def _show_signals(visit: Visit, model: str, signals: pl.DataFrame) -> None:
    if signals.is_empty():
        return
    heading("Signals")
    labels = {name: metric.label for name, metric in WITH_YIELD.items()}
    rows = signals.with_columns(label=c("metric").replace(labels), why=rules_text(c("rules")))

    def trend(row: Any) -> str:
        return visit.url("trends", model=model, metric=row["metric"], since=row["first_batch"])

    columns = [Column("label", "Measure", link=trend), Column("direction", "Is"), Column("why", "Rules")]
    table(visit, rows, filled(rows, [*columns, Column("cause", "Cause")]), "signals")


def _show_curves(visit: Visit, model: str, batch: str, other: str | None) -> None:
    heading("Curves")
    curves = visit.ask(queries.batch_curves, model, batch)
    dossier = visit.ask(read_dossier, curves["test_key"][0]) if curves.height else None
    if dossier is None:
        notice("No test of this batch has curves against flow.")
        return
    others = visit.ask(queries.batch_curves, model, other) if other else pl.DataFrame()
    urls = with_urls(curves.select("test_key").unique(), lambda row: visit.url("test", key=row["test_key"]))
    visit = replace(visit, units=visit.units.for_kind(dossier.kind.name))
    curves = curves.join(urls, on="test_key", maintain_order="left")
    draw(visit, [Charts(curve_charts(curves, others, dossier, visit.settings.judging, visit.units))])
    sentences = ["Each pump's first test, corrected to the rated speed. Click a curve to open its test."]
    if curves["is_reading"].any():
        sentences.append("A test of one or two flows is drawn as dots.")
    if curves["duties"][0] > 1:
        sentences.append("These pumps have different guarantees, so no tolerance is drawn.")
    elif not dossier.rating:
        sentences.append("Pumps with other stages or impellers have other curves.")
    else:
        sentences.append("The shaded band is a guide: the verdict is given at the duty point alone.")
    if curves["total"][0] > queries.DRAWN_UNITS:
        sentences.append(f"Of {curves['total'][0]:,} pumps, the {queries.DRAWN_UNITS} with the least margin are drawn.")
    caption(" ".join(sentences))


def _show_pumps(visit: Visit, model: str, batch: str) -> None:
    heading("Pumps")
    about = [Column("rig", "Rig"), FAILED_ON, Column("void_reason", "Voided because")]
    long_table(
        visit,
        queries.batch_units,
        (model, batch),
        [
            *unit_columns(visit),
            *STATUS_COLUMNS,
            Column("first_verdict", "First verdict", is_verdict=True),
            *about,
            *METRIC_COLUMNS,
        ],
        "units",
        "",
    )
    if visit.ask(queries.later_tests, model, batch, SHOWN_ROWS).is_empty():
        return
    heading("Retests and other tests")
    columns = [*unit_columns(visit), Column("test_type", "Kind"), Column("is_retest", "Retest")]
    columns += [
        Column("tested_at", "Tested"),
        Column("filed_under", "Filed under"),
        Column("verdict", "Verdict", is_verdict=True),
    ]
    long_table(visit, queries.later_tests, (model, batch), [*columns, *about, METRIC_COLUMNS[0]], "retests", "")


def _show_figures(visit: Visit, model: str, batch: str, other: str | None) -> None:
    rows = visit.ask(queries.compared_metrics, model, batch, other)
    if rows.height:
        heading("Means and spreads")
        labels = {name: visit.units.title(metric.label, metric.unit) for name, metric in METRICS.items()}
        scales = {name: float(visit.units.scale(metric.unit)) for name, metric in METRICS.items()}
        other_name = batch_label(other or "")
        titles = {"mean": "Mean", "std_dev": "Std. dev.", "other_mean": f"Mean of {other_name}"}
        titles |= {"other_std_dev": f"Std. dev. of {other_name}", "difference": "Difference"}
        rows = rows.with_columns(c(*titles) * c("metric").replace_strict(scales), c("metric").replace(labels))
        columns = [Column("metric", "Measure"), Column("units", "Pumps")]
        table(visit, rows, filled(rows, columns + [Column(*pair, digits=2) for pair in titles.items()]), "means")
    criteria = visit.ask(queries.batch_criteria, model, batch)
    if criteria.height:
        heading("Criteria")
        criteria = criteria.with_columns(criterion=pl.Series(map(criterion_name, criteria["criterion"])))
        titles = {"mean": "Mean margin", "std_dev": "Its std. dev.", "least": "Least margin"}
        columns = [
            Column("criterion", "Criterion"),
            Column("units", "Pumps judged"),
            Column("failures", "Failed"),
        ]
        columns += [Column(f"{name}_margin_pct", title, "% of rated", digits=2) for name, title in titles.items()]
        table(visit, criteria, filled(criteria, columns), "criteria")


SCREEN = Screen("batch", "Batch", "Production", 30, show, ":material/inventory_2:")
