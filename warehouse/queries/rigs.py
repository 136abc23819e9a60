"""Rigs: compared on the same models, with their instruments and their gauge studies."""

from datetime import datetime

import polars as pl

from transforms.fields import name_key
from transforms.frames import conform
from transforms.statistics.diagnosis.rigs import with_rig_differences
from transforms.statistics.gauge_study import STUDY_METRICS, STUDY_VALUES, with_one_spelling
from transforms.statistics.metrics import METRICS
from transforms.statistics.schemas import RIG_MEANS
from warehouse.queries.monitoring import METRIC_COLUMNS, metric_value
from warehouse.storage.connection import Database

_MONTHS = 24
_OPERATOR_NAMES = ["operator", "tester", "tested by", "appraiser", "technician", "inspector"]
_VALUES = f"""
    SELECT u.model_key, model, u.batch, rig, u.tested_at, rating_id, {metric_value("$metric")} AS value
    FROM store.unit_tests u JOIN store.tests USING (test_key) WHERE rig IS NOT NULL AND isfinite(value)"""

# Over `unit_tests`. A retest on a good rig settles the pump, though its first test stays in doubt.
_IS_OPEN = "(status IN ('suspect', 'undecided'))"


def rig_summaries(database: Database) -> pl.DataFrame:
    return database.frame(
        """SELECT rig, count(*) AS tests, count(DISTINCT model_key) AS models,
                  max(tested_at) AS last_tested_at,
                  count(*) FILTER (verdict = 'fail' AND study IS NULL) AS failures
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
                   CASE WHEN s.test_key IS NULL OR NOT {_IS_OPEN} THEN t.verdict
                        WHEN t.verdict = 'pass' THEN 'suspect' ELSE 'undecided' END AS verdict,
                   margin_pct, corrected_margin_pct,
                   {METRIC_COLUMNS}
            FROM store.tests t JOIN store.unit_tests u USING (test_key)
            LEFT JOIN store.suspect_tests s USING (test_key)
            WHERE t.rig = $rig AND (s.test_key IS NOT NULL
                  OR t.tested_at BETWEEN $since::TIMESTAMP AND coalesce($until::TIMESTAMP, 'infinity'))
            ORDER BY NOT {_IS_OPEN}, corrected_margin_pct NULLS LAST,
                     abs(margin_pct) NULLS LAST, test_key LIMIT $limit""",
        {"rig": rig, "since": since, "until": until, "limit": limit},
    )


def rigs_in_doubt(database: Database) -> pl.DataFrame:
    """Each rig with a story or with verdicts in doubt: when it read wrong, on which metric, and how many those are."""
    return database.frame(
        f"""SELECT rig, since, until, coalesce(told.metric, suspects.metric) AS metric,
                  coalesce(passes, 0) AS suspects, coalesce(fails, 0) AS explained_fails
           FROM (FROM stories WHERE rig IS NOT NULL) told
           FULL JOIN (SELECT rig, min(metric) AS metric, count(*) FILTER (verdict = 'fail' AND is_open) AS fails,
                             count(*) FILTER (is_open) - fails AS passes
                      FROM store.suspect_tests
                      LEFT JOIN (SELECT test_key, {_IS_OPEN} AS is_open FROM store.unit_tests) USING (test_key)
                      WHERE metric IS NOT NULL GROUP BY rig)
           suspects USING (rig) ORDER BY rank, rig"""
    )


def instruments(database: Database) -> pl.DataFrame:
    return database.frame("FROM instruments")


def tests_with_gauge_off(database: Database, limit: int | None) -> pl.DataFrame:
    """The tests since the last good calibration of a gauge that was found off; those in doubt first."""
    return database.frame(
        """SELECT count(*) OVER () AS total, count(gauge_doubt) OVER () AS in_doubt, test_key, test_id, serial, model,
                  rig, t.tested_at, verdict, verdict_without_gauge_error, status, certificates
           FROM store.tests t LEFT JOIN store.unit_tests u USING (test_key)
           LEFT JOIN (SELECT unit_key, string_agg(number || ' (' || state || ')', ', ' ORDER BY number) AS certificates
                      FROM store.certificates GROUP BY unit_key) USING (unit_key)
           WHERE verdict_without_gauge_error IS NOT NULL
           ORDER BY gauge_doubt IS NULL, t.tested_at DESC, test_key LIMIT $limit""",
        {"limit": limit},
    )


def studies(database: Database) -> pl.DataFrame:
    return database.frame("FROM store.gauge_studies")


def study_values(database: Database) -> pl.DataFrame:
    """The STUDY_VALUES. A one-sided tolerance counts twice, so that 3σ is held against it as 6σ is against a band."""
    tests = database.frame(
        f"""SELECT test_key, study, test_id, model_key, serial, rig, grade, tested_at, {", ".join(STUDY_METRICS)}
            FROM store.tests WHERE study IS NOT NULL"""
    )
    if tests.is_empty():
        return pl.DataFrame(schema=STUDY_VALUES)
    keys = tests.select("test_key")
    labels = database.frame("FROM store.attributes SEMI JOIN keys USING (test_key) ORDER BY name", keys=keys)
    operators = labels.filter(name_key(pl.col("name")).is_in(_OPERATOR_NAMES)).unique("test_key", keep="first")
    bounded = [(name, criterion) for name in STUDY_METRICS for criterion in METRICS[name].criteria]
    bands = database.frame(
        """SELECT test_key, metric, 2 * min(tolerance_pct) AS band_pct
           FROM store.criteria SEMI JOIN keys USING (test_key) JOIN bounded USING (criterion) GROUP BY ALL""",
        keys=keys,
        bounded=pl.DataFrame(bounded, ["metric", "criterion"], orient="row"),
    )
    values = (
        tests.unpivot(STUDY_METRICS, index=tests.drop(STUDY_METRICS).columns, variable_name="metric")
        .join(operators.select("test_key", operator="value"), on="test_key", how="left")
        .join(bands, on=["test_key", "metric"], how="left")
    )
    return with_one_spelling(conform(values, STUDY_VALUES))
