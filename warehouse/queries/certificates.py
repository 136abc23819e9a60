"""The pumps that a certificate speaks of, and what is known and decided of each."""

import polars as pl

from transforms.kinds import kinds
from warehouse.queries.origin import IS_SYNTHETIC
from warehouse.queries.pump import HAS_SET_ASIDE
from warehouse.storage.connection import Database


def _pumps(database: Database, condition: str, values: dict[str, object]) -> pl.DataFrame:
    """A row for each pump with a test that meets the condition. `test_key` is its latest performance test."""
    return database.frame(
        f"""WITH wanted AS MATERIALIZED (SELECT unit_key FROM store.tests_of_units WHERE {condition})
            SELECT test_key, is_void, t.model, t.serial, t.test_id, t.tested_at, t.batch, order_no, customer, status,
                   t.decision, decided_by, decided_at, note, disposition, grouped_by, head_dev_pct, is_duty_only,
                   {HAS_SET_ASIDE} AS has_set_aside,
                   test_key IN (SELECT test_key FROM store.attributes WHERE {IS_SYNTHETIC}) AS is_synthetic,
                   list(test_key) FILTER (is_last) OVER (PARTITION BY unit_key) AS last_tests
            FROM (FROM store.tests_of_units SEMI JOIN wanted USING (unit_key)) t
            LEFT JOIN (SELECT row_id, decided_by, decided_at, note FROM decisions) ON row_id = decision_row_id
            LEFT JOIN batches b ON (b.model_key, b.batch) = (t.model_key, t.batch)
            QUALIFY row_number() OVER (
                PARTITION BY unit_key ORDER BY is_void, NOT list_contains($sweeps, test_type), place DESC) = 1
            ORDER BY t.model, length(t.serial), t.serial, test_key""",
        {**values, "sweeps": [kind.name for kind in kinds().values() if kind.is_flow_sweep]},
    )


def pump_of_test(database: Database, test_key: int) -> pl.DataFrame:
    """Empty for a competitor's pump."""
    return _pumps(database, "test_key = $test_key", {"test_key": test_key})


def pumps_of_batch(database: Database, model_key: str, batch: str) -> pl.DataFrame:
    return _pumps(database, "model_key = $model_key AND batch = $batch", {"model_key": model_key, "batch": batch})


def pumps_of_order(database: Database, order_no: str) -> pl.DataFrame:
    """Also those whose only tests are void, and those that the order sheet names by serial."""
    condition = """name_key(order_no) = name_key($order_no)
                   OR test_key IN (SELECT test_key FROM store.records
                                   WHERE state = 'voided' AND name_key(order_no) = name_key($order_no))"""
    return _pumps(database, condition, {"order_no": order_no})
