"""Pumps' records, taken through grouping and status without a warehouse."""

from datetime import datetime, timedelta

import polars as pl

from transforms.core.keys import namesake_key
from transforms.fields import name_key
from transforms.frames import conform, stack
from transforms.pumps.grouping import group_units, lot_of
from transforms.pumps.records import RECORD, with_kind_flags
from transforms.pumps.statuses import HISTORIES, PAIRS, pump_statuses

c = pl.col
START = datetime(2026, 1, 5)


def made(verdict, day=0, serial="A-17", batch="B1", kind="centrifugal", **more):
    tested_at = None if day is None else START + timedelta(days=day)
    return {"verdict": verdict, "tested_at": tested_at, "serial": serial, "batch": batch, "test_type": kind, **more}


def frame_of(records):
    def row(key, record):
        run_id = record.get("run_id", 1)
        usual = {"test_key": key, "source_file": f"{key}.csv", "test_id": "T", "model": "P", "source_row": 2}
        return {**usual, "first_run_id": run_id, "last_run_id": run_id, **record}

    rows = [row(key, record) for key, record in enumerate(records)]
    frame = pl.DataFrame([{name: each.get(name) for name in RECORD} for each in rows], RECORD)
    return with_kind_flags(frame).with_columns(file_id="test_key", model_key=name_key(c("model")))


def settled(records, terms=None, reusing=()):
    """A row for each test, with its pump's status; and the codes of the findings."""
    frame = frame_of(records)
    tests, findings = group_units(frame.drop("unit_key").filter(c("verdict") != "unreadable"))
    own = frame.drop("unit_key", "model_key").join(tests.drop("tested_at"), on="test_key")
    lots = own.filter("is_lead").select("unit_key", lot=lot_of(c("batch_key")))
    own = own.join(lots, on="unit_key").with_columns(
        may_come_round=c("is_counted_from_one") | c("model").is_in(list(reusing))
    )
    unreadable = frame.filter(verdict="unreadable").with_columns(namesake_key=namesake_key(c("serial")))
    statuses = pump_statuses(stack([own, unreadable], HISTORIES), conform(pl.DataFrame(), PAIRS), lambda _: terms or {})
    return own.join(statuses, on="unit_key").sort("test_key"), set(findings["code"])
