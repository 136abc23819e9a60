"""One batch, and one serial number."""

import re
import unicodedata
from typing import Any

import polars as pl

from transforms.core.keys import text_key
from transforms.fitting.stored_curves import POINT_COLUMNS, trace
from transforms.kinds import kinds
from transforms.statistics.metrics import METRICS
from warehouse.storage.connection import Database

DRAWN_UNITS = 60
_STEPS = 25
_GAP = r"[\s\pZ\p{Pd}]*"  # spaces and hyphens of any kind
# Every test of the batch's units, also one that was filed under another batch.
_OF_BATCH = """
    FROM store.tests_of_units t
    WHERE model_key = (SELECT min(model_key) FROM store.batches WHERE model = $model) AND batch = $batch"""
_WORST_FIRST = "list_position(['failed', 'suspect', 'undecided', 'unrated', 'conforms'], status)"


def batch_names(database: Database, model: str) -> list[str]:
    """Latest first."""
    return [
        name for (name,) in database.rows("SELECT batch FROM batches WHERE model = ? ORDER BY batch_no DESC", [model])
    ]


def batch_summary(database: Database, model: str, batch: str) -> dict[str, Any]:
    return database.frame("FROM batches WHERE model = ? AND batch = ?", [model, batch]).row(0, named=True)


def batch_decisions(database: Database, model_key: str, batch: str) -> pl.DataFrame:
    """Latest first."""
    return database.frame(
        """FROM decisions
            WHERE subject IN ('batch', 'lot size') AND (model_key = $model_key) IS NOT false
              AND batch_key = $batch_key ORDER BY decision_no DESC""",
        {"model_key": model_key, "batch_key": text_key(batch)},
    )


def held_back_pumps(database: Database, model_key: str, batch: str) -> pl.DataFrame:
    """Those that no release covers: failed, suspect or undecided, and neither scrapped nor accepted by concession."""
    return database.frame(
        """SELECT test_key, coalesce(serial, test_id) AS pump, status, status_reason FROM store.tests_of_units
           WHERE model_key = ? AND batch = ? AND is_lead AND status IN ('failed', 'suspect', 'undecided')
             AND decision IS NULL ORDER BY length(pump), pump""",
        [model_key, batch],
    )


def batch_signals(database: Database, model: str, batch: str) -> pl.DataFrame:
    return database.frame(
        """SELECT metric, direction, list(rule ORDER BY s.rowid) AS rules, s.cause, first_batch
           FROM store.signals s JOIN (SELECT change, first_batch FROM store.changes) USING (change)
           WHERE model = ? AND batch = ? GROUP BY ALL ORDER BY min(s.rowid)""",
        [model, batch],
    )


def compared_metrics(database: Database, model: str, batch: str, other: str | None) -> pl.DataFrame:
    return database.frame(
        """SELECT metric, a.units, a.mean, a.std_dev, b.mean AS other_mean, b.std_dev AS other_std_dev,
                  a.mean - b.mean AS difference
           FROM (FROM batch_metrics WHERE model = $model AND batch = $batch) a
           LEFT JOIN (FROM batch_metrics WHERE model = $model AND batch = $other) b USING (metric)
           WHERE list_contains($metrics, metric) ORDER BY list_position($metrics, metric)""",
        {"model": model, "batch": batch, "other": other, "metrics": list(METRICS)},
    )


def batch_criteria(database: Database, model: str, batch: str) -> pl.DataFrame:
    return database.frame(
        """FROM batch_criteria WHERE model = ? AND batch = ?
           ORDER BY failures DESC, least_margin_pct, criterion""",
        [model, batch],
    )


def batch_units(database: Database, model: str, batch: str, limit: int | None) -> pl.DataFrame:
    """Each unit by its first test; those that do not conform first."""
    return database.frame(
        f"""SELECT count(*) OVER () AS total, t.* {_OF_BATCH} AND is_lead
            ORDER BY {_WORST_FIRST}, first_verdict = 'pass', length(serial), serial, test_key
            LIMIT $limit""",
        {"model": model, "batch": batch, "limit": limit},
    )


