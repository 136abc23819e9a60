"""One test: its verdict, and everything behind it down to the row of its file."""

from dataclasses import replace
from pathlib import PurePath

import polars as pl
import streamlit as st

from dashboard.content.blocks import Block, Paragraph, Table, section
from dashboard.content.columns import Column, filled
from dashboard.content.pump_test import record, results, verdict
from dashboard.content.pump_test.source_text import original, source_lines
from dashboard.screens import Screen, Visit
from dashboard.widgets.address import typed
from dashboard.widgets.drawing import draw
from dashboard.widgets.report_buttons import report_button
from dashboard.widgets.tables import VERDICT_CHANGE_COLUMNS, link_to_test, table
from dashboard.widgets.text import caption, download, facts, heading, links, notice, verbatim
from transforms.errors import Refusal
from warehouse.queries.pump_test import Dossier, first_reading_row, newest_tests, read_dossier, retired_tests

_HEAD_LINES, _MOST_LINES = 40, 150


def show(visit: Visit) -> None:
    key = _number("key")
    test_id = None if key is not None else st.query_params.get("id", "").strip()
    found = visit.ask(newest_tests, test_id) if test_id else None
    if found is not None and found.height == 1:
        key = found["test_key"][0]
    dossier = None if key is None else visit.ask(read_dossier, key)
    if dossier:
        _show_test(replace(visit, units=visit.units.for_kind(dossier.kind.name)), dossier)
        return
    heading("Test", 1)
    typed("Test ID", "id", placeholder="As in the test's file", clears=("key", "row"))
    if found is not None and found.height:
        notice(f'Several tests have the id "{test_id}". Choose one.')
        table(visit, found, _list_columns(visit, found), "tests")
        return
    if test_id or "key" in st.query_params:
        _explain_absence(visit, key, test_id)
    heading("Latest tests")
    latest = visit.ask(newest_tests).head(50)
    table(visit, latest, _list_columns(visit, latest), "tests", empty="No tests have been loaded yet.")


def _number(name: str) -> int | None:
    text = st.query_params.get(name, "")
    return int(text) if text.isdecimal() and len(text) < 19 else None


def _list_columns(visit: Visit, tests: pl.DataFrame) -> list[Column]:
    names = ("tested_at", "test_type", "model", "serial", "batch", "rig", "source_file")
    return [
        Column("test_id", "Test", link=link_to_test(visit)),
        Column("verdict", "Verdict", is_verdict=True),
        *filled(tests, [Column(name, record.title_of(name)) for name in names]),
    ]


def _explain_absence(visit: Visit, key: int | None, test_id: str | None) -> None:
    retired = visit.ask(retired_tests, key, test_id)
    if retired.is_empty():
        notice("There is no such test. If its file was set aside, the data quality page says why.", "warning")
        links({"Data quality": visit.url("quality", find=test_id)})
    for row in retired.head(5).iter_rows(named=True):
        reason = f" Reason: {row['void_reason']}" if row["void_reason"] else ""
        words = f'Test "{row["test_id"]}" of {row["source_file"]} is {row["state"]} and no longer counts.'
        notice(words + reason, "warning")
        if row["replaced_by"]:
            links({"The test that replaced it": visit.url("test", key=row["replaced_by"])})


def _show_test(visit: Visit, dossier: Dossier) -> None:
    test, units, row = dossier.test, visit.units, _number("row")
    with st.container(horizontal=True, vertical_alignment="center"):
        heading(f"Test {test['test_id']}", 1)
        report_button(visit, dossier)
    draw(
        visit,
        [
            verdict.verdict_notice(dossier, units),
            *verdict.warnings(dossier),
            *verdict.other_failures(dossier),
        ],
    )
    urls = {"Serial": visit.url("search", serial=test["serial"]), "Rig": visit.url("rigs")}
    if test["model"]:
        urls["Model"] = visit.url("trends", model=test["model"])
        urls["Batch"] = visit.url("batch", model=test["model"], batch=test["batch"])
    facts(record.identity(dossier).pairs, urls=urls)
    if row is not None:
        _show_source(visit, dossier, row)
    draw(visit, _blocks(visit, dossier), lambda cells: row is not None and cells.get("source_row") == row)
    if row is None:
        _show_source(visit, dossier, None)


def _blocks(visit: Visit, dossier: Dossier) -> list[Block]:
    units, others, changes = visit.units, dossier.unit_tests, dossier.verdict_changes
    drawn = results.charts(dossier, units, visit.settings.judging)
    figures = [*results.key_figures(dossier, units), *results.figures(dossier, units)]
    notes = [Paragraph(line, is_small=True) for line in verdict.remarks(dossier, "info")]
    blocks = [
        *section("Criteria", verdict.criteria_table(dossier, units)),
        *section("Results", [*figures, *drawn, *results.equations(dossier, units)]),
        *section("Points", results.points_table(dossier)),
        *section("Correction and assumptions", [*record.assumptions(dossier), *notes]),
        *section("Raw readings", record.readings(dossier, units)),
        *section("Ambient conditions, vibration and noise", [record.surroundings(dossier, units)]),
        *section("Also in the file", record.attributes(dossier)),
        *section("Rating used", record.rating_facts(dossier.rating, units)),
        *section("Instruments", record.instruments(dossier)),
    ]
    if others.height:
        blocks += section("Other tests of this unit", [Table("unit", others, _list_columns(visit, others))])
    if changes.height:
        blocks += section("Verdict changes", [Table("verdict changes", changes, VERDICT_CHANGE_COLUMNS)])
    return blocks


def _show_source(visit: Visit, dossier: Dossier, row: int | None) -> None:
    heading("Source")
    draw(visit, record.source(dossier))
    own = dossier.readings["source_row"].drop_nulls().head(_MOST_LINES).to_list()
    above = range(1, visit.ask(first_reading_row, dossier.test["file_id"]) or 1)
    wanted = [*above[-_HEAD_LINES:], *sorted(set(own))] if row is None else [row]
    try:
        lines = visit.ask(source_lines, dossier.file, wanted)
    except Refusal as refusal:
        notice(str(refusal), "error")
        return
    if lines.height:
        verbatim("\n".join(f"{number:>6}  {text}" for number, text in lines.iter_rows()))
    elif row is not None:
        caption(f"Row {row} cannot be shown as text. Open the original file to see it.")
    name = PurePath(dossier.file["path"]).name
    download("Original file", lambda: original(visit.home, dossier.file), name, key="original")


SCREEN = Screen("test", "Test", "Production", 35, show, ":material/lab_profile:")
