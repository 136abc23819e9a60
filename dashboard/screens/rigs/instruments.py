"""The rigs' instruments: what is due, the form for a calibration, and what a gauge that was found off has touched."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl
import streamlit as st

from dashboard.content.columns import Column, filled
from dashboard.screens import Visit
from dashboard.widgets import saving
from dashboard.widgets.elements import caption, folded, heading, notice
from dashboard.widgets.tables import link_to_test, long_table, table
from transforms.errors import Refusal
from transforms.sheets.instruments import gauges_found_off, latest_calibrations
from transforms.statistics.diagnosis.wording import counted
from warehouse.queries import rigs as queries
from warehouse.storage.log import CALIBRATE

c = pl.col
_SOON_DAYS = 30  # time enough to book a calibration
_MEASURES = ("flow", "discharge pressure", "suction pressure", "head", "power", "torque", "speed", "current")
_NEW = "A new instrument"
_FOUND_ERROR = "Found error [%]"


def today(visit: Visit) -> dt.date:
    return dt.datetime.now(ZoneInfo(visit.settings.schedule.zone_name)).date()


def with_due_state(instruments: pl.DataFrame, day: dt.date) -> pl.DataFrame:
    """The latest calibration of each instrument, with its `state` where that needs action."""
    days_left = (c("calibration_due").dt.date() - day).dt.total_days()
    state = pl.when(days_left < 0).then(pl.lit("Overdue")).when(days_left <= _SOON_DAYS).then(pl.lit("Due soon"))
    return latest_calibrations(instruments).with_columns(c("calibrated_on", "calibration_due").dt.date(), state=state)


def show_gauges_found_off(visit: Visit) -> None:
    first = visit.ask(queries.tests_with_gauge_off, 1)
    if first.is_empty():
        return
    heading("Gauges that were found off")
    total, in_doubt = first.select("total", "in_doubt").row(0)
    words = f"{counted(total, 'test')} since the calibration before were judged again, without the error."
    if total == 1:
        words = "1 test since the calibration before was judged again, without the error."
    if in_doubt:
        words += " Those in doubt come first here. Test their pumps again."
        notice(words, "warning", title=f"In doubt: {counted(in_doubt, 'verdict')}")
    else:
        notice(words, "success", title="No verdict changes")
    for gauge in gauges_found_off(visit.ask(queries.instruments)).iter_rows(named=True):
        days = f"from {gauge['since'] or 'the first test'} to {gauge['until'] or 'today'}"
        caption(f"{_name(gauge)}: off by {gauge['found_error_pct']:+g} %, for the tests {days}.")
    columns = [
        Column("test_id", "Test", link=link_to_test(visit)),
        Column("serial", "Serial"),
        Column("rig", "Rig"),
        Column("tested_at", "Tested"),
        Column("verdict", "Verdict", is_verdict=True),
        Column("verdict_without_gauge_error", "Without the error", is_verdict=True),
        Column("status", "Pump", is_verdict=True),
        Column("certificates", "Certificates"),
    ]
    with folded("Tests that these gauges touched", is_open=bool(in_doubt)):
        long_table(visit, queries.tests_with_gauge_off, (), columns, "tests with a gauge off", "None.")


def show_instruments(visit: Visit, latest: pl.DataFrame, rigs: list[str]) -> None:
    heading("Instruments")
    columns = [
        Column("rig", "Rig"),
        Column("instrument", "Instrument"),
        Column("measures", "Measures", wording=lambda name: name.replace("_", " ")),
        Column("accuracy_pct", "Accuracy", "%", digits=2),
        Column("full_scale", "Full scale"),
        Column("calibrated_on", "Calibrated"),
        Column("calibration_due", "Due"),
        Column("state", "State"),
    ]
    if latest.height:
        table(visit, latest, filled(latest, columns), "instruments", is_marked=lambda row: bool(row["state"]))
    with folded("Enter a calibration"):
        if saving.may_write(visit):
            _calibration_form(visit, latest, sorted({*rigs, *latest["rig"].drop_nulls()}))


def _name(gauge: Mapping[str, Any]) -> str:
    return f"Rig {gauge['rig']}, {gauge['instrument'] or gauge['measures']}"


def _calibration_form(visit: Visit, latest: pl.DataFrame, rigs: list[str]) -> None:
    known = {_name(row): row for row in latest.sort("gauge").iter_rows(named=True)}
    chosen = st.selectbox("Instrument", [*known, _NEW], key="calibrated_instrument")
    gauge = known.get(chosen, {})
    with st.form(f"calibration {chosen}", border=False):
        rig, instrument, measures = gauge.get("rig"), gauge.get("instrument"), gauge.get("measures")
        if not gauge:
            left, middle, right = st.columns(3)
            rig = left.selectbox("Rig", rigs, accept_new_options=True)
            instrument = middle.text_input("Name or tag", max_chars=100).strip()
            measures = right.selectbox("It measures", _MEASURES)
        left, middle, right = st.columns(3)
        day = left.date_input("Calibrated on", today(visit), max_value=today(visit), format="YYYY-MM-DD")
        due = middle.date_input("Next one due", None, format="YYYY-MM-DD")
        basis = "full scale" if gauge.get("full_scale") else "the reading"
        accuracy_pct = right.number_input(f"Accuracy [% of {basis}]", 0.0, 50.0, gauge.get("accuracy_pct"))
        label = "Found to be off by [% of the true value]: plus if it read too high, minus if too low"
        error_pct = st.number_input(label, -50.0, 50.0, None, placeholder="Leave empty if it read right")
        typed_name = saving.signature(visit, "calibration")
        is_sent = st.form_submit_button("Save the calibration", type="primary")
    if not is_sent:
        return
    # A second entry for one day replaces the first. Only a typed 0 takes back an error that was found.
    if error_pct is None and gauge.get("calibrated_on") == day:
        error_pct = gauge["found_error_pct"]
    row = {
        "Rig": rig,
        "Instrument": instrument,
        "Measures": measures,
        "Accuracy [%]": accuracy_pct,
        "Full scale": gauge.get("full_scale"),
        "Calibrated on": day,
        "Calibration due": due,
        _FOUND_ERROR: error_pct,
    }
    try:
        path = _save(visit, row, saving.signer(visit, typed_name), is_new=not gauge)
    except Refusal as refusal:
        notice(str(refusal), "error")
        return
    if saving.load(visit, [path]):
        saving.tell("The calibration is saved.")
    st.rerun()


def _save(visit: Visit, row: Mapping[str, Any], by: str, *, is_new: bool) -> Path:
    day, due = row["Calibrated on"], row["Calibration due"]
    if is_new and not (row["Rig"] and row["Instrument"]):
        raise Refusal("Nothing was saved. Give the rig and the name of the instrument.")
    if not day or not due or due <= day:
        raise Refusal("Nothing was saved. Give the day of the calibration, and a later day on which the next is due.")
    path = saving.save_sheet(visit, visit.home.inbox / "calibrations" / f"{saving.unique_name()}.csv", [row])
    note = f"Calibrated on {day}, due {due}"
    if row[_FOUND_ERROR]:
        note += f", found off by {row[_FOUND_ERROR]:+g} %"
    saving.log_deed(visit, by, CALIBRATE, f"Rig {row['Rig']}, {row['Instrument'] or row['Measures']}", note)
    return path
