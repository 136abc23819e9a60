"""What is said of one pump, apart from any page."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from dashboard.content.blocks import Block, Notice, Tone
from dashboard.content.columns import Column, time_text
from dashboard.verdicts import LOOKS
from transforms.core.criteria import criterion_name
from transforms.frames import Schema
from transforms.kinds import kinds
from transforms.pumps.status import RETESTS
from warehouse.queries.pump import Story

STATUS_COLUMNS = (Column("status", "The pump now", is_verdict=True), Column("decision", "Decision"))
_STATUSES: dict[str, tuple[str, Tone]] = {
    "conforms": ("Conforms", "success"),
    "failed": ("Failed", "error"),
    "undecided": ("Not decided", "warning"),
    "suspect": ("Suspect", "warning"),
    "unrated": ("Unrated", "info"),
}
DECIDED = {
    "scrap": "Scrapped",
    "concession": "Accepted by concession",
    "void": "Test voided",
    "leave out": "Reading left out",
    "undo scrap": "Scrap undone",
    "undo concession": "Concession undone",
    "undo void": "Void undone",
    "undo leave out": "Reading put back",
    "same pump": "Said to be one pump",
    "different pumps": "Said to be two pumps",
    "serials reused": "Serials of this model said to be used again",
    "came last": "Said to be the last test",
    "confirm": "Test confirmed",
    "new guarantee": "Retest accepted",
    "dismiss": "Unreadable test dismissed",
}
_EVENT: Schema = {
    "moment": pl.Datetime("us"),
    **dict.fromkeys(("event", "test_id", "verdict", "rig", "detail"), pl.String),
    "head_dev_pct": pl.Float64,
    "test_key": pl.Int64,
}


def pump_name(unit: Mapping[str, Any]) -> str:
    return f"Pump {unit['serial']}" if unit["serial"] else f"Pump of test {unit['test_id']}"


def status_notices(story: Story) -> list[Block]:
    unit = story.unit
    status = unit["status"]
    title, tone = _STATUSES[status]
    if unit["status_cause"] in RETESTS:
        title = "Needs a retest"
    sentences = [unit["status_reason"]]
    if status == "failed" and not unit["decision"]:
        sentences.append("Repair it and test it again, scrap it, or accept it by concession.")
    if unit["first_verdict"] == "fail" and status in ("conforms", "suspect"):
        sentences.append("It failed an earlier test.")
    if "fail" in story.replaced["verdict"] and unit["first_verdict"] != "fail":
        sentences.append("A test of it failed until its file was corrected.")
    if story.rig_alarm and status == "failed":
        sentences.append(f"It failed on a faulty rig: {story.rig_alarm}. That error alone does not explain it.")
    blocks: list[Block] = []
    for decision in story.decisions.filter("is_standing").iter_rows(named=True):
        said = f"By {decision['decided_by']}, {time_text(decision['decided_at'])}. {decision['note'] or ''}"
        blocks.append(Notice(said, "error" if unit["decision"] == "scrap" else "warning", DECIDED[unit["decision"]]))
    if not unit["decision"] and story.decisions.filter("is_in_force", decision="concession").height:
        sentences.append("Its concession no longer holds, since a later test speaks against it.")
    return [*blocks, Notice(" ".join(sentences), tone, f"{LOOKS[status].sign} {title}")]


def events(story: Story) -> pl.DataFrame:
    """Its tests in time, each after the versions that it replaced; then the decisions."""
    rows: list[Mapping[str, Any]] = []
    for test in story.tests.iter_rows(named=True):
        for old in story.replaced.filter(test_key=test["test_key"]).iter_rows(named=True):
            detail = f"Replaced by a later version of {test['source_file']}"
            rows.append({**old, "moment": test["tested_at"], "event": "Before a correction", "detail": detail})
        kind = kinds().get(test["test_type"])
        failed = test["failed_criteria"] and ", ".join(map(criterion_name, test["failed_criteria"].split(", ")))
        rows.append(
            {
                **test,
                "moment": test["tested_at"],
                "event": f"{'Retest' if test['is_retest'] else 'Test'}: {kind.label if kind else test['test_type']}",
                "detail": test["void_reason"] or (failed and f"Failed on: {failed}"),
                "test_key": None if test["is_void"] else test["test_key"],
            }
        )
    rows += [
        {
            "moment": decision["decided_at"],
            "event": DECIDED.get(decision["decision"], "Answer undone"),
            "test_id": None if decision["subject"] == "pump" else decision["test_id"],
            "detail": ": ".join(filter(None, (f"By {decision['decided_by']}", decision["note"]))),
        }
        for decision in story.decisions.iter_rows(named=True)
    ]
    return pl.DataFrame([{name: row.get(name) for name in _EVENT} for row in rows], _EVENT)
