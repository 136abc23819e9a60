"""What waits for a person. A figure is the `total` of the very query that lists its rows."""

from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from typing import NamedTuple

import polars as pl
import streamlit as st

from dashboard.content.columns import Column
from dashboard.menu import TO_DO
from dashboard.reports.certificates.issuing import find_certificate
from dashboard.screens import Screen, Visit
from dashboard.screens.add.results import file_columns
from dashboard.widgets.certificates import show_issued
from dashboard.widgets.doubts import doubt_columns
from dashboard.widgets.elements import caption, heading, links, text
from dashboard.widgets.production import FAILED_ON, Row, batch_column, evidence
from dashboard.widgets.questions import show_questions
from dashboard.widgets.tables import SHOWN_ROWS, link_to_test, long_table
from transforms.pumps.status import QUESTIONS
from warehouse.queries.certificates import certificates_in_doubt
from warehouse.queries.data_quality import files_not_loaded
from warehouse.queries.doubts import data_to_check
from warehouse.queries.overview import open_alarms
from warehouse.queries.worklist import batches_awaiting, open_questions, open_units
from warehouse.storage.connection import Database
from warehouse.writes.register import FOR_BATCH


class Work(NamedTuple):
    title: str
    advice: str
    query: Callable[..., pl.DataFrame]  # as `long_table` takes it
    arguments: Sequence[object]
    columns: Callable[[Visit], list[Column]]
    tone: str = "warning"


def _pump_columns(visit: Visit, why: Column) -> list[Column]:
    return [
        Column("pump", "Pump", link=lambda row: visit.url("pump", key=row["test_key"])),
        Column("model", "Model"),
        batch_column(visit),
        Column("test_id", "Test", link=link_to_test(visit)),
        Column("tested_at", "Tested"),
        why,
        Column("trim_to_mm", "Trim impeller to", "mm", 1),
    ]


def _batch_columns(visit: Visit) -> list[Column]:
    counts = {"units": "Pumps", "failed_units": "Failed", "undecided_units": "Undecided", "suspect_units": "Suspect"}
    return [
        batch_column(visit),
        Column("model", "Model"),
        _WHY,
        *(Column(*each) for each in counts.items()),
        Column("last_tested_at", "Last tested"),
    ]


def _certificate_columns(visit: Visit) -> list[Column]:
    def link(row: Row) -> str:
        return visit.url("worklist", list="certificates", number=row["number"])

    names = {"customer": "Customer", "order_no": "Order", "model": "Model", "serial": "Serial", "batch": "Batch"}
    return [
        Column("number", "Certificate", link=link),
        *(Column(*each) for each in names.items()),
        Column("state_reason", "Why"),
    ]


def alarm_columns(visit: Visit) -> list[Column]:
    def link(row: Row) -> str:
        return next(iter(evidence(visit, row).values()))

    return [Column("headline", "Alarm", link=link), Column("detail", "What is known"), Column("since", "Since")]


def _pumps(database: Database, status: str, limit: int | None) -> pl.DataFrame:
    """A pump without a serial still needs something to click."""
    pumps = open_units(database, status, limit, but_for=tuple(QUESTIONS))
    return pumps.with_columns(pump=pl.col("serial").fill_null("No serial"))


_SHOWN_QUESTIONS = 10
_WHY = Column("reason", "Why")
_LISTS = {
    "failed": Work(
        "Pumps that failed",
        "Repair the pump and test it again. Or open it, to scrap it or to accept it by concession.",
        _pumps,
        ["failed"],
        partial(_pump_columns, why=FAILED_ON),
        "error",
    ),
    "certificates": Work(
        "Certificates in doubt",
        "Something has changed since these went out. Withdraw or replace each one, and tell the customer.",
        certificates_in_doubt,
        [],
        _certificate_columns,
        "error",
    ),
    "questions": Work(
        "Questions to answer",
        "The records leave a doubt about these pumps. None of them conforms until someone answers.",
        open_questions,
        [],
        lambda _: [],
    ),
    "retest": Work(
        "Pumps that need a retest",
        "Their tests cannot show whether they conform. Test them again before you ship them.",
        _pumps,
        ["undecided"],
        partial(_pump_columns, why=_WHY),
    ),
    "suspect": Work(
        "Suspect passes",
        "These pumps passed, but their rig read wrong or they failed in a study. Test them again on a good rig.",
        _pumps,
        ["suspect"],
        partial(_pump_columns, why=_WHY),
    ),
    "batches": Work(
        "Batches to decide", "Open a batch to release it or to hold it.", batches_awaiting, [], _batch_columns
    ),
    "alarms": Work(
        "Open alarms",
        "Production or a rig has changed. Open an alarm to see why, and to mark it as dealt with.",
        open_alarms,
        [],
        alarm_columns,
        "error",
    ),
    "data": Work(
        "Data to check",
        "These tests keep their verdicts, but the statistics leave them out. Check the record before the pump.",
        data_to_check,
        [None],
        doubt_columns,
    ),
    "files": Work(
        "Files to fix",
        "These files, or parts of them, are not counted. Click one to fix it.",
        files_not_loaded,
        [["quarantined"], ""],
        file_columns,
    ),
}


def show_figures(visit: Visit, chosen: str | None = None) -> None:
    """A card for each list that has rows, which leads to them."""
    cards = ""
    for name, work in _LISTS.items():
        rows = visit.ask(work.query, *work.arguments, SHOWN_ROWS)
        count = rows["total"][0] if rows.height else 0
        if count or name == chosen:
            cards += (
                f'<a href="{escape(visit.url("worklist", list=name))}" target="_self"'
                f' class="pl-{work.tone if count else "none"}" aria-current="{str(name == chosen).lower()}">'
                f"<strong>{count:,}</strong> {work.title}</a>"
            )
    if cards:
        st.html(f'<nav class="pl-work" aria-label="Worklist">{cards}</nav>')
    else:
        text("Nothing waits for you.")


def show(visit: Visit) -> None:
    """The first page, with one of its lists open."""
    heading(TO_DO.title, 1)
    name = st.query_params.get("list", "")
    name = name if name in _LISTS else "failed"
    if name == "certificates" and (number := st.query_params.get("number")):
        _show_certificate(visit, number)
    show_figures(visit, name)
    work = _LISTS[name]
    heading(work.title)
    caption(work.advice)
    if name == "questions":
        _show_questions(visit)
    else:
        long_table(visit, work.query, work.arguments, work.columns(visit), work.title.lower(), "There are none.")


def _show_certificate(visit: Visit, number: str) -> None:
    certificate = visit.ask(find_certificate, number)
    show_issued(visit, certificate)
    if certificate["test_key"] is None:
        return
    if certificate["kind"] == FOR_BATCH:
        url = visit.url("batch", model=certificate["model"], batch=certificate["batch"])
        links({"Open the batch, to see why or to replace the certificate": url})
    else:
        links(
            {"Open the pump, to see why or to replace the certificate": visit.url("pump", key=certificate["test_key"])}
        )


def _show_questions(visit: Visit) -> None:
    questions = visit.ask(open_questions, _SHOWN_QUESTIONS)
    if questions.is_empty():
        text("There are none.")
        return
    show_questions(visit, questions)
    if (more := questions["total"][0] - questions.height) > 0:
        caption(f"{more:,} more follow when these are answered. A pump's own page also asks its question.")


SCREEN = Screen("worklist", "Worklist", "Production", 15, show, ":material/checklist:")
