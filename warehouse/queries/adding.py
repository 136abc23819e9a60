"""What the Add data page asks: which files there are, and what became of those that it loaded."""

from typing import Any

import polars as pl

from transforms.core.keys import namesake_key
from warehouse.queries.data_quality import FILE_ALARM, FILES_FOR_PAGES, IS_DEALT_WITH
from warehouse.storage.connection import Database

# True if the path in column {0} is $place itself, or lies in that folder or zip.
_IS_UNDER = "({0} = $place OR starts_with({0}, $place || '/'))"


def stored_file(database: Database, path: str) -> dict[str, Any] | None:
    found = database.frame("FROM store.files WHERE is_latest AND path = ?", [path])
    return found.row(0, named=True) if found.height else None


def faulty_files(database: Database) -> pl.DataFrame:
    """Those that were set aside whole or in part, with their name in a decision."""
    return database.frame(
        f"""SELECT path, sha256, pack, preset_status, error_count, {FILE_ALARM} AS alarm,
                   {IS_DEALT_WITH} AS is_dealt_with
            FROM store.files WHERE is_latest AND error_count > 0"""
    )


def file_paths(database: Database) -> pl.DataFrame:
    """Newest first."""
    return database.frame(
        """SELECT path, headers, status = 'loaded' AS is_loaded FROM store.files
           WHERE is_latest AND preset_status IS NULL ORDER BY file_id DESC"""
    )


def files_under(database: Database, place: str) -> pl.DataFrame:
    return database.frame(
        f"""SELECT path, status, reason, error_count, test_count FROM {FILES_FOR_PAGES}
            WHERE {_IS_UNDER.format("path")} ORDER BY error_count DESC, path""",
        {"place": place},
    )


def tests_under(database: Database, place: str) -> pl.DataFrame:
    """Failures first."""
    return database.frame(
        f"""SELECT test_key, test_id, serial, model, verdict, failed_criteria FROM store.tests
            WHERE {_IS_UNDER.format("source_file")}
            ORDER BY list_position(['fail', 'inconclusive', 'unrated', 'pass'], verdict), test_key""",
        {"place": place},
    )


def tested_models(database: Database) -> pl.DataFrame:
    """Our own models with performance tests; first those with the most tests that have no rating."""
    return database.frame(
        """SELECT min(model) AS model, min(test_type) AS test_type, bool_or(verdict = 'unrated') AS has_unrated
           FROM store.tests ANTI JOIN store.competitors USING (model_key)
           WHERE model_key IS NOT NULL AND test_type IN ('centrifugal', 'jet')
           GROUP BY model_key ORDER BY count(*) FILTER (verdict = 'unrated') DESC, model"""
    )


def has_namesakes(database: Database, tests: pl.DataFrame) -> bool:
    """Whether a stored record may be one of these tests, or of their pumps."""
    if tests.is_empty():
        return False
    found = database.rows(
        """SELECT test_key FROM store.records
           WHERE test_id IN (SELECT test_id FROM new) OR namesake_key IN (SELECT namesake_key FROM new) LIMIT 1""",
        new=tests.select("test_id", namesake_key=namesake_key(pl.col("serial"))),
    )
    return bool(found)


def verdict_changes_of_run(database: Database, run_id: int) -> pl.DataFrame:
    return database.frame("FROM store.verdict_changes WHERE run_id = ? ORDER BY model, test_key", [run_id])
