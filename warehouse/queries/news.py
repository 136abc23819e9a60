"""What one run brought."""

import polars as pl

from warehouse.queries.data_quality import IS_DEALT_WITH
from warehouse.queries.worklist import OPEN_PUMPS
from warehouse.storage.connection import Database

# Current tests from the files that the run read, less those that only repeat or correct earlier ones.
_NEW_TESTS = "FROM store.tests WHERE test_key IN (SELECT test_key FROM store.records WHERE new_in_run = $run_id)"
_NEW_FAILURES = f"""
    {_NEW_TESTS} AND verdict = 'fail' AND study IS NULL
    AND (model_key IN (SELECT model_key FROM store.competitors)) IS NOT true"""


def run_counts(database: Database, run_id: int) -> dict[str, int]:
    """By the names of a RunRecord's fields."""
    return dict(
        database.rows(
            f"""SELECT 'files_' || status, count(*) FROM store.files WHERE read_in_run = $run_id GROUP BY status
                UNION ALL SELECT 'new_tests', count(*) {_NEW_TESTS}
                UNION ALL SELECT 'new_failures', count(*) {_NEW_FAILURES}
                UNION ALL SELECT 'changed_verdicts', count(*) FROM verdict_changes WHERE run_id = $run_id""",
            {"run_id": run_id},
        )
    )


def new_failures(database: Database, run_id: int, limit: int) -> pl.DataFrame:
    return database.frame(
        f"""SELECT test_id, model, 'batch ' || batch, 'serial ' || serial, failed_criteria
            {_NEW_FAILURES} ORDER BY tested_at DESC, test_key LIMIT $limit""",
        {"run_id": run_id, "limit": limit},
    )


def changed_verdicts(database: Database, run_id: int, limit: int) -> pl.DataFrame:
    """Of each sort, those to or from a fail come first."""
    return database.frame(
        """SELECT *, old_verdict = 'fail' AND new_verdict IN ('pass', 'withdrawn') AS is_corrected_failure
           FROM verdict_changes WHERE run_id = ?
           QUALIFY row_number() OVER (PARTITION BY is_corrected_failure
                                      ORDER BY new_verdict <> 'fail', old_verdict <> 'fail', test_key) <= ?
           ORDER BY new_verdict <> 'fail', old_verdict <> 'fail', test_key""",
        [run_id, limit],
    )


def reopened_batches(database: Database, run_id: int, limit: int) -> pl.DataFrame:
    query = "SELECT model, batch, reopened_by FROM batches WHERE reopened_in_run = ? ORDER BY ALL LIMIT ?"
    return database.frame(query, [run_id, limit])


def new_suspects(database: Database, run_id: int, limit: int) -> pl.DataFrame:
    return database.frame(
        """SELECT test_id, model, 'batch ' || batch, 'serial ' || serial, status_reason FROM store.tests_of_units
           WHERE is_lead AND status = 'suspect' AND doubt_run_id = ? ORDER BY tested_at DESC, test_key LIMIT ?""",
        [run_id, limit],
    )


def new_decisions(database: Database, run_id: int, limit: int) -> pl.DataFrame:
    return database.frame(
        """SELECT decision, model, 'batch ' || batch, 'serial ' || serial, 'test ' || test_id,
                  concat_ws(': ', 'by ' || decided_by, note)
           FROM decisions WHERE run_id = ? ORDER BY decision_no LIMIT ?""",
        [run_id, limit],
    )


def undecided_counts(database: Database) -> dict[str, int]:
    """The open pumps that are undecided, by the cause of that."""
    query = f"""SELECT coalesce(status_cause, 'needs retest'), count(*) FROM {OPEN_PUMPS}
                WHERE status = 'undecided' GROUP BY ALL ORDER BY count(*) DESC, 1"""
    return dict(database.rows(query))


def verdict_counts(database: Database) -> dict[str, int]:
    return dict(database.rows("SELECT verdict, count(*) FROM tests GROUP BY ALL ORDER BY count(*) DESC, verdict"))


def set_aside_reasons(database: Database, run_id: int, limit: int) -> list[str]:
    """For the files that the run set aside, whole or in part."""
    query = (
        "SELECT reason FROM store.files WHERE is_latest AND error_count > 0 AND read_in_run = ? ORDER BY path LIMIT ?"
    )
    return [reason for (reason,) in database.rows(query, [run_id, limit])]


def count_set_aside_in_part(database: Database, run_id: int) -> tuple[int, int]:
    """The run's files that loaded only in part, and the tests that were kept out of them."""
    ((files, tests),) = database.rows(
        """WITH partly AS (FROM store.files WHERE status = 'loaded' AND error_count > 0 AND read_in_run = ?)
           SELECT count(*), (SELECT count(*) FROM store.set_aside SEMI JOIN partly USING (file_id)) FROM partly""",
        [run_id],
    )
    return files, tests


def count_new_without_verdict(database: Database, run_id: int) -> int:
    query = f"SELECT count(*) {_NEW_TESTS} AND verdict NOT IN ('pass', 'fail')"
    return int(database.value(query, {"run_id": run_id}))


def count_new_in_studies(database: Database, run_id: int) -> int:
    return int(
        database.value(
            "SELECT count(*) FROM store.records WHERE new_in_run = ? AND state = 'current' AND study IS NOT NULL",
            [run_id],
        )
    )


def count_set_aside_before(database: Database, run_id: int) -> int:
    query = f"""SELECT count(*) FROM store.files
                WHERE is_latest AND error_count > 0 AND read_in_run < ? AND NOT {IS_DEALT_WITH}"""
    return int(database.value(query, [run_id]))


def has_files_outside(database: Database, folder: str) -> bool:
    query = "SELECT count(*) FROM files WHERE status <> 'ignored' AND NOT starts_with(path, ?)"
    return bool(database.value(query, [folder]))
