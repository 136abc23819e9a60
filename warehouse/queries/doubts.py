"""The tests that are in doubt, and so left out of the statistics."""

from collections.abc import Sequence

import polars as pl

from transforms.comparison.period import Period
from transforms.statistics.doubt import RIG, doubt_reason
from warehouse.schema.tables.doubts import IS_ON_CHARTS
from warehouse.storage.connection import Database

_IN_PERIOD = "($start::TIMESTAMP IS NULL OR tested_at >= $start) AND ($end::TIMESTAMP IS NULL OR tested_at <= $end)"


def doubt_counts(database: Database, model_keys: Sequence[str], period: Period) -> dict[str, int]:
    """How many tests of these models and this period have each doubt."""
    rows = database.rows(
        f"""SELECT doubt, count(*) FROM store.tests
            WHERE doubt IS NOT NULL AND list_contains($models::VARCHAR[], model_key) AND {_IN_PERIOD} GROUP BY doubt""",
        {"models": list(model_keys), **period.bounds},
    )
    return dict(rows)


def doubtful_tests(database: Database, model: str | None, limit: int | None) -> pl.DataFrame:
    """Of one model or of all, with `reason` in words. Latest first, and those of a faulty rig last."""
    return _listed(database, "doubt IS NOT NULL", model, limit)


def data_to_check(database: Database, model: str | None, limit: int | None) -> pl.DataFrame:
    """As `doubtful_tests`, without those of a faulty rig: that is one alarm, and no record to correct."""
    return _listed(database, f"NOT {IS_ON_CHARTS}", model, limit)


def _listed(database: Database, condition: str, model: str | None, limit: int | None) -> pl.DataFrame:
    rows = database.frame(
        f"""SELECT count(*) OVER () AS total, test_key, test_id, serial, model, tested_at, source_file, verdict, doubt,
                   rig, peer_head_dev_pct, odd_reason, original_id
            FROM store.tests
            LEFT JOIN (SELECT test_key AS copy_of, test_id AS original_id FROM store.tests) USING (copy_of)
            WHERE {condition} AND ($model IS NULL OR model = $model)
            ORDER BY doubt = $rig, tested_at DESC NULLS LAST, test_key DESC LIMIT $limit""",
        {"model": model, "rig": RIG, "limit": limit},
    )
    return rows.with_columns(reason=doubt_reason())


def models_with_doubts(database: Database) -> list[str]:
    rows = database.rows("SELECT DISTINCT model FROM store.tests WHERE doubt IS NOT NULL AND model IS NOT NULL")
    return sorted(model for (model,) in rows)