def later_tests(database: Database, model: str, batch: str, limit: int | None) -> pl.DataFrame:
    """Retests, voided tests, and tests of other kinds."""
    return database.frame(
        f"""SELECT count(*) OVER () AS total, t.* {_OF_BATCH} AND NOT is_lead
            ORDER BY serial_key, unit_key, place LIMIT $limit""",
        {"model": model, "batch": batch, "limit": limit},
    )


def batch_curves(database: Database, model: str, batch: str) -> pl.DataFrame:
    """The curves of the units' first tests, traced; of a large batch, those with the least margin.

    A test that is too short for a curve gives its readings, with `is_reading`. `duties` counts the guarantees.
    """
    tests = database.frame(
        f"""SELECT test_key, test_id, serial, verdict, count(*) OVER () AS total,
                   count(DISTINCT (rated_flow_m3h, rated_head_m)) OVER () AS duties
            {_OF_BATCH} AND is_measured AND list_contains($sweeps, test_type)
            ORDER BY margin_pct NULLS LAST, test_key LIMIT {DRAWN_UNITS}""",
        {"model": model, "batch": batch, "sweeps": [kind.name for kind in kinds().values() if kind.is_flow_sweep]},
    )
    curves, points = (
        database.frame(f"FROM store.{table} SEMI JOIN drawn USING (test_key)", drawn=tests.select("test_key"))
        for table in ("curves", "points")
    )
    values = (
        points.join(curves, on="test_key", how="anti")
        .filter(pl.col("left_out").is_null())
        .select("test_key", flow_m3h="corrected_flow_m3h", **POINT_COLUMNS)
        .unpivot(index=["test_key", "flow_m3h"], variable_name="quantity")
        .with_columns(is_reading=True)
    )
    if curves.height:
        values = pl.concat([trace(curves, points, _STEPS).with_columns(is_reading=False), values], how="diagonal")
    return tests.join(values.drop_nulls(["flow_m3h", "value"]), on="test_key", maintain_order="left_right")


def name_patterns(text: str) -> dict[str, str]:
    """Patterns for a `part` and the `whole` of a name, whatever its spaces and hyphens. Empty if that is all it has."""
    signs = [re.escape(sign) for sign in text.lower() if not sign.isspace() and unicodedata.category(sign) != "Pd"]
    if not signs:
        return {}
    # One pattern is several times faster than taking the gaps out of every serial.
    part = _GAP.join(signs)
    return {"part": part, "whole": _GAP + part + _GAP}


def find_tests(database: Database, text: str, limit: int | None) -> pl.DataFrame:
    """Tests whose serial holds the text, or whose id is the text, whatever their case, spaces and hyphens.

    Whole matches come first, and each unit's tests are in time.
    """
    patterns = name_patterns(text)
    if not patterns:
        return pl.DataFrame()
    return database.frame(
        """WITH found AS (
               SELECT test_key, regexp_full_match(serial_key, $whole) AS is_whole FROM store.unit_tests
               WHERE regexp_matches(serial_key, $part)
               UNION ALL SELECT test_key, true FROM store.records WHERE regexp_full_match(test_id, $whole, 'i')),
           shown AS MATERIALIZED (
               SELECT test_key, is_whole, count(*) OVER () AS total
               FROM store.unit_tests JOIN (SELECT test_key, max(is_whole) AS is_whole FROM found GROUP BY ALL)
               USING (test_key) ORDER BY NOT is_whole, serial_key, model_key, unit_key, place LIMIT $limit)
           SELECT test_key, test_id, serial, model, batch, test_type, tested_at, rig, is_retest, verdict,
                  failed_criteria, final_verdict, status, decision, total
           FROM store.tests_of_units JOIN shown USING (test_key)
           ORDER BY NOT is_whole, serial_key, model_key, unit_key, place""",
        {**patterns, "limit": limit},
    )
