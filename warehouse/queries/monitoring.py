"""What the control charts, the search for causes and the comparison of rigs read."""

from collections.abc import Sequence
from datetime import datetime

import polars as pl

from transforms.statistics.control.capability import RECENT_BATCHES
from transforms.statistics.diagnosis.causes import RATING, RIG
from transforms.statistics.diagnosis.rigs import RigFault
from transforms.statistics.metrics import METRICS, WITH_YIELD, YIELD
from warehouse.schema.ddl import quoted
from warehouse.storage.connection import Database, literal
from warehouse.storage.draft import Draft

c = pl.col
METRIC_COLUMNS = ", ".join(METRICS)
# Rigs are compared on each model's latest batches.
_RIG_BATCHES, _RIG_DAYS = 60, 730
_METRIC = pl.Enum(list(WITH_YIELD))


def metric_value(metric: str) -> str:
    """SQL for a unit's value of the metric that the column `metric` names; over `unit_tests` and `tests`."""
    cases = " ".join(f"WHEN {literal(name)} THEN if(is_measured, {quoted(name)}, NULL)" for name in METRICS)
    passed = "if(is_lead, CASE first_verdict WHEN 'pass' THEN 100 WHEN 'fail' THEN 0 END, NULL)"
    return f"CASE {metric} {cases} WHEN {literal(YIELD)} THEN {passed} END"


def batch_order(database: Database, model: str | None = None) -> pl.DataFrame:
    """The batches of one model, or of all, in time."""
    return database.frame(
        """SELECT model_key, model, batch, batch_no, first_tested_at AS tested_at, units, decided_units,
                  decided_units - first_passes AS failed_units, first_pass_yield_pct, lot_decision
           FROM batches WHERE $model IS NULL OR model_key = (SELECT min(model_key) FROM store.batches
               WHERE model = $model)""",
        {"model": model},
    )


def metric_summaries(database: Database, order: pl.DataFrame, metrics: list[str]) -> pl.DataFrame:
    """The rows of `batch_metrics` for the models in `order`, by series and in time."""
    rows = database.frame(
        "FROM store.batch_metrics WHERE metric IN (SELECT unnest(?)) AND model_key IN (SELECT unnest(?))",
        [metrics, order["model_key"].unique().to_list()],
    )
    return in_series(rows.join(order.select("model_key", "batch", "batch_no", "tested_at"), on=["model_key", "batch"]))


