"""What it takes to judge a model's units again."""

import polars as pl

from transforms.comparison.fleet import Fleet
from transforms.comparison.period import in_force
from transforms.comparison.what_if import Trial
from warehouse.storage.connection import Database
from warehouse.writes.loading import sheets_in_force
from warehouse.writes.verdicts import records_in_chunks

c = pl.col

_TESTS_OF_UNITS = """
    WITH own AS (SELECT test_key, serial_key FROM store.unit_tests WHERE model_key = $model_key),
    kin AS (
        FROM own SEMI JOIN (FROM own SEMI JOIN chosen USING (test_key)) USING (serial_key)
        UNION FROM own SEMI JOIN chosen USING (test_key))
    SELECT test_key, point_count, coalesce('S' || serial_key, 'T' || test_key) AS unit
    FROM store.tests JOIN kin USING (test_key)
    ORDER BY tested_at, length(test_id), test_id, source_file, source_row
"""


def load_trial(database: Database, fleet: Fleet) -> Trial | None:
    """The units of a fleet of one model, all held to the catalogue of the period's end; None without any."""
    model = fleet.models.row(0, named=True)
    chosen = fleet.test_keys.to_frame("test_key")
    order = database.frame(_TESTS_OF_UNITS, {"model_key": model["model_key"]}, chosen=chosen)
    if order.is_empty():
        return None
    (records,) = records_in_chunks(database, order.sort("test_key"), int(order["point_count"].sum()) + 1)
    sheets = dict(sheets_in_force(database))
    curves = sheets["catalogue_points"].filter(model_key=model["model_key"])
    present = {
        "ratings": sheets["ratings"].filter(c("row_id").eq_missing(model["rating_id"])),
        "catalogue_points": in_force(curves, fleet.period, "quantity"),
    }
    sheets |= {name: rows.with_columns(pl.when(False).then("valid_from")) for name, rows in present.items()}
    return Trial(records, order.select("test_key", "unit"), sheets, fleet.rules)
