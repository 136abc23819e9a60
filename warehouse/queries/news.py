"""What one run brought."""

import polars as pl

from warehouse.storage.connection import Database

# Current tests from the files that the run read, less those that only repeat or correct earlier ones.
_NEW_TESTS = "FROM store.tests WHERE test_key IN (SELECT test_key FROM store.records WHERE new_in_run = $run_id)"


def run_counts(database: Database, run_id: int) -> dict[str, int]:
    """By the names of a RunRecord's fields."""
    return dict(
        database.rows(
            f"""SELECT 'files_' || status, count(*) FROM store.files WHERE read_in_run = $run_id GROUP BY status
                UNION ALL SELECT 'new_tests', count(*) {_NEW_TESTS}
                UNION ALL SELECT 'new_failures', count(*) {_NEW_TESTS} AND verdict = 'fail'
                UNION ALL SELECT 'changed_verdicts', count(*) FROM verdict_changes WHERE run_id = $run_id""",
            {"run_id": run_id},
        )
    )


def new_failures(database: Database, run_id: int, limit: int) -> pl.DataFrame:
    return database.frame(
        f"""SELECT test_id, model, 'batch ' || batch, 'serial ' || serial, failed_criteria
            {_NEW_TESTS} AND verdict = 'fail' ORDER BY tested_at DESC, test_key LIMIT $limit""",
        {"run_id": run_id, "limit": limit},
    )


def changed_verdicts(database: Database, run_id: int, limit: int) -> pl.DataFrame:
    return database.frame("FROM verdict_changes WHERE run_id = ? ORDER BY test_key LIMIT ?", [run_id, limit])


def verdict_counts(database: Database) -> dict[str, int]:
    return dict(database.rows("SELECT verdict, count(*) FROM tests GROUP BY ALL ORDER BY count(*) DESC, verdict"))


def set_aside_reasons(database: Database, run_id: int, limit: int) -> list[str]:
    """For the files that the run set aside, whole or in part."""
    query = (
        "SELECT reason FROM store.files WHERE is_latest AND error_count > 0 AND read_in_run = ? ORDER BY path LIMIT ?"
    )
    return [reason for (reason,) in database.rows(query, [run_id, limit])]


def count_set_aside_before(database: Database, run_id: int) -> int:
    query = "SELECT count(*) FROM store.files WHERE is_latest AND error_count > 0 AND read_in_run < ?"
    return int(database.value(query, [run_id]))


def has_files_outside(database: Database, folder: str) -> bool:
    query = "SELECT count(*) FROM files WHERE status <> 'ignored' AND NOT starts_with(path, ?)"
    return bool(database.value(query, [folder]))
