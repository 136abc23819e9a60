"""One pump: its status, everything that happened to it, and the decisions that can be taken on it."""

import polars as pl
import streamlit as st

from dashboard.content.blocks import Block, section
from dashboard.content.columns import Column, filled
from dashboard.content.pump_retests import retest_charts
from dashboard.content.pump_story import DECIDED, events, pump_name, status_notices
from dashboard.content.pump_test.trim import trim_advice
from dashboard.screens import Screen, Visit
from dashboard.widgets.certificates import show_pump_certificates
from dashboard.widgets.decisions import decision_form
from dashboard.widgets.drawing import draw
from dashboard.widgets.elements import caption, facts, folded, heading, links, notice
from dashboard.widgets.questions import show_answers
from dashboard.widgets.saving import may_write, signature
from dashboard.widgets.tables import link_to_test, table
from transforms.kinds import kinds
from transforms.statistics.diagnosis.wording import batch_label
from warehouse.queries.pump import Story, pump_story
from warehouse.queries.pump_test import read_dossier
from warehouse.queries.worklist import open_questions

_MOST_KEY_DIGITS = 18
_MOST_RETESTS = 3  # more curves than this cannot be told apart
# An undo repeats these columns of its decision.
_REPEATED = {
    "Model": "model",
    "Serial": "serial",
    "Test ID": "test_id",
    "Tested at": "tested_at",
    "Record key": "record_key",
    "Other test ID": "other_test_id",
    "Other record key": "other_record_key",
}


def show(visit: Visit) -> None:
    key = st.query_params.get("key", "")
    is_key = key.isdecimal() and len(key) <= _MOST_KEY_DIGITS
    story = visit.ask(pump_story, int(key)) if is_key else None
    if story is None:
        heading("Pump", 1)
        notice("No pump is on record at this address." if key else "Find a pump by its serial to see its story.")
        links({"Find a pump": visit.url("search")})
        return
    unit = story.unit
    heading(pump_name(unit), 1)
    draw(visit, status_notices(story))
    for question in visit.ask(open_questions, 1, unit["unit_key"]).iter_rows(named=True):
        if may_write(visit):
            show_answers(visit, question, signature(visit))
    pairs = [("Model", unit["model"]), ("Batch" if unit["batch_key"] else "Group", batch_label(unit["batch"] or ""))]
    pairs += [("Order", unit["order_no"]), ("Customer", unit["customer"])]
    batch_url = visit.url("batch", model=unit["model"], batch=unit["batch"])
    facts([pair for pair in pairs if pair[1]], urls={"Batch": batch_url, "Group": batch_url})
    heading("Its story")
    rows = events(story)
    columns = [
        Column("moment", "When"),
        Column("event", "What"),
        Column("test_id", "Test", link=link_to_test(visit)),
        Column("verdict", "Verdict", is_verdict=True),
        Column("head_dev_pct", "Head deviation", "%", digits=1, is_signed=True),
        Column("rig", "Rig"),
        Column("detail", "Details"),
    ]
    table(visit, rows, filled(rows, columns), "story")
    for message in story.findings:
        caption(message)
    draw(visit, _curves(visit, story))
    if story.namesakes:
        links({f"Other pumps with this serial: {story.namesakes:,}": visit.url("search", serial=unit["serial"])})
    show_pump_certificates(visit, unit["test_key"])
    _show_forms(visit, story)


def _curves(visit: Visit, story: Story) -> list[Block]:
    """The trim that the last performance test calls for, and the retests over the first test."""
    sweeps = [kind.name for kind in kinds().values() if kind.is_flow_sweep]
    tests = story.tests.filter(~pl.col("is_void"), pl.col("test_type").is_in(sweeps))
    if tests.height < 2 and "fail" not in tests["verdict"]:
        return []
    keys = tests["test_key"].to_list()
    dossiers = [found for key in (keys[0], *keys[1:][-_MOST_RETESTS:]) if (found := visit.ask(read_dossier, key))]
    units, rules = visit.units, visit.settings.judging
    is_open = story.unit["status"] == "failed" and not story.unit["decision"]
    return [
        *section("Trim", trim_advice(dossiers[-1], units, rules) if dossiers and is_open else []),
        *section("First test and retest", retest_charts(dossiers, units, rules)),
    ]


def _show_forms(visit: Visit, story: Story) -> None:
    unit = story.unit
    choices = {"scrap": "Scrap the pump"}
    if unit["status"] != "conforms":
        choices["concession"] = "Accept by concession"
    if done := unit["decision"]:
        choices.pop(done, None)
        choices[f"undo {done}"] = f"Undo the {done}"
    about = {"Model": unit["model"], "Batch": unit["batch"], "Serial": unit["serial"]}
    with folded("Decide on this pump", is_open=unit["status"] not in ("conforms", "unrated") and not done):
        caption("Neither changes a verdict or a yield. To void a test or leave out a reading, open the test.")
        decision_form(visit, choices, {**about, "Test ID": unit["test_id"], "Tested at": unit["tested_at"]}, key="pump")
    # A voided test has no page of its own, so its void is undone here.
    for void in story.decisions.filter("is_in_force", decision="void").iter_rows(named=True):
        with folded("Undo a void"):
            caption(f"Test {void['test_id']} then counts again.")
            same = {name: void[column] for name, column in _REPEATED.items()}
            decision_form(visit, {"undo void": "Let the test count again"}, same, key=f"void{void['row_id']}")
    answers = story.decisions.filter("is_in_force", ~pl.col("subject").is_in(["pump", "void", "leave out"]))
    for answer in answers.iter_rows(named=True):
        with folded(f"Undo an answer: {DECIDED[answer['decision']].lower()}"):
            same = {name: answer[column] for name, column in _REPEATED.items()}
            undo = {f"undo {answer['decision']}": "Undo this answer"}
            decision_form(visit, undo, same, key=f"answer{answer['row_id']}")


SCREEN = Screen("pump", "Pump", "Production", 45, show, ":material/water_pump:")
