"""What the energy indices rest on, and the indices themselves."""

import polars as pl

from transforms.frames import Schema, conform
from warehouse.storage.connection import Database

FINGERPRINTS: Schema = {
    "model_key": pl.String,
    "is_typed": pl.Boolean,  # a rating gives its MEI type or PEI class
    "fingerprint": pl.String,
}


def energy_fingerprints(database: Database) -> pl.DataFrame:
    """Rows of `FINGERPRINTS`. A fingerprint changes with the model's ratings, and with its tests if it `is_typed`."""
    rows = database.frame(
        """WITH rated AS (
               SELECT model_key, bool_or(coalesce(mei_type, pei_class) IS NOT NULL) AS is_typed,
                      bit_xor(hash(r, valid_from > current_date)) AS mark
               FROM ratings r GROUP BY model_key),
           tested AS (
               SELECT model_key, count(*) AS tests, bit_xor(hash(
                   test_key, verdict, doubt, rating_id, stages, impeller_mm, bep_flow_m3h, bep_efficiency_pct)) AS mark
               FROM store.tests SEMI JOIN (FROM rated WHERE is_typed) USING (model_key) GROUP BY model_key)
           SELECT model_key, is_typed, concat_ws(' ', rated.mark, tested.mark, tests) AS fingerprint
           FROM rated LEFT JOIN tested USING (model_key)"""
    )
    return conform(rows, FINGERPRINTS)


def stored_energy(database: Database) -> pl.DataFrame:
    """Rows of `ENERGY`, each with the `fingerprint` that it was worked out for."""
    return database.frame("FROM store.energy ORDER BY length(model_key), model_key")
