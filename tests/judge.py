"""Judging readings given as columns, without files or a warehouse."""

from datetime import datetime

import numpy as np
import polars as pl

from transforms.core.judgement import ATTRIBUTES
from transforms.core.rules import Rules
from transforms.fields import name_key
from transforms.frames import conform
from transforms.judging.all_kinds import Records, judge_records
from transforms.sheets import sheet_kinds
from warehouse.schema.tables.arrivals import FREE_READINGS, IDENTITY

PUMP_RATING = {"grade": "2B", "rated_speed_rpm": 2900, "rated_flow_m3h": 100, "rated_head_m": 30}
# IS 12225, Annex D.
JET_RATING = {
    "standard": "IS 12225",
    "rated_frequency_hz": 50,
    "rated_speed_rpm": 2850,
    "rated_flow_m3h": 1.0,
    "rated_head_m": 44,
    "rated_dlwl_m": 25,
    "dlwl_min_m": 18,
    "dlwl_max_m": 30,
    "rated_power_kw": 1.2,
    "max_current_a": 6.0,
}
FLOWS = np.linspace(0, 130, 14)
JET_FLOWS = np.linspace(0.1, 1.9, 10)


def sheets_of(**rows):
    sheets = {}
    for name, kind in sheet_kinds().items():
        given = [{"model": "M", "rig": "R", "row_id": i, **row} for i, row in enumerate(rows.get(name, []))]
        frame = conform(pl.DataFrame(given, infer_schema_length=None), kind.stored_schema)
        sheets[name] = frame.with_columns(name_key(pl.col(c)).alias(f"{c}_key") for c in kind.name_columns)
    return sheets


def judge_many(all_readings, rating=None, test_type="centrifugal", rules=None, identity=None, **sheets):
    sizes = [max(np.size(values) for values in readings.values()) for readings in all_readings]
    places = np.concatenate([np.arange(size) + 1 for size in sizes])
    columns = {"test_key": np.repeat(np.arange(len(sizes)), sizes), "point_no": places, "source_row": places}
    for name in dict.fromkeys(name for readings in all_readings for name in readings):
        given = (np.full(size, each.get(name, np.nan), float) for each, size in zip(all_readings, sizes, strict=True))
        columns[name] = np.concatenate(list(given))
    known = {
        "test_type": test_type,
        "model": "M",
        "rig": "R",
        "tested_at": datetime(2026, 3, 3),
        **(identity or {}),
    }
    tests = conform(pl.DataFrame([{"test_key": key, **known} for key in range(len(sizes))]), IDENTITY)
    empty = pl.DataFrame(schema=FREE_READINGS.schema), pl.DataFrame(schema=ATTRIBUTES)
    records = Records(tests, pl.DataFrame(columns, nan_to_null=True), *empty)
    if rating is not None:
        sheets["ratings"] = [rating]
    return judge_records(records, sheets_of(**sheets), rules or Rules())


class Outcome:
    def __init__(self, judged):
        self.judged = judged
        self.test = judged.tests.row(0, named=True)
        self.verdict = self.test["verdict"]
        self.criteria = {row["criterion"]: row for row in judged.details.criteria.iter_rows(named=True)}
        self.points = judged.details.points
        self.curves = {row["quantity"]: row for row in judged.details.curves.iter_rows(named=True)}
        self.codes = set(judged.details.findings["code"])

    def outcome(self, criterion):
        return self.criteria[criterion]["outcome"]


def judge(readings, rating=None, **options):
    return Outcome(judge_many([readings], rating, **options))


def pump(head_m, flows=FLOWS, **others):
    """Readings at rated speed, from head as a function of flow."""
    return {"stated_flow_m3h": flows, "stated_head_m": head_m(flows), "speed_rpm": 2900, **others}


def jet(head_pct=100, dlwl_pct=100, power_kw=1.2, current_a=6.0, flows=JET_FLOWS, **others):
    """Head and depth in per cent of rated at 92 % flow; power at rated flow; current at the shallowest depth."""
    dlwl_m = 25 * dlwl_pct / 100 - 12 * (flows - 0.92)
    return {
        "stated_flow_m3h": flows,
        "discharge_gauge_m": 44 * head_pct / 100 - 15 * (flows - 0.92),
        "ejector_head_m": dlwl_m,
        "motor_input_kw": power_kw + 0.2 * (flows - 1),
        "current_a": current_a - 0.06 * (dlwl_m - 18),
        "frequency_hz": 50,
        **others,
    }
