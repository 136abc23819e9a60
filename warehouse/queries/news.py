"""What one run brought."""

import polars as pl

from warehouse.connection import Database

# Current tests from the run's files, less those that only repeat or correct an earlier run's.
_NEW_TESTS = """
    FROM store.tests
    WHERE file_id >= (SELECT min(file_id) FROM store.files WHERE run_id = $run_id)
      AND test_key NOT IN (
          SELECT replaced_by FROM store.records WHERE replaced_by IS NOT NULL AND last_verdict IS NOT NULL)
"""


def count_news(database: Database, run_id: int) -> tuple[int, int, int]:
    """New tests, the failures among them, and changed verdicts."""
    tests, failures, changes = database.rows(
        f"""SELECT count(*), count(*) FILTER (verdict = 'fail'),
                   (SELECT count(*) FROM store.verdict_changes WHERE run_id = $run_id) {_NEW_TESTS}""",
        {"run_id": run_id},
    )[0]
    return tests, failures, changes


def new_failures(database: Database, run_id: int, limit: int) -> pl.DataFrame:
    return database.frame(
        f"""SELECT test_id, serial, model, batch, failed_criteria {_NEW_TESTS} AND verdict = 'fail'
            ORDER BY tested_at DESC, test_key LIMIT $limit""",
        {"run_id": run_id, "limit": limit},
    )


def changed_verdicts(database: Database, run_id: int, limit: int) -> pl.DataFrame:
    return database.frame("FROM verdict_changes WHERE run_id = ? ORDER BY test_key LIMIT ?", [run_id, limit])


def verdict_counts(database: Database) -> dict[str, int]:
    return dict(
        database.rows("SELECT verdict, count(*) FROM tests GROUP BY ALL ORDER BY count(*) DESC, verdict")
    )


def count_set_aside(database: Database) -> int:
    return int(database.value("SELECT count(*) FROM files WHERE error_count > 0"))


def has_files_outside(database: Database, folder: str) -> bool:
    query = "SELECT count(*) FROM files WHERE status <> 'ignored' AND NOT starts_with(path, ?)"
    return bool(database.value(query, [folder]))
