"""What the control charts and the comparison of rigs read."""

from datetime import datetime

import polars as pl

from transforms.fields import name_key
from transforms.frames import conform
from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.control.capability import RECENT_BATCHES
from transforms.statistics.control.phases import with_baseline_numbers
from transforms.statistics.diagnosis.decided import NEW_BASELINE
from transforms.statistics.doubt import RIG
from transforms.statistics.metrics import METRICS, PCT_METRICS, SERIES, WITH_YIELD, YIELD
from transforms.statistics.schemas import BATCH_ORDER, BATCH_PLACE, BATCH_SUMMARIES, RECENT_TESTS, RIG_CELLS, TOLERANCES
from warehouse.schema.ddl import quoted
from warehouse.schema.tables.doubts import IS_ON_CHARTS
from warehouse.schema.tables.peers import IS_CHARTED
from warehouse.sql_text import literal
from warehouse.storage.connection import Database
from warehouse.storage.draft import Draft

c = pl.col
METRIC_COLUMNS = ", ".join(METRICS)
# Rigs and suppliers are compared on each model's latest batches, so a run's work does not grow with the history.
_RIG_BATCHES, _RIG_DAYS = 60, 730
_METRIC = pl.Enum(list(WITH_YIELD))
PLACE = tuple(BATCH_PLACE)
HAS_FAILED = "CASE first_verdict WHEN 'fail' THEN true WHEN 'pass' THEN false END AS has_failed"


def metric_value(metric: str) -> str:
    """SQL for a pump's value of the metric that the column `metric` names; over `unit_tests` and `tests`."""
    counts = f"is_measured AND {IS_ON_CHARTS}"
    cases = " ".join(f"WHEN {literal(name)} THEN if({counts}, {quoted(name)}, NULL)" for name in METRICS)
    passed = "if(is_lead, CASE first_verdict WHEN 'pass' THEN 100 WHEN 'fail' THEN 0 END, NULL)"
    return f"CASE {metric} {cases} WHEN {literal(YIELD)} THEN {passed} END"


def batch_order(database: Database, rules: BatchRules, model: str | None = None) -> pl.DataFrame:
    """The BATCH_ORDER of one model, or of all."""
    batches = database.frame(
        """SELECT model_key, model, batch, batch_no, grouped_by, first_tested_at AS tested_at, units, decided_units,
                  decided_units - first_passes AS failed_units, first_pass_yield_pct, lot_decision
           FROM batches WHERE $model IS NULL OR model_key = (SELECT min(model_key) FROM store.batches
               WHERE model = $model)""",
        {"model": model},
    )
    decided = database.frame(
        """SELECT model_key, coalesce(baseline_since, decided_at)::DATE AS day, batch AS first_batch
           FROM decisions WHERE is_in_force AND decision = ?""",
        [NEW_BASELINE],
    )
    settings = pl.DataFrame(list(rules.baseline_from.items()), {"model_key": pl.String, "day": pl.Date}, orient="row")
    starts = pl.concat([decided, settings.with_columns(name_key(c("model_key")))], how="diagonal")
    return conform(with_baseline_numbers(batches, starts), BATCH_ORDER)


def metric_summaries(database: Database, order: pl.DataFrame, metrics: list[str]) -> pl.DataFrame:
    """The BATCH_SUMMARIES of the models in `order`, by series and in time."""
    rows = database.frame(
        "FROM store.batch_metrics WHERE metric IN (SELECT unnest(?)) AND model_key IN (SELECT unnest(?))",
        [metrics, order["model_key"].unique().to_list()],
    )
    return conform(in_series(rows.join(order.select(PLACE), on=["model_key", "batch"])), BATCH_SUMMARIES)


def without_faulty_rigs(database: Database, batches: pl.DataFrame) -> pl.DataFrame:
    """Rows of a chart, summed up again without the tests of a faulty rig. A batch with no other has 0 `units`."""
    touched = database.frame(
        """SELECT DISTINCT model_key, batch FROM store.unit_tests
           WHERE test_key IN (SELECT test_key FROM store.tests WHERE doubt = ?)""",
        [RIG],
    )
    wanted = batches.select(*SERIES, "batch").join(touched, on=["model_key", "batch"], how="semi")
    if wanted.is_empty():
        return batches
    trusted = database.frame(
        f"""SELECT model_key, batch, metric, count(value) AS units, round(avg(value), 9) AS mean,
                   round(stddev_samp(value), 9) AS std_dev, min(value) AS minimum, max(value) AS maximum
            FROM (SELECT u.model_key, u.batch, metric, {metric_value("metric")} AS own,
                         if(doubt IS DISTINCT FROM ? AND isfinite(own), own, NULL) AS value
                  FROM store.unit_tests u JOIN wanted USING (model_key, batch) LEFT JOIN store.tests USING (test_key))
            GROUP BY ALL""",
        [RIG],
        wanted=wanted.cast({"metric": pl.String}),
    )
    shared = {name: batches.schema[name] for name in trusted.columns if name in batches.columns}
    return batches.update(conform(trusted, shared), on=[*SERIES, "batch"], include_nulls=True)


def in_series(rows: pl.DataFrame) -> pl.DataFrame:
    """Sorts by model, metric and batch number. The enums make the sort quick and fix the order of the metrics."""
    return rows.sort(
        c("model_key").cast(pl.Enum(rows["model_key"].unique().sort())), c("metric").cast(_METRIC), "batch_no"
    )


def ratings(database: Database) -> pl.DataFrame:
    return database.frame("FROM ratings")


