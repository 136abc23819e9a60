"""Data quality: files set aside, findings, and tests that no longer count."""

from collections.abc import Mapping
from typing import Any

import polars as pl
import streamlit as st

from dashboard.content.columns import Column
from dashboard.screens import Screen, Visit
from dashboard.screens.add.results import file_columns
from dashboard.widgets.address import choose, typed
from dashboard.widgets.elements import caption, download, facts, folded, heading, notice
from dashboard.widgets.tables import link_to_test, long_table, table
from expectations.data_docs import data_docs
from warehouse.queries import data_quality as queries
from warehouse.storage.snapshot import Snapshot

_ALL = "all"
_SEEN = Column("seen_at", "Received (UTC)")


def show(visit: Visit) -> None:
    heading("Data quality", 1)
    counts, kinds = visit.ask(queries.counts), visit.ask(queries.kinds_of_finding)
    _answer(counts)
    figures = {
        "Files loaded": counts.get("loaded", 0),
        "Files set aside": counts.get("quarantined", 0),
        "Files partly set aside": counts["partly"],
        "Warnings": kinds.filter(severity="warning")["findings"].sum(),
        "Tests voided": counts.get("voided", 0),
        "Tests replaced": counts.get("superseded", 0),
    }
    facts(((name, f"{count:,}") for name, count in figures.items() if count), is_large=True)
    with st.columns(2)[0]:
        find = typed("Find", "find", placeholder="Part of a file name, test ID or message")
    nothing = "Nothing matches." if find else "None."

    if counts.get("quarantined") or counts["partly"]:
        heading("Files set aside")
        columns = [
            Column("path", "File", link=lambda row: visit.url("add", file=row["path"])),
            Column("reason", "What is wrong, and what to do"),
            Column("test_count", "Tests loaded"),
        ]
        long_table(visit, queries.files_not_loaded, [["quarantined"], find], [*columns, _SEEN], "set aside", nothing)

    heading("Findings")
    _findings(visit, kinds, find, nothing)

    with folded("Tests that no longer count", is_open=bool(find)):
        caption("The lab voided them, or a corrected file replaced them. They stay on record.")
        columns = [
            Column("test_id", "Test", link=link_to_test(visit)),
            Column("state", "State"),
            Column("void_reason", "Reason"),
            Column("last_verdict", "Last verdict", is_verdict=True),
            Column("model", "Model"),
            Column("serial", "Serial"),
            Column("tested_at", "Tested at"),
            Column("source_file", "File"),
        ]
        long_table(visit, queries.retired, [find], columns, "retired tests", nothing)

    if counts.get("dealt with"):
        with folded("Files that were taken off the list", is_open=bool(find)):
            long_table(
                visit,
                queries.files_not_loaded,
                [["dealt with"], find],
                [*file_columns(visit), _SEEN],
                "dealt with",
                nothing,
            )

    with folded("Copies and ignored files", is_open=bool(find)):
        columns = [Column("path", "File"), Column("status", "Status"), Column("reason", "Reason"), _SEEN]
        long_table(visit, queries.files_not_loaded, [["duplicate", "ignored"], find], columns, "skipped", nothing)

    heading("Checks")
    _data_docs(visit)


def _answer(counts: Mapping[str, int]) -> None:
    if count := counts.get("quarantined", 0) + counts["partly"]:
        title = "1 file needs your help" if count == 1 else f"{count:,} files need your help"
        notice("What could not be read is not counted. Click a file's name below to fix it.", "warning", title=title)
    elif counts.get("loaded"):
        notice("No file is set aside.", "success")
    else:
        notice("No file has been loaded yet.")


def _findings(visit: Visit, kinds: pl.DataFrame, find: str, nothing: str) -> None:
    def words(code: str) -> str:
        return code.replace("_", " ").capitalize()

    def to_row(row: Mapping[str, Any]) -> str | None:
        if row["severity"] == "error" and row["test_id"] and not row["test_key"]:
            return visit.url("test", file=row["source_file"], sheet=row["sheet"], row=row["source_row"])
        return row["test_key"] and visit.url("test", key=row["test_key"], row=row["source_row"])

    caption("Data with an error is not counted. Data with a warning is counted, but please look at it.")
    if kinds.height and not find:
        named = kinds.with_columns(kind=pl.Series(map(words, kinds["code"])))
        columns = [
            Column("severity", "Level"),
            Column("kind", "Kind", link=lambda row: visit.url("quality", kind=row["code"])),
            Column("findings", "Findings"),
            Column("example", "For example"),
        ]
        table(visit, named, columns, "kinds of finding")
    with folded("Each finding", is_open=bool(find) or st.query_params.get("kind", _ALL) != _ALL):
        with st.columns(2)[0]:
            code = choose("Kind of finding", [_ALL, *kinds["code"].unique(maintain_order=True)], "kind", text=words)
        columns = [
            Column("severity", "Level"),
            Column("source_file", "File"),
            Column("sheet", "Sheet"),
            Column("source_row", "Row", link=to_row),
            Column("test_id", "Test", link=link_to_test(visit)),
            Column("remark", "Finding"),
        ]
        long_table(visit, queries.findings, [None if code == _ALL else code, find], columns, "findings", nothing)


def _docs_of_run(snapshot: Snapshot, run_id: int) -> str:
    return data_docs(queries.check_results(snapshot, run_id), f"Checks of run {run_id}")


def _data_docs(visit: Visit) -> None:
    runs = visit.ask(queries.checked_runs)
    if not runs:
        caption("No run has checked any data yet.")
        return
    caption("Data Docs list every check that a run made, with its result. They take a few seconds to open.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container(width=160):
            run_id = int(choose("Run", list(map(str, runs)), "run"))
        is_asked = st.button("Open Data Docs")
    if is_asked:
        with st.spinner("Building Data Docs"):
            page = visit.ask(_docs_of_run, run_id)
        download("Save as a file", page.encode, f"Data Docs run {run_id}.html", key="data docs", mime="text/html")
        st.iframe(page, height=600)


SCREEN = Screen("quality", "Data quality", "Data", 10, show, ":material/rule:")
