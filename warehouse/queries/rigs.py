"""Rigs compared, on the same models."""

from datetime import datetime

import polars as pl

from transforms.frames import conform
from transforms.statistics.diagnosis.rigs import with_rig_differences
from transforms.statistics.schemas import RIG_MEANS
from warehouse.queries.monitoring import METRIC_COLUMNS, metric_value
from warehouse.storage.connection import Database

_MONTHS = 24
_VALUES = f"""
    SELECT u.model_key, model, u.batch, rig, u.tested_at, rating_id, {metric_value("$metric")} AS value
    FROM store.unit_tests u JOIN store.tests USING (test_key) WHERE rig IS NOT NULL AND isfinite(value)"""


def rig_summaries(database: Database) -> pl.DataFrame:
    return database.frame(
        """SELECT rig, count(*) AS tests, count(DISTINCT model_key) AS models,
                  max(tested_at) AS last_tested_at,
                  count(*) FILTER (verdict = 'fail') AS failures
           FROM store.tests WHERE rig IS NOT NULL GROUP BY ALL ORDER BY rig"""
    )


def measured_metrics(database: Database) -> list[str]:
    return [name for (name,) in database.rows("SELECT DISTINCT metric FROM store.batch_metrics")]


def rigs_by_month(database: Database, metric: str) -> pl.DataFrame:
    """Each rig's median distance from its models' centre lines, which one bad model hardly moves."""
    return database.frame(
        f"""WITH centres AS (
                SELECT b.model_key, batch, centre FROM batches b JOIN control_limits l
                  ON l.model_key = b.model_key AND metric = $metric
                 AND batch_no BETWEEN first_batch_no AND last_batch_no)
            SELECT rig, date_trunc('month', tested_at) AS month, median(value - centre) AS miss,
                   count(*) AS units
            FROM ({_VALUES}) JOIN centres USING (model_key, batch) WHERE tested_at IS NOT NULL
            GROUP BY rig, month
            QUALIFY dense_rank() OVER (ORDER BY month DESC) <= {_MONTHS} ORDER BY rig, month""",
        {"metric": metric},
    )


def rigs_by_model(database: Database, metric: str, days: int | None) -> pl.DataFrame:
    """For each model's last days of testing: its mean on each rig, against its mean on the others."""
    cells = database.frame(
        f"""WITH own AS NOT MATERIALIZED ({_VALUES}),
            ends AS (SELECT model_key, max(tested_at) AS latest FROM store.unit_tests GROUP BY ALL)
            SELECT model, rig, count(*) AS units, avg(value) AS mean, stddev_samp(value) AS std_dev
            FROM own JOIN ends USING (model_key)
            WHERE $days::INTEGER IS NULL OR latest IS NULL OR tested_at > latest - to_days($days::INTEGER)
            GROUP BY ALL ORDER BY model, rig""",
        {"metric": metric, "days": days},
    )
    return with_rig_differences(conform(cells, RIG_MEANS))


def tests_on_rig(
    database: Database, rig: str, since: datetime | None, until: datetime | None, limit: int | None
) -> pl.DataFrame:
    """The tests made while the rig read wrong: those in doubt first, then those nearest their limits."""
    return database.frame(
        f"""SELECT count(*) OVER () AS total, test_key, test_id, serial, model, u.batch, t.tested_at,
                   CASE WHEN s.test_key IS NULL THEN t.verdict WHEN t.verdict = 'pass' THEN 'suspect' ELSE 'undecided'
                   END AS verdict, margin_pct, corrected_margin_pct,
                   {METRIC_COLUMNS}
            FROM store.tests t JOIN store.unit_tests u USING (test_key)
            LEFT JOIN store.suspect_tests s USING (test_key)
            WHERE t.rig = $rig AND (s.test_key IS NOT NULL
                  OR t.tested_at BETWEEN $since::TIMESTAMP AND coalesce($until::TIMESTAMP, 'infinity'))
            ORDER BY corrected_margin_pct NULLS LAST, abs(margin_pct) NULLS LAST, test_key LIMIT $limit""",
        {"rig": rig, "since": since, "until": until, "limit": limit},
    )


def rigs_in_doubt(database: Database) -> pl.DataFrame:
    """Each rig with a story or with verdicts in doubt: when it read wrong, on which metric, and how many those are."""
    return database.frame(
        """SELECT rig, since, until, coalesce(told.metric, suspects.metric) AS metric,
                  coalesce(passes, 0) AS suspects, coalesce(fails, 0) AS explained_fails
           FROM (FROM stories WHERE rig IS NOT NULL) told
           FULL JOIN (SELECT rig, min(metric) AS metric, count(*) FILTER (verdict = 'fail') AS fails,
                             count(*) - fails AS passes FROM store.suspect_tests GROUP BY rig)
           suspects USING (rig) ORDER BY rank, rig"""
    )