def latest_test(database: Database) -> datetime | None:
    """The time of the lab's latest test. One far after the others is ignored, as its year may be mistyped."""
    found: datetime | None = database.value(
        """WITH latest AS (
               SELECT first_tested_at, last_tested_at FROM store.batches WHERE first_tested_at IS NOT NULL
               ORDER BY first_tested_at DESC, last_tested_at DESC LIMIT 5)
           SELECT max(moment) FROM (SELECT unnest([first_tested_at, last_tested_at]) AS moment FROM latest)
           WHERE moment <= (SELECT min(first_tested_at) FROM latest) + INTERVAL 300 DAY"""
    )
    return found


def recent_tests(draft: Draft, order: pl.DataFrame) -> pl.DataFrame:
    """The RECENT_TESTS: those of each model's latest batches. Tolerances, rig faults and differences come from them."""
    age = c("batch_no").max().over("model_key") - c("batch_no")
    charted = (f"if({IS_CHARTED[name]}, {name}, NULL) AS {name}" if name in IS_CHARTED else name for name in METRICS)
    rows = draft.frame(
        f"""SELECT test_key, u.model_key, u.batch, batch_no, grouped_by, age, u.tested_at, rig, rating_id, {HAS_FAILED},
                   {", ".join(charted)}
            FROM store.unit_tests u JOIN latest b USING (model_key, batch) JOIN store.tests USING (test_key)
            LEFT JOIN store.reference_builds r ON r.model_key = u.model_key
            WHERE is_measured AND {IS_ON_CHARTS}""",
        latest=order.select("model_key", "batch", "batch_no", "grouped_by", age=age).filter(c("age") < _RIG_BATCHES),
    )
    return conform(rows, RECENT_TESTS)


def tolerances(draft: Draft, recent: pl.DataFrame) -> pl.DataFrame:
    """The TOLERANCES of each series on its own scale, from the criteria of its latest tests.

    IS 12225 judges head at 92 % of rated flow, so its limit is carried over to the head at rated flow.
    """
    bounds = pl.DataFrame(
        [(name, criterion, name in PCT_METRICS) for name, metric in METRICS.items() for criterion in metric.criteria],
        schema=["metric", "criterion", "is_pct"],
        orient="row",
    )
    rows = draft.frame(
        f"""WITH judged AS (
                SELECT model_key, metric, is_pct, rating_id, batch_no, lower_limit, upper_limit, value,
                       if(is_pct, pct_of_rated / value, 1) AS scale,
                       CASE metric {" ".join(f"WHEN '{name}' THEN {name}" for name in METRICS)} END AS own
                FROM store.criteria JOIN recent USING (test_key) JOIN bounds USING (criterion)
                WHERE age < ? AND unit <> 'm3/h' AND isfinite(own * scale))
            SELECT model_key, metric, if(is_pct, 0.0, NULL)::DOUBLE AS target,
                   round(median(own + scale * (lower_limit - value)), 2) AS lower_tolerance,
                   round(median(own + scale * (upper_limit - value)), 2) AS upper_tolerance
            FROM judged GROUP BY model_key, metric, is_pct, rating_id
            QUALIFY row_number() OVER (PARTITION BY model_key, metric
                ORDER BY max(batch_no) DESC, min(batch_no) DESC) = 1""",
        [RECENT_BATCHES],
        bounds=bounds,
        recent=recent,
    )
    return conform(rows, TOLERANCES)


def rig_cells(draft: Draft, recent: pl.DataFrame, latest: datetime | None) -> pl.DataFrame:
    """The RIG_CELLS of the metrics in per cent. `miss` is the mean distance from the model's centre line.

    All days of a batch share one random batch effect. Their `sigma_between` is raised, so that together they count
    as one batch.
    """
    shares = ", ".join(PCT_METRICS)
    rows = draft.frame(
        f"""WITH cells AS MATERIALIZED (
                SELECT metric, model_key, batch_no, rig, tested_at::DATE AS day, min(tested_at) AS first_at,
                       max(tested_at) AS last_at, count(*) AS units, avg(value) AS mean,
                       var_pop(value) AS variance, min(rating_id) AS rating_id
                FROM (FROM recent WHERE rig IS NOT NULL AND tested_at BETWEEN $latest - to_days($days) AND $latest)
                UNPIVOT (value FOR metric IN ({shares})) WHERE isfinite(value) GROUP BY ALL),
            -- Stands in for the baseline of a model that has too few batches for one.
            own AS (
                SELECT metric, model_key, rating_id, weighted_avg(mean, units) AS level,
                       sqrt(weighted_avg(variance + mean * mean, units) - level * level + 1e-4) AS scatter
                FROM cells GROUP BY ALL HAVING sum(units) >= 10)
            SELECT c.metric, c.model_key, rig, day::TIMESTAMP AS tested_at, first_at, last_at, units,
                   round(mean - coalesce(centre, level), 9) AS miss,
                   round(coalesce(sigma_within, scatter), 9) AS sigma_within,
                   coalesce(sigma_between, 0) * sqrt(sum(units) OVER own_batch / units) AS sigma_between,
                   l.sigma_within ** 2 / centre_units + l.sigma_between ** 2 / centre_batches AS centre_variance
            FROM cells c LEFT JOIN own USING (metric, model_key, rating_id)
            LEFT JOIN store.control_limits l ON (l.metric, l.model_key) = (c.metric, c.model_key)
                 AND batch_no BETWEEN first_batch_no AND last_batch_no
            WHERE miss IS NOT NULL WINDOW own_batch AS (PARTITION BY c.metric, c.model_key, batch_no, rig)
            ORDER BY ALL""",
        {"latest": latest or datetime.min, "days": _RIG_DAYS if latest else 0},
        recent=recent,
    )
    return conform(rows, RIG_CELLS)
