"""The batch page's forms: release or hold, the lot's size, and the sampling plan."""

from typing import Any

import polars as pl
import streamlit as st

from dashboard.content.batch_blocks import plan_text
from dashboard.content.columns import Column, filled
from dashboard.reports.certificates.issuing import Subject
from dashboard.screens import Visit
from dashboard.widgets.certificates import show_certificates
from dashboard.widgets.decisions import decision_form
from dashboard.widgets.elements import caption, folded, text
from dashboard.widgets.saving import may_write, save_settings, signature
from dashboard.widgets.tables import table
from transforms.statistics.diagnosis.wording import counted
from transforms.statistics.lot_plans import AQLS_PCT, LEVELS, accepted_pct, plan_in_force, step_for
from warehouse.queries.batch import batch_decisions, held_back_pumps

_LOG = (
    Column("decided_at", "When"),
    Column("decision", "Decision"),
    Column("decided_by", "By"),
    Column("note", "Note"),
    Column("lot_size", "Batch size"),
    Column("is_in_force", "Still holds"),
)
_BAD_SHARES_PCT = (0.5, 1, 2, 5, 10, 20)
_USUAL_AQL_PCT = 1.5


def show_decisions(visit: Visit, batch: dict[str, Any]) -> None:
    choices = {"release": "Release the batch", "hold": "Hold the batch"}
    if done := {"released": "release", "held": "hold"}.get(batch["disposition"]):
        del choices[done]
        choices[f"undo {done}"] = f"Undo the {done}"
    held_back, to_confirm = visit.ask(held_back_pumps, batch["model_key"], batch["batch"]), None
    if held_back.height:
        _show_held_back(visit, held_back, is_released=batch["disposition"] == "released")
        if "release" in choices:
            to_confirm = ("release", f"Release it without the {counted(held_back.height, 'pump')} listed above")
    about = {"Model": batch["model"], "Batch": batch["batch"]}
    decision_form(visit, choices, about, key="batch", to_confirm=to_confirm)
    log = visit.ask(batch_decisions, batch["model_key"], batch["batch"])
    if log.height:
        table(visit, log, filled(log, _LOG), "decisions")
    may_issue = held_back.is_empty() and batch["disposition"] not in ("held", "reopened")
    show_certificates(
        visit,
        Subject(model_key=batch["model_key"], batch=batch["batch"]),
        may_issue=may_issue and not batch["unrated_units"],
    )


def _show_held_back(visit: Visit, pumps: pl.DataFrame, *, is_released: bool) -> None:
    if is_released:
        text("The release does not cover these pumps. They stay held back: do not ship them.")
    else:
        text("These pumps do not conform. If you release the batch, they stay held back.")
    columns = [
        Column("pump", "Pump", link=lambda row: visit.url("pump", key=row["test_key"])),
        Column("status", "Status", is_verdict=True),
        Column("status_reason", "Why"),
    ]
    table(visit, pumps, columns, "held back")


def show_plan(visit: Visit, batch: dict[str, Any]) -> None:
    rules = visit.settings.batches
    with folded("Sampling plan and its risk"):
        boxes = st.columns(3)
        level = boxes[0].selectbox(
            "Inspection level", LEVELS, LEVELS.index(rules.inspection_level), key="plan_level", help="II is usual."
        )
        aql_pct = boxes[1].selectbox(
            "AQL [%]",
            AQLS_PCT,
            AQLS_PCT.index(rules.aql_pct or _USUAL_AQL_PCT),
            key="plan_aql",
            help="Acceptance quality limit: a batch with this share of bad pumps is nearly always accepted.",
        )
        known = batch["lot_size"] or batch["units"]
        lot_size = boxes[2].number_input("Pumps in this batch", 1, 10**8, min(known, 10**8), key=f"plan_lot_{known}")
        chosen = rules.model_copy(update={"inspection_level": level, "aql_pct": aql_pct})
        if step := step_for(plan_in_force(chosen), lot_size):
            text(plan_text(lot_size, step.sample_size, step.acceptance_number))
            if step.sample_size < lot_size:
                _show_risks(visit, step.sample_size, step.acceptance_number)
            if step in rules.sampling_plan:
                caption("This is a line of the lab's own plan in pumplab.toml, which comes before level and AQL.")
        caption("Single sampling, normal inspection, as in ISO 2859-1. It cannot stand in for IS 10572.")
        if not may_write(visit):
            return
        if chosen == rules:
            caption("This level and AQL are in use for all batches.")
        else:
            typed_name = signature(visit, "plan")
            if st.button("Use this level and AQL for all batches", key="plan_save"):
                changes = {"batches.inspection_level": level, "batches.aql_pct": aql_pct}
                save_settings(visit, changes, typed_name, then_ingest=True)
        if lot_size != batch["lot_size"]:
            about = {"Model": batch["model"], "Batch": batch["batch"], "Pumps in lot": lot_size}
            decision_form(visit, {"lot size": f"Save {lot_size:,} as the size of this batch"}, about, key="lot")


def _show_risks(visit: Visit, sample_size: int, acceptance_number: int) -> None:
    risks = pl.DataFrame(
        [(float(share), accepted_pct(sample_size, acceptance_number, share)) for share in _BAD_SHARES_PCT],
        ["bad_pct", "accepted_pct"],
        orient="row",
    )
    columns = [
        Column("bad_pct", "Bad pumps in the batch", "%", digits=1),
        Column("accepted_pct", "Such batches that are accepted", "%", digits=1),
    ]
    table(visit, risks, columns, "risk")
