"""What a batch conformance report states."""

from typing import NamedTuple

import polars as pl

from transforms.statistics.metrics import METRICS
from warehouse.storage.connection import Database

_BATCH = "model_key = $model_key AND batch = $batch"


class Conformance(NamedTuple):
    tests: pl.DataFrame  # of the batch's units, unit by unit, and those that do not pass first
    metrics: pl.DataFrame
    is_synthetic: bool


def batches_named(database: Database, model_key: str | None, batch: str) -> pl.DataFrame:
    """Rows of `batches`. Case counts only where it tells batches apart."""
    return database.frame(
        """FROM store.batches WHERE ($model_key IS NULL OR model_key = $model_key)
               AND lower(batch) = lower($batch)
           QUALIFY batch = $batch OR NOT bool_or(batch = $batch) OVER () ORDER BY model, batch""",
        {"model_key": model_key, "batch": batch},
    )


def conformance(database: Database, model_key: str, batch: str) -> Conformance:
    named = {"model_key": model_key, "batch": batch}
    tests = database.frame(
        f"""SELECT test_key, test_id, test_type, serial, t.tested_at, rig, verdict, failed_criteria,
                   is_marginal, margin_pct, judged_by, rating_id, first_verdict, final_verdict, is_lead,
                   is_retest, {", ".join(METRICS)}
            FROM (FROM store.unit_tests WHERE {_BATCH}) JOIN store.tests t USING (test_key)
            ORDER BY final_verdict = 'pass', length(serial_key), serial_key, NOT is_lead, t.tested_at,
                     test_key""",
        named,
    )
    synthetic = database.rows(
        """SELECT 1 FROM store.attributes SEMI JOIN members USING (test_key)
           WHERE name = 'data_source' AND value = 'synthetic' LIMIT 1""",
        members=tests.select("test_key"),
    )
    return Conformance(
        tests,
        database.frame(f"FROM store.batch_metrics WHERE {_BATCH}", named),
        bool(synthetic),
    )
