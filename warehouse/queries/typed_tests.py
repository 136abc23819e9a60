"""What the page Type a test asks: the names to choose from, a rig's latest test, and a pump's earlier ones."""

import polars as pl

from transforms.core.keys import namesake_key, text_key
from warehouse.queries.pump_test import Record
from warehouse.storage.connection import Database

_IS_PERFORMANCE_TEST = "test_type IN ('centrifugal', 'jet')"


def rig_names(database: Database) -> list[str]:
    return database.frame(
        """SELECT min(rig) AS rig FROM (SELECT rig_key, rig FROM store.tests UNION SELECT rig_key, rig FROM instruments)
           WHERE rig_key IS NOT NULL GROUP BY rig_key ORDER BY rig"""
    )["rig"].to_list()


def model_test_types(database: Database) -> dict[str, str]:
    """Our own pump models, each with the type of its latest performance test, or else the type of its rating."""
    rows = database.rows(
        f"""SELECT arg_max(model, place), arg_max(test_type, place)
            FROM (SELECT model_key, model, test_type, test_key AS place FROM store.tests WHERE {_IS_PERFORMANCE_TEST}
                  UNION ALL
                  SELECT model_key, model, if(rated_dlwl_m IS NULL, 'centrifugal', 'jet'), -1 FROM ratings
                  WHERE rated_head_m IS NOT NULL)
            ANTI JOIN store.competitors USING (model_key)
            WHERE model_key IS NOT NULL GROUP BY model_key ORDER BY 1"""
    )
    return dict(rows)


def order_models(database: Database) -> dict[str, str | None]:
    """The orders of the order sheet, newest first, each with its model if it has only one."""
    rows = database.rows(
        """SELECT order_no, if(count(DISTINCT model) = 1, min(model), NULL) FROM orders
           WHERE order_no IS NOT NULL GROUP BY order_no ORDER BY max(row_id) DESC"""
    )
    return dict(rows)


def latest_on_rig(database: Database, rig: str, model: str, test_type: str | None) -> tuple[Record, pl.DataFrame]:
    """A test with its file, and its readings. One of this model comes first, since the pipes go with the model."""
    found = database.frame(
        f"""SELECT t.*, f.path, f.sha256, f.pack, f.size_bytes
            FROM (SELECT test_key, file_id, test_id, test_type, model, tested_at, sheet, source_row,
                         model_key IS NOT DISTINCT FROM $model AS is_same_model
                  FROM store.tests
                  WHERE rig_key = $rig AND {_IS_PERFORMANCE_TEST} AND test_type = coalesce($type, test_type)
                  ORDER BY is_same_model DESC, tested_at DESC NULLS LAST, test_key DESC LIMIT 1) t
            JOIN store.files f USING (file_id)""",
        {"rig": text_key(rig), "model": text_key(model), "type": test_type},
    )
    if found.is_empty():
        return {}, pl.DataFrame()
    test = found.row(0, named=True)
    return test, database.frame("FROM store.readings WHERE test_key = ?", [test["test_key"]])


def tests_of_serial(database: Database, serial: str, model: str) -> pl.DataFrame:
    """The current tests that may be of this pump, newest first."""
    return database.frame(
        """SELECT t.test_key, t.test_id, t.tested_at, t.verdict, t.order_no, t.guarantee_source
           FROM store.records r JOIN store.tests t USING (test_key)
           WHERE r.namesake_key = $serial AND t.model_key = coalesce($model, t.model_key)
           ORDER BY t.tested_at DESC NULLS LAST, t.test_key DESC LIMIT 20""",
        {"serial": pl.select(namesake_key(pl.lit(serial, pl.String))).item(), "model": text_key(model) or None},
    )
