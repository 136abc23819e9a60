"""One model, batch by batch: its chart, yields, failures, capability and changes."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from transforms.core.keys import text_key
from transforms.frames import conform
from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.control.alarms import with_memory
from transforms.statistics.control.capability import RECENT_BATCHES, capability, recent_batches
from transforms.statistics.control.control_charts import with_mean_limits, with_yield_limits
from transforms.statistics.diagnosis.factors import ODD_PUMP, RIG
from transforms.statistics.metrics import SERIES, WITH_YIELD, YIELD
from transforms.statistics.schemas import TOLERANCES
from transforms.statistics.yields import with_yields
from warehouse.queries import monitoring
from warehouse.queries.charts import metric_charts, yield_charts
from warehouse.schema.tables.doubts import HAS_NO_DOUBT
from warehouse.storage.connection import Database
from warehouse.writes.batches import UNIT_COUNTS

c = pl.col
CHARTED_BATCHES = 100
_BINS = 30
_DRAWN_UNITS = 24  # of a batch; with 100 batches, that stays under what a chart can hold
# The tests of the batches in the frame `chosen`, on the rig if one is given.
_CHOSEN_TESTS = """
    FROM store.unit_tests u SEMI JOIN chosen USING (model_key, batch) LEFT JOIN store.tests t USING (test_key)
    WHERE ($rig IS NULL OR rig = $rig)"""


@dataclass(frozen=True)
class Trend:
    """Everything here is for the chosen rig and days. Frames with a row for each batch hold only the latest."""

    batches: pl.DataFrame  # pumps and yields
    batch_count: int
    chart: pl.DataFrame  # `rules` lists each batch's alarms
    units: pl.DataFrame  # batch and value of single pumps
    baseline_count: int  # batches that the present baseline can draw on
    failures: pl.DataFrame  # by criterion, most first
    capability: pl.DataFrame  # one row, or none
    histogram: pl.DataFrame  # of the pumps behind `capability`
    notes: pl.DataFrame  # batch, day and note: events, and changes of rating


def key_of(name: str) -> str:
    return text_key(name) or ""


def is_in_days(first: str, last: str, start: date | None, end: date | None) -> pl.Expr:
    """Whether the time between two columns touches the days; either day may be open."""
    is_started = c(first).dt.date() <= end if end else pl.lit(True)
    return is_started & (c(last).dt.date() >= start if start else pl.lit(True))


def batch_models(database: Database) -> pl.DataFrame:
    """The models that have batches: those that need attention first, then the most recently tested."""
    return database.frame(
        """SELECT min(b.model) AS model, model_key, max(family) AS family FROM store.batches b
           LEFT JOIN (SELECT model, min(rank) AS rank FROM stories WHERE state = 'act' GROUP BY ALL)
               USING (model)
           GROUP BY model_key ORDER BY min(rank), max(first_tested_at) DESC NULLS LAST, model_key"""
    )


def metrics_and_rigs(database: Database, model: str) -> tuple[list[str], list[str]]:
    metrics, rigs = database.rows(
        """SELECT (SELECT list(DISTINCT metric) FROM batch_metrics WHERE model = $model),
                  (SELECT list(DISTINCT rig ORDER BY rig) FROM store.tests WHERE model = $model
                      AND rig IS NOT NULL)""",
        {"model": model},
    )[0]
    return [name for name in WITH_YIELD if name in (YIELD, *(metrics or ()))], rigs or []


def read_trend(
    database: Database,
    model: str,
    metric: str,
    rules: BatchRules,
    rig: str | None = None,
    start: date | None = None,
    end: date | None = None,
    around: int | None = None,
) -> Trend:
    """The limits come from all the model's batches, whatever part is shown. The part includes batch number `around`."""
    order = monitoring.batch_order(database, rules, model)
    chosen = order.filter(is_in_days("tested_at", "tested_at", start, end))
    reach = c("batch_no") <= max((around or order.height) + CHARTED_BATCHES // 4, CHARTED_BATCHES)
    shown = chosen.filter(reach).sort("batch_no").tail(CHARTED_BATCHES)
    batches = _yields(database, shown, rig)
    whole = yield_charts(database, order, rules) if metric == YIELD else metric_charts(database, order, [metric], rules)
    chart = whole if metric == YIELD else with_memory(whole, rules)
    chart = chart.join(chosen, on="batch", how="semi", maintain_order="left")
    if rig:
        chart = _of_one_rig(database, chart, batches, metric, rig, rules)
    indices, histogram = pl.DataFrame(), pl.DataFrame()
    if metric != YIELD and chart.height:
        judged = recent_batches(chart, chart.height if start else RECENT_BATCHES)
        if not rig:
            judged = monitoring.without_faulty_rigs(database, judged).filter(c("units") > 0)
        if judged.height:
            indices = capability(judged, _tolerances(database, model), rules)
            histogram = _histogram(database, judged, metric, rig)
    chart = chart.join(shown, on="batch", how="semi", maintain_order="left")
    return Trend(
        batches=batches,
        batch_count=chosen.height,
        chart=chart.join(_alarms(database, model, metric), on="batch", how="left", maintain_order="left"),
        units=_single_units(database, shown.clear() if metric == YIELD else chart, metric, rig),
        baseline_count=whole["line_place"][-1] + 1 if whole.height else 0,
        failures=_failures(database, chosen, rig),
        capability=indices,
        histogram=histogram,
        notes=_notes(database, whole, shown),
    )


def _single_units(database: Database, shown: pl.DataFrame, metric: str, rig: str | None) -> pl.DataFrame:
    """The values of single pumps. A large batch gives only some, at even steps from its lowest to its highest."""
    return database.frame(
        f"""SELECT batch, value, test_id
            FROM (SELECT u.batch, test_id, {monitoring.metric_value("$metric")} AS value {_CHOSEN_TESTS})
            WHERE isfinite(value) WINDOW own AS (PARTITION BY batch)
            QUALIFY value = max(value) OVER own
                 OR (row_number() OVER (own ORDER BY value) - 1) % ceil(count(*) OVER own / {_DRAWN_UNITS}) = 0""",
        {"rig": rig, "metric": metric},
        chosen=shown.select("model_key", "batch"),
    )


def _yields(database: Database, shown: pl.DataFrame, rig: str | None) -> pl.DataFrame:
    counts = database.frame(f"SELECT u.batch, {UNIT_COUNTS} {_CHOSEN_TESTS} GROUP BY ALL", {"rig": rig}, chosen=shown)
    places = shown.select("batch", "batch_no", "grouped_by", "tested_at")
    return with_yields(places.join(counts.filter(c("units") > 0), on="batch", maintain_order="left"))


def _of_one_rig(
    database: Database, chart: pl.DataFrame, batches: pl.DataFrame, metric: str, rig: str, rules: BatchRules
) -> pl.DataFrame:
    if metric == YIELD:
        own = batches.select("batch", units="decided_units", mean="first_pass_yield_pct").drop_nulls()
        return with_yield_limits(chart.drop("units", "mean").join(own, on="batch", maintain_order="left"), rules)
    own = database.frame(
        f"""SELECT batch, count(*) AS units, avg(value) AS mean, stddev_samp(value) AS std_dev,
                   min(value) AS minimum, max(value) AS maximum
            FROM (SELECT u.batch, {monitoring.metric_value("$metric")} AS value {_CHOSEN_TESTS})
            WHERE isfinite(value) GROUP BY ALL""",
        {"rig": rig, "metric": metric},
        chosen=chart.select("model_key", "batch"),
    )
    replaced = c("^spread.*$", "^ewma.*$", "^cusum.*$", "std_error", "centre_error", *own.columns[1:])
    return with_mean_limits(
        chart.drop(chart.select(replaced).columns).join(own, on="batch", maintain_order="left"), rules
    )


def _alarms(database: Database, model: str, metric: str) -> pl.DataFrame:
    return database.frame(
        """SELECT batch, list(rule ORDER BY rowid) AS rules FROM store.signals WHERE model = ?
           AND metric = ? GROUP BY batch""",
        [model, metric],
    )


def _tolerances(database: Database, model: str) -> pl.DataFrame:
    rows = database.frame(
        f"""SELECT {", ".join(SERIES)}, lower_tolerance, upper_tolerance, 0.0::DOUBLE AS target
            FROM capability WHERE model = ?""",
        [model],
    )
    return conform(rows, TOLERANCES)


def _histogram(database: Database, judged: pl.DataFrame, metric: str, rig: str | None) -> pl.DataFrame:
    least, most, units = judged.select(c("minimum").min(), c("maximum").max(), c("units").sum()).row(0)
    bins = min(_BINS, 1 + round(1.5 * units**0.5))
    return database.frame(
        f"""SELECT $least + $width * bin AS low, low + $width AS high, count(*) AS units
            FROM (SELECT least(floor((value - $least) / $width), $last) AS bin
                  FROM (SELECT {monitoring.metric_value("$metric")} AS value {_CHOSEN_TESTS}
                        AND ($rig IS NOT NULL OR {HAS_NO_DOUBT}))
                  WHERE isfinite(value))
            GROUP BY bin ORDER BY bin""",
        {
            "rig": rig,
            "metric": metric,
            "least": least,
            "width": max((most - least) / bins, 0.05),
            "last": bins - 1,
        },
        chosen=judged.select("model_key", "batch"),
    )


def _failures(database: Database, chosen: pl.DataFrame, rig: str | None) -> pl.DataFrame:
    return database.frame(
        f"""SELECT criterion, count(*) AS failures
            FROM (SELECT unnest(string_split(failed_criteria, ', ')) AS criterion {_CHOSEN_TESTS}
                AND is_measured)
            GROUP BY ALL ORDER BY failures DESC, criterion""",
        {"rig": rig},
        chosen=chosen.select("model_key", "batch"),
    )


def _notes(database: Database, whole: pl.DataFrame, shown: pl.DataFrame) -> pl.DataFrame:
    """Each event is placed at the first batch from its day on, or else at the last."""
    events = database.frame(
        """WITH own AS (
               SELECT event_date::DATE AS day, note FROM events
               WHERE (model_key IS NULL OR model_key IN (SELECT model_key FROM shown))
                 AND day >= (SELECT min(tested_at)::DATE - 14 FROM shown)
                 AND day <= (SELECT max(tested_at)::DATE + 14 FROM shown))
           SELECT coalesce(arg_min(batch, batch_no) FILTER (tested_at >= day), arg_max(batch, batch_no))
                  AS batch,
                  day, note
           FROM own, shown WHERE tested_at IS NOT NULL GROUP BY day, note""",
        shown=shown,
    )
    words = pl.when(c("line_place") == 0).then(pl.lit("A new baseline begins."))
    rerated = "The rating changed, so the centre line moves with it."
    starts = whole.slice(1).filter(c("phase_place") == 0).join(shown, on="batch", how="semi")
    starts = starts.select("batch", day=c("tested_at").dt.date(), note=words.otherwise(pl.lit(rerated)))
    return pl.concat([events, starts]).sort("day", "note")


def stories_of(database: Database, model: str) -> pl.DataFrame:
    """The model's stories that are not past, and the stories of the rigs that move its figures now."""
    return database.frame(
        """FROM stories WHERE state <> 'past' AND (model = $model OR rig IN (
               SELECT faulty_rig FROM store.changes WHERE model = $model AND is_current)) ORDER BY rank""",
        {"model": model},
    )


def model_state(database: Database, model: str) -> dict[str, Any]:
    return database.frame("FROM model_states WHERE model = ?", [model]).row(0, named=True)


def changes_of(database: Database, model: str, metric: str) -> pl.DataFrame:
    """Those that lead a story come first, then the clear ones that go on, then the latest."""
    return database.frame(
        """SELECT c.* FROM changes c LEFT JOIN (
               SELECT model, metric, first_batch, min(rank) AS rank FROM stories WHERE state <> 'past' GROUP BY ALL)
               USING (model, metric, first_batch)
           WHERE model = ? AND metric = ?
           ORDER BY rank, is_current AND is_clear DESC, shape = 'scatter', last_batch_no DESC, change""",
        [model, metric],
    )


def causes_of(database: Database, change: int) -> pl.DataFrame:
    """With the columns of RANKED_CAUSES, which the wording needs."""
    return database.frame("SELECT *, verdict AS support FROM store.causes WHERE change = ? ORDER BY rank", [change])


def affected_pumps(database: Database, change: int, suspects: list[tuple[str, str]], limit: int | None) -> pl.DataFrame:
    """The pumps of a change's batches; given pairs of factor and level, only those that have one of them."""
    return database.frame(
        f"""WITH own AS MATERIALIZED (
                SELECT test_key, test_id, serial, u.batch, rig, u.tested_at, first_verdict, final_verdict, is_odd,
                       {monitoring.METRIC_COLUMNS}
                FROM store.changes c
                JOIN batches b ON b.model_key = c.model_key
                 AND batch_no BETWEEN first_batch_no AND last_batch_no
                JOIN store.unit_tests u ON u.model_key = b.model_key AND u.batch = b.batch AND is_lead
                JOIN store.tests USING (test_key)
                WHERE change = $change AND (began_at IS NULL OR u.tested_at >= began_at)),
            labels AS (
                SELECT test_key, name, value FROM store.attributes SEMI JOIN own USING (test_key)
                UNION ALL SELECT test_key, $rig, rig FROM own)
            SELECT count(*) OVER () AS total, * FROM own
            WHERE $all OR (is_odd AND $odd IN (SELECT factor FROM suspects)) OR test_key IN (
                SELECT test_key FROM labels JOIN suspects ON name = factor AND lower(value) = lower(level))
            ORDER BY final_verdict, first_verdict, tested_at DESC, test_key LIMIT $limit""",
        {"change": change, "all": not suspects, "rig": RIG, "odd": ODD_PUMP, "limit": limit},
        suspects=pl.DataFrame(suspects, dict.fromkeys(("factor", "level"), pl.String), orient="row"),
    )
