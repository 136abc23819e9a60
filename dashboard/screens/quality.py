"""Data quality: files set aside, findings, and tests that no longer count."""

from collections.abc import Mapping
from typing import Any

import polars as pl
import streamlit as st

from dashboard.content.columns import Column
from dashboard.screens import Screen, Visit
from dashboard.widgets.address import choose, typed
from dashboard.widgets.tables import link_to_test, long_table, table
from dashboard.widgets.text import caption, facts, heading
from warehouse.queries import data_quality as queries

_ALL = "all"
_SEEN = Column("seen_at", "Received (UTC)")


def show(visit: Visit) -> None:
    heading("Data quality", 1)
    counts, kinds = visit.ask(queries.counts), visit.ask(queries.kinds_of_finding)
    figures = {
        "Files loaded": counts.get("loaded", 0),
        "Files set aside": counts.get("quarantined", 0),
        "Files partly set aside": counts["partly"],
        "Warnings": kinds.filter(severity="warning")["findings"].sum(),
        "Tests voided": counts.get("voided", 0),
        "Tests superseded": counts.get("superseded", 0),
    }
    facts(((name, f"{count:,}") for name, count in figures.items()), is_large=True)
    with st.columns(2)[0]:
        find = typed("Find", "find", placeholder="Part of a file name, test ID or message")
    nothing = "None that matches." if find else "None."

    heading("Files set aside")
    caption("What is wrong in these files is in no figure here. Mend the file, and the next run loads it.")
    columns = [
        Column("path", "File"),
        Column("reason", "Cause and remedy"),
        Column("test_count", "Tests loaded"),
    ]
    long_table(visit, queries.files_not_loaded, [["quarantined"], find], [*columns, _SEEN], "set aside", nothing)

    heading("Findings")
    _findings(visit, kinds, find, nothing)

    heading("Tests that no longer count")
    caption("Voided by the lab, or superseded or withdrawn by a corrected file. They stay on record.")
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

    heading("Duplicate and ignored files")
    columns = [Column("path", "File"), Column("status", "Status"), Column("reason", "Reason"), _SEEN]
    long_table(visit, queries.files_not_loaded, [["duplicate", "ignored"], find], columns, "skipped", nothing)


def _findings(visit: Visit, kinds: pl.DataFrame, find: str, nothing: str) -> None:
    def words(code: str) -> str:
        return code.replace("_", " ").capitalize()

    def to_row(row: Mapping[str, Any]) -> str | None:
        return row["test_key"] and visit.url("test", key=row["test_key"], row=row["source_row"])

    caption("An error sets data aside. A warning or an info does not.")
    if kinds.height and not find:
        named = kinds.with_columns(kind=pl.Series(map(words, kinds["code"])))
        columns = [
            Column("severity", "Severity"),
            Column("kind", "Kind", link=lambda row: visit.url("quality", kind=row["code"])),
            Column("findings", "Findings"),
            Column("example", "For example"),
        ]
        table(visit, named, columns, "kinds of finding")
    with st.columns(2)[0]:
        code = choose("Kind of finding", [_ALL, *kinds["code"].unique(maintain_order=True)], "kind", text=words)
    columns = [
        Column("severity", "Severity"),
        Column("source_file", "File"),
        Column("sheet", "Sheet"),
        Column("source_row", "Row", link=to_row),
        Column("test_id", "Test", link=link_to_test(visit)),
        Column("remark", "Finding"),
    ]
    long_table(visit, queries.findings, [None if code == _ALL else code, find], columns, "findings", nothing)


SCREEN = Screen("quality", "Data quality", "Data", 10, show, ":material/rule:")
