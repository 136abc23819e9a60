"""One test: its verdict, and everything behind it down to the row of its file."""

from dataclasses import replace
from pathlib import PurePath

import polars as pl
import streamlit as st

from dashboard.content.blocks import Block, Paragraph, Table, known, section
from dashboard.content.columns import Column, filled
from dashboard.content.pump_test import record, results, verdict
from dashboard.content.pump_test.cells import corrections_of
from dashboard.content.pump_test.guarantee import guarantee
from dashboard.content.pump_test.source_text import original, source_lines
from dashboard.content.pump_test.trim import trim_advice
from dashboard.screens import Screen, Visit
from dashboard.verdicts import verdict_text
from dashboard.widgets.address import typed
from dashboard.widgets.certificates import show_pump_certificates
from dashboard.widgets.corrections import correction_form
from dashboard.widgets.decisions import decision_form
from dashboard.widgets.drawing import draw
from dashboard.widgets.elements import caption, download, facts, folded, heading, links, notice, text, verbatim
from dashboard.widgets.report_buttons import report_button
from dashboard.widgets.saving import may_write
from dashboard.widgets.tables import VERDICT_CHANGE_COLUMNS, link_to_test, table
from transforms.errors import Refusal
from transforms.sweeps.bounds import BREAKDOWN
from warehouse.queries.corrections import newest_version
from warehouse.queries.pump_test import Dossier, Record, first_reading_row, newest_tests, read_dossier, retired_tests

_HEAD_LINES, _MOST_LINES = 40, 150
_READINGS = "Readings"
_CORRECTION_COLUMNS = (
    Column("day", "Day"),
    Column("by", "By"),
    Column("row", "Row"),
    Column("cell", "Cell"),
    Column("old", "In the file"),
    Column("new", "Corrected to"),
    Column("reason", "Reason"),
)
_PICKED_BY = {"flow_m3h": "m3/h", "head_m": "m", "power_kw": "kW", "npsh_m": "m"}


def show(visit: Visit) -> None:
    if path := st.query_params.get("file"):
        _show_cells_of_file(visit, path)
        return
    key = _number("key")
    test_id = None if key is not None else st.query_params.get("id", "").strip()
    found = visit.ask(newest_tests, test_id) if test_id else None
    if found is not None and found.height == 1:
        key = found["test_key"][0]
    dossier = None if key is None else visit.ask(read_dossier, key)
    if dossier and "correct" in st.query_params:
        _show_cells_of_test(visit, dossier)
        return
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
        notice("There is no such test. If its file was set aside, Problems, under Data, says why.", "warning")
        links({"Problems with the data": visit.url("quality", find=test_id)})
    for row in retired.head(5).iter_rows(named=True):
        reason = f" Reason: {row['void_reason']}" if row["void_reason"] else ""
        words = f'Test "{row["test_id"]}" of {row["source_file"]} is {row["state"]} and no longer counts.'
        notice(words + reason, "warning")
        if row["replaced_by"]:
            links({"The test that replaced it": visit.url("test", key=row["replaced_by"])})
        if row["state"] == "voided":
            links({"The pump": visit.url("pump", key=row["test_key"])})
            with folded("Take the void back"):
                choice = {"undo void": "Count this test again"}
                decision_form(visit, choice, _about(row), key=f"undo_{row['test_key']}")


def _show_cells_of_file(visit: Visit, path: str) -> None:
    """For a test that was set aside, and so has no page."""
    heading("Correct a cell", 1)
    files = visit.ask(newest_version, path)
    if files.is_empty():
        notice("No such file is on record.", "warning")
        return
    sheet = st.query_params.get("sheet") or None
    facts([("File", path), *([("Sheet", sheet)] if sheet else [])])
    correction_form(visit, files.row(0, named=True), sheet, _number("row") or 1)


def _show_cells_of_test(visit: Visit, dossier: Dossier) -> None:
    test, own_rows = dossier.test, dossier.readings["source_row"].drop_nulls().to_list()
    heading("Correct a cell", 1)
    urls = {"Test": visit.url("test", key=test["test_key"])}
    facts([("Test", test["test_id"]), ("File", test["source_file"])], urls=urls)
    correction_form(visit, dossier.file, test["sheet"], _number("row") or test["source_row"] or 1, own_rows)


def _corrections(visit: Visit, dossier: Dossier) -> list[Block]:
    """Every correction of the test's cells, also those that were undone or have been corrected again."""
    test, rows = dossier.test, set(dossier.readings["source_row"])
    names = {test["serial"], test["test_id"]} - {None}
    own = [
        {"day": each.day, "by": each.by, "row": each.row, "cell": each.heading, "old": each.old, "reason": each.reason}
        | {"new": "(undone)" if each.is_undo else each.new}
        for each in visit.ask(corrections_of, test["source_file"])
        if each.sheet == test["sheet"] and (each.test_name in names or each.new in names or each.row in rows)
    ]
    return [Table("corrections", pl.DataFrame(own), _CORRECTION_COLUMNS)] if own else []


