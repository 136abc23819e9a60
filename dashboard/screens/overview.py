"""What needs attention this morning, and how every model is doing."""

from typing import Any

import polars as pl

from dashboard.charts.conformance import FEW_UNITS, batch_strips, heat_map
from dashboard.content.batch_blocks import yield_text
from dashboard.content.columns import Column, filled, time_text
from dashboard.screens import Screen, Visit
from dashboard.widgets.fleets import model_column
from dashboard.widgets.production import FAILED_ON, YIELD_COLUMNS, batch_column, show_stories, unit_columns, with_urls
from dashboard.widgets.tables import table
from dashboard.widgets.text import caption, chart, facts, freshness_banner, heading, links, notice
from transforms.statistics.diagnosis.wording import counted, listed
from transforms.statistics.metrics import YIELD
from warehouse.queries import overview
from warehouse.queries.trends import key_of

c = pl.col
_MOST_STORIES = {"act": 12, "watch": 4, "past": 4}
_FAILURES = 15


def show(visit: Visit) -> None:
    heading("Overview", 1)
    freshness_banner(visit)
    lab = visit.ask(overview.lab_summary)
    if not lab["tests"]:
        notice(
            f"No tests yet. Put test files and a catalogue sheet in {visit.home.inbox}, "
            'then run "pumplab ingest". '
            'To look around first, run "pumplab demo".'
        )
        _show_gaps(visit, lab)
        return
    _show_figures(lab)
    models = visit.ask(overview.model_yields)
    _show_attention(visit, models)
    _show_unknown_models(visit, models)
    _show_gaps(visit, lab)
    _show_yields(visit, models)
    heading("Latest failures")
    failures = visit.ask(overview.latest_failures, _FAILURES)
    columns = [
        Column("tested_at", "Tested"),
        model_column(visit, "trends"),
        batch_column(visit),
        *unit_columns(visit),
        Column("rig", "Rig"),
        FAILED_ON,
        Column("final_verdict", "The unit now", is_verdict=True),
    ]
    table(visit, failures, filled(failures, columns), "latest failures", empty="No test has failed.")
    _show_state(visit, "past", "Earlier changes, now over")


def _show_figures(lab: dict[str, Any]) -> None:
    period = f", last {overview.RECENT_DAYS} days of testing" if lab["latest_test"] else ""
    facts(
        [
            (f"Units{period}", f"{lab['units']:,}"),
            ("Their first-pass yield", yield_text(lab, "first_pass_yield")),
            ("Their final yield", yield_text(lab, "final_yield")),
            ("Latest test", lab["latest_test"] and f"{lab['latest_test']:%Y-%m-%d}"),
            ("Data last arrived (UTC)", lab["last_arrival"] and time_text(lab["last_arrival"])),
        ],
        is_large=True,
    )


def _show_state(visit: Visit, state: str, title: str | None) -> int:
    stories = visit.ask(overview.stories).filter(state=state)
    if title and stories.height:
        heading(title, 3 if state == "watch" else 2)
    show_stories(visit, stories.head(_MOST_STORIES[state]))
    if (rest := stories.slice(_MOST_STORIES[state])).height:
        columns = [Column("headline", "And also"), Column("since", "Since"), model_column(visit, "trends")]
        table(visit, rest, columns, f"more to {state}")
    return stories.height


def _show_attention(visit: Visit, models: pl.DataFrame) -> None:
    heading("Needs attention")
    if not _show_state(visit, "act", None):
        if models["has_limits"].any():
            notice("No model shows a clear change, and no rig stands out.", "success", title="✓ Nothing")
        else:
            notice("Nothing so far, but no model has enough batches yet for a change to show.")
    _show_state(visit, "watch", "Keep an eye on")
    if unwatched := models.filter(~c("has_limits"), c("decided_units") > 0)["model"].to_list():
        needed = visit.settings.batches.baseline_batches
        caption(f"Too few batches for control limits, which need {needed}: {listed(unwatched)}.")


def _show_unknown_models(visit: Visit, models: pl.DataFrame) -> None:
    named = visit.settings.batches.baseline_from
    if unknown := [name for name in named if key_of(name) not in models["model_key"]]:
        notice(f"batches.baseline_from in pumplab.toml names no tested model: {listed(unknown)}.", "warning")


def _show_gaps(visit: Visit, lab: dict[str, Any]) -> None:
    gaps = {}
    if lab["files_set_aside"]:
        gaps[f"Set aside, whole or in part: {counted(lab['files_set_aside'], 'file')}"] = visit.url("quality")
    if lab["unrated_tests"]:
        gaps[f"Without a rating, and so outside the yields: {counted(lab['unrated_tests'], 'test')}"] = visit.url(
            "test"
        )
    if gaps:
        links(gaps)


def _show_yields(visit: Visit, models: pl.DataFrame) -> None:
    months, batches = visit.ask(overview.monthly_yields), visit.ask(overview.latest_batches)
    if months.height:
        heading("First-pass yield by model and month")
        caption(
            f"The share of units that passed their first test, in per cent; in brackets if under {FEW_UNITS} units."
        )
        chart(heat_map(with_urls(months, lambda row: visit.url("trends", model=row["model"], metric=YIELD))))
    if batches.height:
        heading("Latest batches")
        caption("Click a mark to open its batch.")
        chart(batch_strips(with_urls(batches, lambda row: visit.url("batch", model=row["model"], batch=row["batch"]))))
    if models.height:
        heading("Models")
        if models.height > overview.MOST_MODELS:
            caption(f"The charts above show the {overview.MOST_MODELS} models that were tested last.")
        columns = [
            model_column(visit, "trends"),
            Column("family", "Family"),
            Column("batches", "Batches"),
            *YIELD_COLUMNS,
            Column("ppk", "Lowest Ppk", digits=2),
            batch_column(visit, title="Latest batch"),
        ]
        table(visit, models, filled(models, columns), "models")
        if models["ppk"].count():
            caption("Ppk is the room that the latest batches leave in the tolerance. Below 1, some fail.")


SCREEN = Screen("", "Overview", "Production", 10, show, ":material/dashboard:")