def in_series(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.sort(
        c("model_key").cast(pl.Enum(rows["model_key"].unique().sort())), c("metric").cast(_METRIC), "batch_no"
    )


def ratings(database: Database) -> pl.DataFrame:
    return database.frame("FROM ratings")


def latest_test(database: Database) -> datetime | None:
    """By the lab's clock. A mistyped year must not make everything else look old."""
    found: datetime | None = database.value(
        """WITH latest AS (
               SELECT first_tested_at, last_tested_at FROM store.batches WHERE first_tested_at IS NOT NULL
               ORDER BY first_tested_at DESC, last_tested_at DESC LIMIT 5)
           SELECT max(moment) FROM (SELECT unnest([first_tested_at, last_tested_at]) AS moment FROM latest)
           WHERE moment <= (SELECT min(first_tested_at) FROM latest) + INTERVAL 300 DAY"""
    )
    return found


def collect_recent_tests(draft: Draft, order: pl.DataFrame) -> None:
    """Fills the temporary table that `tolerances` and `rig_cells` read."""
    age = c("batch_no").max().over("model_key") - c("batch_no")
    draft.execute(
        f"""CREATE TEMP TABLE recent AS
            SELECT test_key, u.model_key, batch_no, age, b.tested_at, rig, rating_id, {METRIC_COLUMNS}
            FROM store.unit_tests u JOIN latest b USING (model_key, batch) JOIN store.tests USING (test_key)
            WHERE is_measured""",
        latest=order.select("model_key", "batch", "batch_no", "tested_at", age=age).filter(c("age") < _RIG_BATCHES),
    )


def tolerances(draft: Draft) -> pl.DataFrame:
    """Each series' limits on its own scale, from the criteria of its latest tests.

    IS 12225 judges head at 92 % of rated flow, so its limit is carried over to the head at rated flow.
    """
    bounds = pl.DataFrame(
        [(name, criterion) for name, metric in METRICS.items() for criterion in metric.criteria],
        schema=["metric", "criterion"],
        orient="row",
    )
    return draft.frame(
        f"""WITH judged AS (
                SELECT model_key, metric, rating_id, batch_no, lower_limit, upper_limit, value,
                       if(ends_with(metric, '_pct'), pct_of_rated / value, 1) AS scale,
                       CASE metric {" ".join(f"WHEN '{name}' THEN {name}" for name in METRICS)} END AS own
                FROM store.criteria JOIN recent USING (test_key) JOIN bounds USING (criterion)
                WHERE age < ? AND unit <> 'm3/h' AND isfinite(own * scale))
            SELECT model_key, metric, if(ends_with(metric, '_pct'), 0.0, NULL)::DOUBLE AS target,
                   round(median(own + scale * (lower_limit - value)), 2) AS lower_tolerance,
                   round(median(own + scale * (upper_limit - value)), 2) AS upper_tolerance
            FROM judged GROUP BY model_key, metric, rating_id
            QUALIFY row_number() OVER (PARTITION BY model_key, metric
                ORDER BY max(batch_no) DESC, min(batch_no) DESC) = 1""",
        [RECENT_BATCHES],
        bounds=bounds,
    )


def rig_cells(draft: Draft, latest: datetime | None) -> pl.DataFrame:
    """For each metric in per cent, batch and rig: its units, and their mean miss from the model's centre."""
    shares = ", ".join(name for name in METRICS if name.endswith("_pct"))
    return draft.frame(
        f"""WITH cells AS MATERIALIZED (
                SELECT metric, model_key, batch_no, rig, tested_at, count(*) AS units, avg(value) AS mean,
                       var_pop(value) AS variance, min(rating_id) AS rating_id
                FROM (FROM recent WHERE rig IS NOT NULL AND tested_at BETWEEN $latest - to_days($days)
                    AND $latest)
                UNPIVOT (value FOR metric IN ({shares})) WHERE isfinite(value) GROUP BY ALL),
            -- Stands in for the baseline of a model that has too few batches for one.
            own AS (
                SELECT metric, model_key, rating_id, weighted_avg(mean, units) AS level,
                       sqrt(weighted_avg(variance + mean * mean, units) - level * level + 1e-4) AS scatter
                FROM cells GROUP BY ALL HAVING sum(units) >= 10)
            SELECT c.metric, c.model_key, rig, tested_at, units,
                   round(mean - coalesce(centre, level), 9) AS miss,
                   round(coalesce(sigma_within, scatter), 9) AS sigma_within,
                   coalesce(sigma_between, 0) AS sigma_between,
                   l.sigma_within ** 2 / centre_units + l.sigma_between ** 2 / centre_batches
                   AS centre_variance
            FROM cells c LEFT JOIN own USING (metric, model_key, rating_id)
            LEFT JOIN store.control_limits l ON (l.metric, l.model_key) = (c.metric, c.model_key)
                 AND batch_no BETWEEN first_batch_no AND last_batch_no
            WHERE miss IS NOT NULL ORDER BY ALL""",
        {"latest": latest or datetime.min, "days": _RIG_DAYS if latest else 0},
    )


def factor_sums(draft: Draft, windows: pl.DataFrame, faults: Sequence[RigFault] = ()) -> pl.DataFrame:
    """For each change: the sums that `rank_causes` needs, of all its units and of each level of each factor.

    A change of scatter is a change in how far the units lie from the centre. The offsets of the `faults` are
    taken off the readings.
    """
    offsets = pl.DataFrame(
        [(each.metric, each.rig, each.since, each.until or datetime.max, each.offset) for each in faults],
        {
            "metric": pl.String,
            "rig": pl.String,
            "since": pl.Datetime,
            "until": pl.Datetime,
            "bias": pl.Float64,
        },
        orient="row",
    )
    return draft.frame(
        f"""WITH measured AS MATERIALIZED (
                SELECT change, w.metric, u.batch, is_after, test_key, t.rig, rating_id,
                       {metric_value("w.metric")} - centre - coalesce(bias, 0) AS miss,
                       if(is_scatter, abs(miss), miss) AS y
                FROM windows w JOIN store.unit_tests u USING (model_key, batch)
                JOIN store.tests t USING (test_key)
                LEFT JOIN offsets o ON o.metric = w.metric AND o.rig = t.rig
                     AND w.tested_at BETWEEN since AND until
                WHERE isfinite(y)),
            labelled AS (
                SELECT change, batch, is_after, y, NULL::VARCHAR AS factor, NULL::VARCHAR AS level
                FROM measured
                UNION ALL SELECT change, batch, is_after, y, $rig, rig FROM measured WHERE rig IS NOT NULL
                UNION ALL SELECT change, batch, is_after, y, $rating,
                       coalesce('of ' || valid_from::DATE, 'undated')
                          FROM measured JOIN store.sheet_ratings ON row_id = rating_id WHERE metric = $yield
                UNION ALL SELECT change, batch, is_after, y, name, value
                          FROM measured JOIN store.attributes USING (test_key)
                          WHERE name NOT IN ('lot_size', 'batch_size', $rig, $rating) AND value <> '')
            SELECT change, factor, min(level) AS level, count(DISTINCT batch) FILTER (is_after) AS batches,
                   count(*) FILTER (is_after) AS n_after, count(*) FILTER (NOT is_after) AS n_before,
                   sum(if(is_after, y, 0)) AS sum_after, sum(if(is_after, 0, y)) AS sum_before,
                   sum(if(is_after, y * y, 0)) AS squares_after, sum(if(is_after, 0, y * y)) AS squares_before
            FROM labelled GROUP BY change, factor, lower(labelled.level) HAVING n_after > 0""",
        {"rig": RIG, "rating": RATING, "yield": YIELD},
        windows=windows,
        offsets=offsets,
    )


def dirty_batches(draft: Draft) -> pl.DataFrame:
    return draft.frame("SELECT DISTINCT * FROM dirty_batches")


def stored_causes(draft: Draft) -> pl.DataFrame:
    """The causes of the last run by `compared`; a change that had none has one row of nulls."""
    return draft.frame(
        "SELECT compared, c.* EXCLUDE (change) FROM store.changes LEFT JOIN store.causes c USING (change)"
    )


def first_runs(database: Database) -> pl.DataFrame:
    """The run in which each series first alarmed on each batch, in each direction."""
    return database.frame(
        """SELECT model_key, batch, metric, direction, min(first_run_id) AS first_run_id FROM signals
           GROUP BY ALL"""
    )