def _show_test(visit: Visit, dossier: Dossier) -> None:
    test, units, row = dossier.test, visit.units, _number("row")
    with st.container(horizontal=True, vertical_alignment="center"):
        heading(f"Test {test['test_id']}", 1)
        report_button(visit, dossier)
    dossier = verdict.worded_for_page(dossier)  # after the buttons: a PDF has the same words wherever it is made
    draw(
        visit,
        [
            verdict.verdict_notice(dossier, units),
            *verdict.warnings(dossier),
            *verdict.other_failures(dossier),
            *record.corrections(dossier),
        ],
    )
    urls = {"Serial": visit.url("pump", key=test["test_key"]), "Rig": visit.url("rigs")}
    urls["This pump"] = urls["Serial"]
    if test["model"]:
        urls["Model"] = visit.url("trends", model=test["model"])
        urls["Batch"] = visit.url("batch", model=test["model"], batch=test["batch"])
    status = [("This pump", verdict_text(dossier.unit_status))] if dossier.unit_status else []
    facts([pair for pair in (*status, *record.identity(dossier, units).pairs) if pair[1]], urls=urls)
    links({"Correct a cell": visit.url("test", key=test["test_key"], correct="cell", row=row)})
    if row is not None:
        heading("Source")
        _show_source(visit, dossier, row)
    results_first = [
        *section("Trim", trim_advice(dossier, units, visit.settings.judging)),
        *section("Limits", verdict.criteria_table(dossier, units)),
        *section("Results", [*results.key_figures(dossier, units), *results.figures(dossier, units)]),
        *results.charts(dossier, units, visit.settings.judging, hides_steady_speed=True),
    ]
    if (others := dossier.unit_tests).height:
        results_first += section(
            "Other tests of this pump", [Table("other tests", others, _list_columns(visit, others))]
        )
    draw(visit, results_first)
    show_pump_certificates(visit, test["test_key"])
    with folded("Void this test, or leave out a reading"):
        _offer_decisions(visit, dossier)
    for label, blocks in _details(visit, dossier).items():
        if blocks:
            with folded(label, is_open=row is not None and label == _READINGS):
                draw(visit, blocks, lambda cells: row is not None and cells.get("source_row") == row)
    if row is None:
        with folded("Source file"):
            _show_source(visit, dossier, None)


def _details(visit: Visit, dossier: Dossier) -> dict[str, list[Block]]:
    units, changes = visit.units, dossier.verdict_changes
    notes = [Paragraph(line, is_small=True) for line in verdict.findings(dossier, "info")]
    return {
        _READINGS: [
            *section("Points", results.points_table(dossier), 3),
            *section("Raw readings", record.readings(dossier, units), 3),
        ],
        "Guarantee used": guarantee(dossier, units),
        "Method, equations and notes": [*record.assumptions(dossier), *results.equations(dossier, units), *notes],
        "Conditions and instruments": [
            *known(record.surroundings(dossier, units).pairs),
            *section("Also in the file", record.attributes(dossier), 3),
            *section("Instruments", record.instruments(dossier), 3),
        ],
        "Corrections": _corrections(visit, dossier),
        "Verdict changes": [Table("verdict changes", changes, VERDICT_CHANGE_COLUMNS)] if changes.height else [],
    }


def _about(test: Record) -> dict[str, object]:
    """Test ids repeat, so a decision names more than the id."""
    return {
        "Model": test["model"],
        "Serial": test["serial"],
        "Test ID": test["test_id"],
        "Tested at": test["tested_at"],
        "Record key": str(test["test_key"]),
    }


def _offer_decisions(visit: Visit, dossier: Dossier) -> None:
    if not may_write(visit):
        return
    about, units = _about(dossier.test), visit.units
    text("Void the test if it was not done properly. The pump then needs a retest.")
    decision_form(visit, {"void": "Void this test"}, about, key="void")
    counted: dict[int, str] = {}
    left_out: dict[int, str] = {}
    for point in dossier.points.drop_nulls("source_row").head(_MOST_LINES).iter_rows(named=True):
        figures = (units.text(point[name], unit) for name, unit in _PICKED_BY.items() if point[name] is not None)
        chosen = counted if point["left_out"] in (None, BREAKDOWN) else left_out
        chosen[point["source_row"]] = f"Row {point['source_row']}: {', '.join(figures)}"
    if len(counted) > 1:
        text("Leave out a reading that was misread. It stays on record and on the chart, and the test is judged again.")
        decision_form(visit, {"leave out": "Leave out this reading"}, about, key="reading", pick=("Row", counted))
    if left_out:
        decision_form(visit, {"undo leave out": "Count this reading again"}, about, key="back", pick=("Row", left_out))


def _show_source(visit: Visit, dossier: Dossier, row: int | None) -> None:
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
