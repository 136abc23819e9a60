"""The first page: what is new, what waits for a person, and how every model is doing."""

from datetime import UTC, datetime, time, timedelta
from typing import Any

import polars as pl
import streamlit as st

from dashboard.charts.conformance import FEW_UNITS, batch_strips, heat_map
from dashboard.content.batch_blocks import yield_text
from dashboard.content.columns import Column, filled, time_text
from dashboard.menu import TO_DO
from dashboard.screens import Screen, Visit
from dashboard.screens.odd import odd_columns
from dashboard.screens.worklist import alarm_columns, show_figures
from dashboard.widgets.address import go_to
from dashboard.widgets.alarms import show_alarms
from dashboard.widgets.elements import caption, chart, facts, folded, heading, links, notice, text
from dashboard.widgets.fleets import model_column
from dashboard.widgets.production import FAILED_ON, YIELD_COLUMNS, batch_column, unit_columns, with_urls
from dashboard.widgets.tables import table
from transforms.statistics.diagnosis.wording import counted, listed
from transforms.statistics.metrics import YIELD
from warehouse.queries import overview
from warehouse.queries.peers import odd_pumps
from warehouse.queries.trends import key_of
from warehouse.storage.run_log import read_runs

_MOST_STORIES = 4
_FAILURES, _ODD_PUMPS = 15, 8
_NEWS = {
    "tests": "Tests that arrived",
    "failed_tests": "Of those, failed",
    "inconclusive_tests": "Of those, inconclusive",
    "files_set_aside": "Files set aside",
}


def show(visit: Visit) -> None:
    # An empty home opens on the page that adds data, unless its last run failed: that must be seen here.
    if visit.ask(overview.is_empty) and not _has_last_run_failed(visit):
        go_to("add")
    heading(TO_DO.title, 1)
    lab = visit.ask(overview.lab_summary)
    if not lab["tests"]:
        notice("No tests yet.")
        links({"Add data": visit.url("add"), "Files that did not load": visit.url("worklist", list="files")})
        return
    models = visit.ask(overview.model_yields)
    has_verdicts = bool((models["decided_units"] + models["undecided_units"]).sum())
    _show_news(visit, lab)
    heading("Waiting for you")
    show_figures(visit)
    _show_unrated(visit, lab)
    if not has_verdicts and lab["compared_tests"]:
        heading("Odd pumps")
        _show_odd_pumps(visit, lab)
    _show_alarms(visit, models)
    heading("Production")
    _show_figures(lab, has_verdicts)
    if has_verdicts:
        _show_months(visit)
    _show_models(visit, models)
    if has_verdicts and lab["compared_tests"]:
        with folded("Odd pumps"):
            _show_odd_pumps(visit, lab)
    _show_more(visit)


def _has_last_run_failed(visit: Visit) -> bool:
    runs = read_runs(visit.home)
    return bool(runs) and runs[-1].status == "failed"


def _show_news(visit: Visit, lab: dict[str, Any]) -> None:
    heading("New since yesterday")
    since = datetime.combine(datetime.now(UTC).date() - timedelta(days=1), time())
    news = visit.ask(overview.arrivals, since)
    pairs = [(title, f"{news[name]:,}") for name, title in _NEWS.items() if news[name]]
    if pairs:
        facts(pairs, is_large=True)
    else:
        text("Nothing has arrived.")
    if lab["last_arrival"]:
        caption(f"Data last arrived at {time_text(lab['last_arrival'])} UTC.")


def _show_figures(lab: dict[str, Any], has_verdicts: bool) -> None:
    period = f", last {overview.RECENT_DAYS} days of testing" if lab["latest_test"] else ""
    pairs: list[tuple[str, str | None]] = [(f"Pumps{period}", f"{lab['units']:,}")]
    if has_verdicts:
        pairs += [
            ("First-pass yield", yield_text(lab, "first_pass_yield")),
            ("Final yield", yield_text(lab, "final_yield")),
        ]
    if lab["latest_test"]:
        pairs.append(("Latest test", f"{lab['latest_test']:%Y-%m-%d}"))
    facts(pairs, is_large=True)


def _show_unrated(visit: Visit, lab: dict[str, Any]) -> None:
    if count := lab["unrated_tests"]:
        notice(
            "They have no rating or guarantee, so they count as neither good nor bad, and are in no yield.",
            title=f"No verdict for {count:,} of {counted(lab['tests'], 'test')}",
        )
        ways = {"Add a catalogue, or type a rating": visit.url("add", rating="")}
        if lab["compared_tests"]:
            ways["Get draft ratings from your production"] = visit.url("odd")
        links(ways)


