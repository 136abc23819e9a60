"""Runs: whether the warehouse is up to date, what each run did, and which verdicts it changed."""

from dataclasses import asdict

import polars as pl
import streamlit as st

from dashboard.content.columns import Column, filled, time_text
from dashboard.screens import Screen, Visit
from dashboard.widgets.address import choose
from dashboard.widgets.elements import caption, folded, heading, notice, verbatim
from dashboard.widgets.tables import SHOWN_ROWS, VERDICT_CHANGE_COLUMNS, link_to_test, long_table, table
from pipelines.digest.delivery import undelivered
from pipelines.digest.summary import headline
from pipelines.run.basis import awaits_upgrade
from warehouse.queries.data_quality import verdict_changes
from warehouse.storage.run_log import RunRecord, read_runs

c = pl.col
_ALL = "all"
_STARTED_BY = {
    "command": "A command",
    "schedule": "The nightly schedule",
    "sensor": "A new file",
    "dagster": "Dagster's page",
    "browser": "The dashboard",
    "python": "Python",
    "rebuild": "A rebuild",
}
_COUNTS = {
    "files_loaded": "Files loaded",
    "files_quarantined": "Set aside",
    "files_duplicate": "Copies",
    "files_waiting": "Waiting",
    "new_tests": "New tests",
    "new_failures": "New failures",
}


def show(visit: Visit) -> None:
    heading("Runs", 1)
    runs = read_runs(visit.home)[::-1]
    if not runs:
        notice("No run has been made yet. A run reads new files and judges their tests.")
    elif not visit.why_stale():
        last = next((run for run in runs if run.finished_at), runs[0])
        finished = f"Up to date: the last run finished at {time_text(last.finished_at or last.started_at)} UTC"
        notice(f"It brought {headline(last)}.", "success", title=finished)
    if trouble := undelivered(visit.home):
        notice(trouble, "warning", title="A digest has not reached everyone")
    if visit.ask(awaits_upgrade):
        notice("An earlier version of pumplab worked out these results. The next run reads all files again.", "warning")
    _list_runs(visit, runs)

    if visit.ask(verdict_changes, None, 1).height:
        _list_changes(visit, runs)
    if digest := max(visit.home.digests.glob("*.txt"), default=None):
        with folded("Summary of the last run (the digest)"):
            verbatim(digest.read_text(encoding="utf-8", errors="replace"))


def _list_changes(visit: Visit, runs: list[RunRecord]) -> None:
    heading("Changed verdicts")
    caption("Tests that got another verdict after they were first judged.")
    changing = [str(run.run_id) for run in runs if run.changed_verdicts][:SHOWN_ROWS]
    chosen = _ALL
    if changing:
        with st.columns(4)[0]:
            chosen = choose("Run", [_ALL, *changing], "run")
    columns = [
        Column("test_id", "Test", link=link_to_test(visit)),
        Column("model", "Model"),
        Column("serial", "Serial"),
        *VERDICT_CHANGE_COLUMNS,
    ]
    run_id = None if chosen == _ALL else int(chosen)
    long_table(visit, verdict_changes, [run_id], columns, "verdict changes", "No verdict has changed.")


def _list_runs(visit: Visit, runs: list[RunRecord]) -> None:
    def rows(records: list[RunRecord]) -> pl.DataFrame:
        frame = pl.DataFrame([asdict(run) for run in records], schema_overrides={"finished_at": pl.Datetime})
        return frame.with_columns(
            c("message").replace("", None),
            c("files_duplicate", "files_waiting").replace(0, None),  # so that they take room only if there are any
            c("trigger").replace(_STARTED_BY),
            took_s=(c("finished_at") - c("started_at")).dt.total_seconds(),
        )

    if not runs:
        return
    columns = [
        Column("run_id", "Run"),
        Column("started_at", "Started (UTC)"),
        Column("took_s", "Took", "s"),
        Column("trigger", "Started by"),
        Column("status", "Status"),
        *(Column(name, title) for name, title in _COUNTS.items()),
        Column(
            "changed_verdicts",
            "Verdicts changed",
            link=lambda row: visit.url("runs", run=row["run_id"]) if row["changed_verdicts"] else None,
        ),
        Column("message", "Message"),
    ]
    latest = rows(runs[:SHOWN_ROWS])
    table(
        visit,
        latest,
        filled(latest, columns),
        "runs",
        total=len(runs),
        everything=lambda: rows(runs),
        is_marked=lambda row: row["status"] in ("failed", "interrupted"),
    )


SCREEN = Screen("runs", "Runs", "Data", 20, show, ":material/history:")
