"""Can the rigs be trusted? Their faults, instruments and gauge studies, and how they compare."""

import polars as pl
import streamlit as st

from dashboard.charts.rigs import rig_means_chart, rig_trend_chart
from dashboard.content.columns import Column, filled
from dashboard.screens import Screen, Visit
from dashboard.screens.rigs.instruments import show_gauges_found_off, show_instruments, today, with_due_state
from dashboard.screens.rigs.studies import show_studies
from dashboard.widgets.address import choose
from dashboard.widgets.alarms import show_alarms, show_decisions
from dashboard.widgets.elements import caption, chart, facts, folded, heading, notice
from dashboard.widgets.fleets import model_column
from dashboard.widgets.production import METRIC_COLUMNS, Row, batch_column, unit_columns
from dashboard.widgets.tables import long_table, table
from transforms.statistics.diagnosis.wording import counted
from transforms.statistics.metrics import METRICS
from warehouse.queries import rigs as queries
from warehouse.queries.overview import MOST_MODELS, stories

c = pl.col
_PERIODS = {
    "30": "Its last 30 days",
    "90": "Its last 90 days",
    "365": "Its last year",
    "all": "All its tests",
}


def show(visit: Visit) -> None:
    heading("Rigs", 1)
    rigs = visit.ask(queries.rig_summaries)
    instruments = with_due_state(visit.ask(queries.instruments), today(visit))
    if rigs.is_empty():
        notice('No test names its rig. Add a line "Rig" to the files, or name it once in a profile.')
        if instruments.height:
            show_instruments(visit, instruments, [])
        show_studies(visit)
        return
    counts = {
        "Rigs": rigs.height,
        "Instruments": instruments.height,
        "Calibrations overdue": instruments.filter(state="Overdue").height,
        "Calibrations due soon": instruments.filter(state="Due soon").height,
    }
    facts([(name, f"{count:,}") for name, count in counts.items() if count], is_large=True)
    faults = visit.ask(stories).drop_nulls("rig")
    show_alarms(visit, faults)
    if faults.is_empty() and visit.ask(queries.tests_with_gauge_off, 1).is_empty():
        _say_none_is_off(rigs.height)
    show_gauges_found_off(visit)
    for fault in visit.ask(queries.rigs_in_doubt).iter_rows(named=True):
        _show_tests(visit, fault)
    show_instruments(visit, instruments, rigs["rig"].to_list())
    show_studies(visit)
    measured = visit.ask(queries.measured_metrics)
    if metrics := [name for name in METRICS if name in measured]:
        _compare(visit, rigs["rig"].to_list(), metrics)
    titles = {"rig": "Rig", "tests": "Tests", "failures": "Failed", "models": "Models", "last_tested_at": "Last test"}
    with folded("All rigs"):
        table(visit, rigs, filled(rigs, [Column(*pair) for pair in titles.items()]), "rigs")
    show_decisions(visit, None)


def _say_none_is_off(count: int) -> None:
    if count > 1:
        notice("No rig is clearly off across several models.", "success")
    else:
        notice("All tests name the same rig, so there is no other to compare it with.")


def _show_tests(visit: Visit, fault: Row) -> None:
    heading(f"Pumps tested on rig {fault['rig']} while it read wrong")
    if fault["suspects"]:
        words = "Without the rig's error they would fail. Test them again on a good rig. They come first here."
        notice(words, "warning", title=f"Suspect: {counted(fault['suspects'], 'pass')}")
    else:
        caption("No pump's pass is in doubt from this error. Those with the least margin come first.")
    if fault["explained_fails"]:
        words = "The rig's error may be why they failed. Do not repair or scrap them yet: test them on a good rig."
        notice(words, "warning", title=f"In doubt: {counted(fault['explained_fails'], 'failure')}")
    columns = [
        *unit_columns(visit),
        Column("verdict", "Verdict", is_verdict=True),
        model_column(visit, "trends"),
        batch_column(visit),
        Column("tested_at", "Tested"),
        *(each for each in METRIC_COLUMNS if each.name == fault["metric"]),
        Column("margin_pct", "Margin", "% of rated", digits=2),
        Column("corrected_margin_pct", "Margin without the error", "% of rated", digits=2),
    ]
    arguments = fault["rig"], fault["since"], fault["until"]
    long_table(visit, queries.tests_on_rig, arguments, columns, f"tests on {fault['rig']}", "None.")


def _compare(visit: Visit, rigs: list[str], metrics: list[str]) -> None:
    heading("Rig against rig")
    left, right = st.columns(2)
    with left:
        metric = choose("Measure", metrics, "metric", text=lambda name: METRICS[name].label)
    with right:
        period = choose("Compare each model over", list(_PERIODS), "days", default="90", text=_PERIODS.__getitem__)
    months = visit.ask(queries.rigs_by_month, metric)
    if months.height:
        chart(rig_trend_chart(months, rigs, metric, visit.units))
        caption(
            "The median over all models that have control limits, each against its own centre line. "
            "A rig that leaves the others is suspect; rigs that move together point to the pumps."
        )
    cells = visit.ask(queries.rigs_by_model, metric, None if period == "all" else int(period))
    shared = cells.drop_nulls("difference")
    if shared.is_empty():
        notice("No model was tested on two rigs in that time. To compare rigs, test some pumps of one model on each.")
        return
    drawn = shared.filter(c("model").rank("dense") <= MOST_MODELS)
    unit = METRICS[metric].unit
    columns = [
        model_column(visit, "trends"),
        Column("rig", "Rig"),
        Column("units", "Pumps"),
        Column("mean", "Mean", unit, digits=2),
        Column("difference", "Against the other rigs", unit, digits=2, is_signed=True),
        Column("difference_reach", "± (95 %)", unit, digits=2),
        Column("differs", "Beyond chance"),
    ]
    rows = shared.with_columns(differs=c("difference").abs() > c("difference_reach"))
    with folded("Each model on each rig"):
        chart(rig_means_chart(drawn, rigs, metric, visit.units))
        table(visit, rows, columns, "rigs by model", is_marked=lambda row: bool(row["differs"]))


SCREEN = Screen("rigs", "Rigs", "Production", 50, show, ":material/compare_arrows:")