def _show_odd_pumps(visit: Visit, lab: dict[str, Any]) -> None:
    odd = visit.ask(odd_pumps, None, _ODD_PUMPS)
    count = odd["total"][0] if odd.height else 0
    text(
        f"{counted(lab['compared_tests'], 'test')} could be compared with others of the same model. "
        + (f"Far from the others: {count:,}. The worst come first." if count else "None is far from the others.")
    )
    if count:
        table(visit, odd, filled(odd, odd_columns(visit)), "odd pumps")
        links({f"See all {count:,}": visit.url("odd")})


def _show_stories(visit: Visit, state: str) -> None:
    stories = visit.ask(overview.stories).filter(state=state)
    show_alarms(visit, stories.head(_MOST_STORIES), has_links=True, key=state)
    if (rest := stories.slice(_MOST_STORIES)).height:
        table(visit, rest, alarm_columns(visit), f"more {state}")


def _show_alarms(visit: Visit, models: pl.DataFrame) -> None:
    heading("Needs attention")
    states = visit.ask(overview.stories)["state"]
    unwatched = models.filter(state="too few")["model"].to_list()
    if "act" in states:
        _show_stories(visit, "act")
    elif len(unwatched) < models.height:
        notice("No clear new change was found in a model or a rig.", title="No open alarm")
    if unwatched:
        caption(f"Too few tests with a batch or a date to see a change in: {listed(unwatched)}.")
    if count := (states == "watch").sum():
        with folded(f"Keep an eye on ({count})"):
            _show_stories(visit, "watch")
    named = visit.settings.batches.baseline_from
    if unknown := [name for name in named if key_of(name) not in models["model_key"]]:
        notice(f"batches.baseline_from in pumplab.toml names no tested model: {listed(unknown)}.", "warning")


def _show_months(visit: Visit) -> None:
    if (months := visit.ask(overview.monthly_yields)).height:
        heading("First-pass yield by model and month")
        caption(
            f"The share of pumps that passed their first test, in per cent; in brackets if under {FEW_UNITS} pumps. "
            "A ? means that some pumps are undecided."
        )
        with st.container(key="wide"):
            chart(heat_map(with_urls(months, lambda row: visit.url("trends", model=row["model"], metric=YIELD))))


def _show_models(visit: Visit, models: pl.DataFrame) -> None:
    if models.is_empty():
        return
    heading("Models")
    if models.height > overview.MOST_MODELS:
        caption(f"The charts show the {overview.MOST_MODELS} models that were tested last. This table has all.")
    has_verdicts = (models["decided_units"] + models["undecided_units"]).sum()
    counts = YIELD_COLUMNS if has_verdicts else (Column("units", "Pumps"),)
    columns = [
        model_column(visit, "trends"),
        Column("family", "Family"),
        Column("summary", "State"),
        *counts,
        Column("ppk", "Lowest Ppk", digits=2),
        batch_column(visit, title="Latest batch"),
    ]
    table(visit, models, filled(models, columns), "models")
    if has_verdicts:
        caption("The yields in this table are of all tests to date.")
    if models["ppk"].count():
        caption("Ppk is the room that the latest batches leave in the tolerance. Below 1, some fail.")


def _show_more(visit: Visit) -> None:
    if (batches := visit.ask(overview.latest_batches)).height:
        with folded("Latest batches"):
            caption("Click a mark to open its batch.")
            rows = with_urls(batches, lambda row: visit.url("batch", model=row["model"], batch=row["batch"]))
            chart(batch_strips(rows))
    if (failures := visit.ask(overview.latest_failures, _FAILURES)).height:
        columns = [
            Column("tested_at", "Tested"),
            model_column(visit, "trends"),
            batch_column(visit),
            *unit_columns(visit),
            Column("rig", "Rig"),
            FAILED_ON,
            Column("status", "The pump now", is_verdict=True),
        ]
        with folded("Latest failures"):
            table(visit, failures, filled(failures, columns), "latest failures")
    for state, title in (("closed", "Alarms that were dealt with"), ("past", "Earlier changes, now over")):
        if state in visit.ask(overview.stories)["state"]:
            with folded(title):
                _show_stories(visit, state)


SCREEN = Screen("", "Overview", "Production", 10, show, ":material/dashboard:")
