"""Keeps each model's indices under energy law up to date."""

import hashlib
from importlib.metadata import version

import polars as pl

from transforms.comparison.period import PRESENT
from transforms.energy.estimates import DRIFT_DAYS, energy_of
from warehouse.queries.comparison import chosen_tests, fleet_of_tests, pump_models
from warehouse.queries.energy import energy_fingerprints, stored_energy
from warehouse.settings import Settings
from warehouse.storage.connection import Database

c = pl.col


def present_energy(database: Database, settings: Settings) -> tuple[pl.DataFrame, int]:
    """Rows of `ENERGY` with their `fingerprint`, and the number of models that were worked out again.

    A stored row is kept while the model's tests, its ratings and the rules stay the same.
    """
    rules = f"{version('pumplab')} {settings.energy} {settings.judging}"
    rules_hash = pl.lit(hashlib.sha256(rules.encode()).hexdigest()[:16])
    models = (
        pump_models(database)
        .filter(c("competitor").is_null())
        .join(energy_fingerprints(database), on="model_key", how="left")
        .with_columns(fingerprint=pl.concat_str("model", "fingerprint", rules_hash, separator=" ", ignore_nulls=True))
    )
    fingerprints = models.select("model_key", "fingerprint")
    rows = stored_energy(database).join(fingerprints, on=fingerprints.columns, how="semi")
    changed = models.join(rows, on="model_key", how="anti")
    if changed.height:
        tests = chosen_tests(database, changed.filter("is_typed"), PRESENT, days=DRIFT_DAYS)
        found = energy_of(fleet_of_tests(database, changed, tests, settings.judging), settings.energy)
        rows = pl.concat([rows, found.join(fingerprints, on="model_key")], how="diagonal")
    return rows.sort("model_key"), changed.height
