"""What did not load, what was remarked on, and what no longer counts. A `limit` of None gives all rows."""

import polars as pl

from transforms.findings import page_message
from warehouse.storage.connection import Database

_SEVERITY_ORDER = "list_position(['error', 'warning', 'info'], severity)"
# A file is taken off the list by the same decision that closes an alarm. The alarm's name holds the hash of the
# content, so a new faulty version of the file is listed again.
FILE_ALARM = "'file ' || left(sha256, 16)"
IS_DEALT_WITH = f"""(error_count > 0 AND {FILE_ALARM} IN (
    SELECT alarm FROM decisions WHERE decision = 'dealt with' AND is_in_force AND alarm IS NOT NULL))"""
# In a home of an older release, the views lack these columns until its next run.
_FINDINGS = "(FROM findings UNION ALL BY NAME SELECT NULL::VARCHAR AS cause, NULL::VARCHAR AS remedy WHERE false)"
# For pages, a reason does not repeat the path. A file that was refused unread has only a `preset_reason`.
FILES_FOR_PAGES = """(SELECT * REPLACE (coalesce(page_reason, preset_reason, reason) AS reason)
    FROM (FROM files UNION ALL BY NAME SELECT NULL::VARCHAR AS page_reason WHERE false)
    LEFT JOIN (SELECT file_id, preset_reason FROM store.files WHERE error_count > 0) USING (file_id))"""
_FILES = f"(SELECT * REPLACE (if({IS_DEALT_WITH}, 'dealt with', status) AS status) FROM {FILES_FOR_PAGES})"


def counts(database: Database) -> dict[str, int]:
    """Files by status, and tests by state."""
    return dict(
        database.rows(
            f"""SELECT status, count(*) FROM {_FILES} GROUP BY ALL
               UNION ALL SELECT 'partly', count(*) FROM {_FILES} WHERE status = 'loaded' AND error_count > 0
               UNION ALL SELECT state, count(*) FROM store.records GROUP BY ALL"""
        )
    )


def files_set_aside(database: Database) -> tuple[int, str | None]:
    """How many are set aside whole or in part, and why the newest was."""
    query = f"SELECT count(*), arg_max(reason, file_id) FROM files WHERE error_count > 0 AND NOT {IS_DEALT_WITH}"
    count, reason = database.rows(query)[0]
    return count, reason


def faults_by_suite(database: Database) -> dict[str, tuple[int, str | None]]:
    """For each suite, how many of its findings still stand, and the newest."""
    query = f"""SELECT suite, count(*), arg_max(message, file_id) FROM findings
                WHERE suite IS NOT NULL
                  AND NOT (severity = 'error' AND file_id IN (SELECT file_id FROM files WHERE {IS_DEALT_WITH}))
                GROUP BY suite"""
    return {suite: (count, message) for suite, count, message in database.rows(query)}


def files_not_loaded(database: Database, statuses: list[str], find: str, limit: int | None) -> pl.DataFrame:
    """A file that loaded only in part counts as quarantined."""
    return database.frame(
        f"""SELECT path, status, test_count, seen_at, count(*) OVER () AS total, reason
           FROM {_FILES}
           WHERE list_contains($statuses, if(status = 'loaded' AND error_count > 0, 'quarantined', status))
             AND ($find = '' OR contains(lower(concat_ws(' ', path, reason)), lower($find)))
           ORDER BY file_id DESC LIMIT $limit""",
        {"statuses": statuses, "find": find, "limit": limit},
    )


def _worded_for_page(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    return rows.with_columns(page_message(rows, column).alias(column)).drop("cause", "remedy")


def kinds_of_finding(database: Database) -> pl.DataFrame:
    kinds = database.frame(
        f"""SELECT severity, code, count(*) AS findings,
                   unnest(arg_max({{'example': remark, 'cause': cause, 'remedy': remedy}}, file_id))
            FROM {_FINDINGS} GROUP BY severity, code ORDER BY {_SEVERITY_ORDER}, findings DESC, code"""
    )
    return _worded_for_page(kinds, "example")


def findings(database: Database, code: str | None, find: str, limit: int | None) -> pl.DataFrame:
    """Errors first, then the newest."""
    rows = database.frame(
        f"""SELECT severity, source_file, sheet, source_row, test_id, remark, cause, remedy, test_key,
                   count(*) OVER () AS total
            FROM {_FINDINGS}
            WHERE ($code IS NULL OR code = $code)
              AND ($find = '' OR contains(lower(concat_ws(' ', source_file, test_id, remark)), lower($find)))
            ORDER BY {_SEVERITY_ORDER}, file_id DESC, source_row LIMIT $limit""",
        {"code": code, "find": find, "limit": limit},
    )
    return _worded_for_page(rows, "remark")


def retired(database: Database, find: str, limit: int | None) -> pl.DataFrame:
    return database.frame(
        """SELECT test_id, state, model, serial, tested_at, last_verdict, void_reason, source_file,
                  coalesce(replaced_by, test_key) AS test_key, count(*) OVER () AS total
           FROM store.records
           WHERE state <> 'current'
             AND ($find = '' OR contains(lower(concat_ws(' ', source_file, test_id, serial)), lower($find)))
           ORDER BY state = 'superseded', records.test_key DESC LIMIT $limit""",
        {"find": find, "limit": limit},
    )


def verdict_changes(database: Database, run_id: int | None, limit: int | None) -> pl.DataFrame:
    return database.frame(
        """SELECT *, count(*) OVER () AS total FROM verdict_changes WHERE $run IS NULL OR run_id = $run
           ORDER BY run_id DESC, test_key LIMIT $limit""",
        {"run": run_id, "limit": limit},
    )


def checked_runs(database: Database) -> list[int]:
    """Newest first."""
    return [run_id for (run_id,) in database.rows("SELECT DISTINCT run_id FROM store.check_results ORDER BY 1 DESC")]


def check_results(database: Database, run_id: int) -> pl.DataFrame:
    return database.frame("FROM check_results WHERE run_id = ? ORDER BY suite, name", [run_id])
