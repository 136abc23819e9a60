"""What the trim advice needs besides a test's own readings."""

import polars as pl

from transforms.frames import conform
from transforms.physics.trimming import TRIM_LAWS
from warehouse.storage.connection import Database


def trim_laws(database: Database) -> pl.DataFrame:
    """TRIM_LAWS."""
    return conform(database.frame("FROM store.reference_builds WHERE is_trim_fitted"), TRIM_LAWS)
