"""Fetching and storing the trim advice of the tests that fail by too much head."""

import polars as pl

from transforms.judging.trim import TRIM_COLUMNS
from warehouse.storage.draft import Draft


def stored_trims(draft: Draft) -> pl.DataFrame:
    return draft.frame(
        f"""SELECT test_key, model_key, point_count, doubt, is_odd, {", ".join(TRIM_COLUMNS)}
            FROM store.tests WHERE trim_to_mm IS NOT NULL OR trim_obstacle IS NOT NULL"""
    )


def set_trims(draft: Draft, trims: pl.DataFrame) -> None:
    assignments = ", ".join(f"{name} = trims.{name}" for name in TRIM_COLUMNS)
    draft.execute(f"UPDATE store.tests SET {assignments} FROM trims WHERE tests.test_key = trims.test_key", trims=trims)
