"""What a batch conformance report states."""

from typing import NamedTuple

import polars as pl

from transforms.core.keys import text_key
from transforms.fields import name_key
from transforms.statistics.metrics import METRICS
from warehouse.queries.origin import IS_SYNTHETIC
from warehouse.storage.connection import Database

_BATCH = "model_key = $model_key AND batch = $batch"


class Conformance(NamedTuple):
    tests: pl.DataFrame  # of the batch's units, unit by unit, and voided ones too; those that do not conform first
    metrics: pl.DataFrame
    is_synthetic: bool


def batches_named(database: Database, model_key: str | None, batch: str) -> pl.DataFrame:
    """Rows of `batches`. Case and spaces do not count."""
    names = database.frame(
        "SELECT model_key, batch FROM store.batches WHERE $model_key IS NULL OR model_key = $model_key",
        {"model_key": model_key},
    )
    return database.frame(
        """FROM batches SEMI JOIN named USING (model_key, batch)
           QUALIFY batch = $batch OR NOT bool_or(batch = $batch) OVER (PARTITION BY model_key) ORDER BY model, batch""",
        {"batch": batch},
        named=names.filter(name_key(pl.col("batch")) == pl.lit(text_key(batch))),
    )


def conformance(database: Database, model_key: str, batch: str) -> Conformance:
    named = {"model_key": model_key, "batch": batch}
    tests = database.frame(
        f"""SELECT test_key, test_id, test_type, serial, t.tested_at, rig, verdict, failed_criteria,
                   is_marginal, margin_pct, judged_by, rating_id, first_verdict, final_verdict, is_lead,
                   is_retest, {", ".join(METRICS)}, unit_key, status, status_reason, suspect_reason, is_void,
                   void_reason,
                   decision, decided_by, decided_at, decision_note
            FROM store.tests_of_units t LEFT JOIN (
                SELECT row_id, decided_by, decided_at, note AS decision_note FROM decisions) ON row_id = decision_row_id
            WHERE {_BATCH}
            ORDER BY status = 'conforms', length(serial_key), serial_key, unit_key, NOT is_lead, place""",
        named,
    )
    synthetic = database.rows(
        f"SELECT 1 FROM store.attributes SEMI JOIN members USING (test_key) WHERE {IS_SYNTHETIC} LIMIT 1",
        members=tests.select("test_key"),
    )
    return Conformance(
        tests,
        database.frame(f"FROM store.batch_metrics WHERE {_BATCH}", named),
        bool(synthetic),
    )
