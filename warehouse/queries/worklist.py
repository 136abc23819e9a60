"""The pumps and batches that wait for a person."""

import polars as pl

from transforms.pumps.status import QUESTIONS
from warehouse.storage.connection import Database

# A batch is asked about until it is this much older than the latest.
_RECENT_DAYS = 30
# The pumps that are neither scrapped nor accepted by concession.
OPEN_PUMPS = """(
    FROM store.unit_tests ANTI JOIN (FROM store.unit_decisions WHERE is_standing) USING (unit_key) WHERE is_lead)"""


def open_units(database: Database, status: str, limit: int | None, *, but_for: tuple[str, ...] = ()) -> pl.DataFrame:
    """The open pumps of one status, but for those with these causes. Latest first."""
    return database.frame(
        f"""WITH shown AS MATERIALIZED (
                SELECT unit_key, count(*) OVER () AS total FROM {OPEN_PUMPS}
                WHERE status = $status AND list_contains($but_for::VARCHAR[], status_cause) IS NOT true
                ORDER BY tested_at DESC NULLS LAST, unit_key DESC LIMIT $limit)
            -- Each pump is shown by the test that its status rests on.
            SELECT model, serial, batch, test_key, test_id, tested_at, status, failed_criteria, total,
                   status_reason AS reason, trim_to_mm
            FROM store.tests_of_units JOIN shown USING (unit_key)
            WHERE status = $status AND test_key = coalesce(status_pass_key, status_test_key)
            ORDER BY tested_at DESC NULLS LAST, test_key DESC""",
        {"status": status, "but_for": list(but_for), "limit": limit},
    )


def open_questions(database: Database, limit: int | None, unit_key: int | None = None) -> pl.DataFrame:
    """The open pumps that wait for an answer, or one of them. Latest first.

    The `own_` columns name the pump's pass, and the `other_` columns the record that the question is about.
    """
    return database.frame(
        f"""WITH shown AS MATERIALIZED (
                SELECT unit_key, model_key, batch, tested_at, status_cause, status_reason, status_test_key,
                       coalesce(status_pass_key, status_test_key) AS pass_key, count(*) OVER () AS total,
                       count(*) OVER (PARTITION BY model_key, status_cause) AS alike
                FROM {OPEN_PUMPS}
                WHERE list_contains($questions, status_cause) AND ($unit_key IS NULL OR unit_key = $unit_key)
                ORDER BY tested_at DESC NULLS LAST, unit_key DESC LIMIT $limit),
            records AS MATERIALIZED (
                FROM (SELECT test_key, test_id, model, serial, batch, tested_at, source_file FROM store.counted_tests
                      UNION ALL
                      SELECT test_key, test_id, model, serial, batch, tested_at, source_file
                      FROM store.unreadable_tests)
                WHERE test_key IN (SELECT status_test_key FROM shown UNION SELECT pass_key FROM shown))
            SELECT unit_key, shown.batch, status_cause, status_reason, total, alike,
                   {_named("own")}, {_named("other")}
            FROM shown JOIN records own ON own.test_key = pass_key
            JOIN records other ON other.test_key = status_test_key
            ORDER BY shown.tested_at DESC NULLS LAST, unit_key DESC""",
        {"questions": list(QUESTIONS), "unit_key": unit_key, "limit": limit},
    )


def _named(record: str) -> str:
    columns = ("test_key", "test_id", "model", "serial", "batch", "tested_at", "source_file")
    return ", ".join(f"{record}.{name} AS {record}_{name}" for name in columns)


def batches_awaiting(database: Database, limit: int | None) -> pl.DataFrame:
    """Reopened and held batches, and recent ones without a decision that need one.

    A clean batch needs one only if it began after the lab's first release. So no decision makes the list longer.
    """
    return database.frame(
        """WITH lots AS MATERIALIZED (FROM batches WHERE grouped_by = 'batch'),
           explained AS (
               SELECT *, CASE
                   WHEN disposition = 'reopened' THEN 'After its release, ' || reopened_by
                   WHEN disposition = 'held' THEN 'On hold'
                   WHEN disposition = 'released' THEN NULL
                   WHEN lot_decision = 'reject' THEN 'The sampling plan rejects it'
                   WHEN last_tested_at < (SELECT max(last_tested_at) FROM lots WHERE last_tested_at < now()::DATE + 2)
                                         - to_days($days) THEN NULL
                   WHEN (model_key, batch) IN (SELECT model_key, batch FROM store.signals) THEN 'It has an alarm'
                   WHEN failed_units + undecided_units + suspect_units > 0 THEN 'Not all of its pumps conform'
                   WHEN set_aside_tests > 0 THEN 'One of its tests was set aside'
                   WHEN first_tested_at::DATE > (SELECT min(decided_at)::DATE FROM store.batch_decisions b
                                                 JOIN decisions USING (row_id) WHERE b.decision = 'release')
                       THEN 'Not released yet'
               END AS reason FROM lots)
           SELECT model, batch, disposition, units, failed_units, undecided_units, suspect_units, lot_decision,
                  last_tested_at, reason, count(*) OVER () AS total
           FROM explained WHERE reason IS NOT NULL
           ORDER BY disposition IS DISTINCT FROM 'reopened', last_tested_at DESC NULLS LAST, model, batch
           LIMIT $limit""",
        {"days": _RECENT_DAYS, "limit": limit},
    )
