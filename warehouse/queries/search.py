"""Whatever has a name: a pump, a test, a batch, an order, a model or a certificate."""

import polars as pl

from warehouse.queries.batch import name_patterns
from warehouse.queries.comparison import pump_models
from warehouse.storage.connection import Database

MOST_NAMES = 200


def find_names(database: Database, text: str) -> pl.DataFrame:
    """kind, name, model, test_key and is_whole. Whole matches come first.

    Pumps and tests must match whole, since `find_tests` lists those that match in part. A batch is also found by its
    model and name together.
    """
    return database.frame(
        f"""WITH names AS (
                SELECT 'Model' AS kind, model AS name, model FROM (
                    SELECT min(model) AS model FROM (
                        SELECT model_key, model FROM known UNION SELECT model_key, model FROM store.batches)
                    GROUP BY model_key)
                UNION ALL SELECT 'Batch', batch, model FROM store.batches WHERE grouped_by = 'batch'
                UNION ALL SELECT DISTINCT 'Order', order_no, NULL FROM store.tests WHERE order_no IS NOT NULL
                UNION ALL SELECT 'Certificate', number, model FROM store.certificates),
            found AS (
                SELECT *, NULL::BIGINT AS test_key,
                       regexp_full_match(name, $whole, 'i')
                       OR (kind = 'Batch' AND regexp_full_match(model || name, $whole, 'i')) AS is_whole
                FROM names WHERE is_whole OR regexp_matches(name, $part, 'i')
                UNION ALL SELECT 'Pump', min(serial_key), NULL, min(test_key), true FROM store.unit_tests
                WHERE regexp_full_match(serial_key, $whole) GROUP BY unit_key
                UNION ALL SELECT 'Test', test_id, NULL, test_key, true FROM store.tests
                WHERE regexp_full_match(test_id, $whole, 'i'))
            FROM found ORDER BY NOT is_whole, kind DESC, name, model LIMIT {MOST_NAMES}""",
        name_patterns(text),
        known=pump_models(database).select("model_key", "model"),
    )
