"""The pumps and batches that wait for a person."""

import polars as pl

from warehouse.storage.connection import Database

_FINAL_VERDICTS = {"failed": "fail", "undecided": "inconclusive", "suspect": "pass"}
# A lab that releases its batches is asked about each clean one, until it is this much older than the latest.
_RECENT_DAYS = 30


def open_units(database: Database, status: str, limit: int | None) -> pl.DataFrame:
    """Failed, undecided or suspect pumps that are neither scrapped nor accepted by concession. Latest first."""
    return database.frame(
        """WITH shown AS MATERIALIZED (
               SELECT unit_key, count(*) OVER () AS total FROM store.unit_tests
               ANTI JOIN (FROM store.unit_decisions WHERE is_standing) USING (unit_key)
               WHERE is_lead AND final_verdict = $verdict
                 AND ($status <> 'suspect' OR unit_key IN (SELECT unit_key FROM store.suspect_units))
               ORDER BY tested_at DESC NULLS LAST, unit_key DESC LIMIT $limit)
           -- Each pump is shown by the test that its status rests on.
           SELECT model, serial, batch, test_key, test_id, tested_at, status, failed_criteria, total,
                  CASE WHEN status = 'suspect' THEN suspect_reason WHEN status = 'failed' THEN 'Its last test failed'
                       WHEN is_void THEN 'Its test was voided' WHEN first_verdict = 'pass'
                       THEN 'It passed, but a later test has no verdict' ELSE 'Its test is inconclusive' END AS reason
           FROM store.tests_of_units JOIN shown USING (unit_key) WHERE final_verdict = $verdict
           QUALIFY row_number() OVER (
               PARTITION BY unit_key ORDER BY verdict <> final_verdict, NOT is_last, place DESC) = 1
           ORDER BY tested_at DESC NULLS LAST, test_key DESC""",
        {"status": status, "verdict": _FINAL_VERDICTS[status], "limit": limit},
    )


def batches_awaiting(database: Database, limit: int | None) -> pl.DataFrame:
    """Reopened and held batches, and recent ones without a decision that need one."""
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
                   WHEN EXISTS (FROM store.batch_decisions WHERE decision = 'release') THEN 'Not released yet'
               END AS reason FROM lots)
           SELECT model, batch, disposition, units, failed_units, undecided_units, suspect_units, lot_decision,
                  last_tested_at, reason, count(*) OVER () AS total
           FROM explained WHERE reason IS NOT NULL
           ORDER BY disposition IS DISTINCT FROM 'reopened', last_tested_at DESC NULLS LAST, model, batch
           LIMIT $limit""",
        {"days": _RECENT_DAYS, "limit": limit},
    )
