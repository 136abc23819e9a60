"""Production compared by anything that tests record, or before and after a day."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from transforms.comparison.period import Period
from transforms.frames import conform
from transforms.statistics.diagnosis.factors import RIG, is_person
from transforms.statistics.diagnosis.sides import DATE, HEAD, PUMPS, Gap, gaps_between, with_value
from transforms.statistics.doubt import RIG as RIG_DOUBT
from transforms.statistics.metrics import YIELD
from warehouse.queries.diagnosis import labels
from warehouse.queries.monitoring import METRIC_COLUMNS
from warehouse.storage.connection import Database

c = pl.col
# More would only find differences too small to matter, and the work would grow with the history.
MOST_PUMPS = 20_000
_MOST_MONTHS_BY_DAY = 3


class Scope(NamedTuple):
    model_keys: tuple[str, ...]
    period: Period
    day: dt.date | None = None  # that divides before from after


class Production(NamedTuple):
    pumps: pl.DataFrame  # PUMPS, doubtful ones too
    labels: pl.DataFrame  # their LABELS


class Choices(NamedTuple):
    """What the pumps of a scope can be compared by."""

    levels: pl.DataFrame  # factor, level, level_key, pumps, failed, and `miss`: head against its model's mean
    numbers: pl.DataFrame  # factor, median and unit
    pumps: int


class Sides(NamedTuple):
    gaps: list[Gap]
    heads: pl.DataFrame  # is_own, model_key, moment (a month or day), pumps, and `miss` as in Choices
    failed: dict[bool, tuple[int, int]]  # by is_own: the pumps that failed their first test, and those judged
    doubts: dict[str, int]  # pumps left out for each doubt
    unrecorded: int  # pumps that are on neither side


def pumps_of(database: Database, leads: str, parameters: dict[str, object], **frames: pl.DataFrame) -> pl.DataFrame:
    """The PUMPS whose lead rows of `unit_tests` the query `leads` gives. A retest never counts."""
    rows = database.frame(
        f"""WITH leads AS MATERIALIZED ({leads})
            SELECT t.test_key, rating_id, l.model_key, l.batch, rig, doubt, l.tested_at, arrived_at, {METRIC_COLUMNS},
                   CASE WHEN l.is_in_yield THEN CASE l.first_verdict WHEN 'pass' THEN 100 WHEN 'fail' THEN 0 END
                   END AS "{YIELD}"
            FROM leads l JOIN store.unit_tests u USING (unit_key) JOIN store.tests t ON t.test_key = u.test_key
            WHERE u.is_measured
            QUALIFY row_number() OVER (PARTITION BY l.unit_key
                ORDER BY coalesce(head_dev_pct, peer_head_dev_pct) IS NULL, NOT u.is_lead, u.place) = 1
            ORDER BY t.test_key""",
        parameters,
        **frames,
    )
    return conform(rows, PUMPS)


def labels_of(database: Database, pumps: pl.DataFrame) -> pl.DataFrame:
    return labels(database, pumps.with_columns(scope=pl.lit("")), "scope").drop("scope")


def production(database: Database, scope: Scope) -> Production:
    """The latest MOST_PUMPS; or with a day, half as many on each side of it, nearest first."""
    leads = """(FROM store.unit_tests WHERE is_lead AND is_in_yield AND model_key IN (SELECT unnest($models::VARCHAR[]))
                AND ($start::TIMESTAMP IS NULL OR tested_at >= $start)
                AND ($end::TIMESTAMP IS NULL OR tested_at <= $end)
                AND {} ORDER BY tested_at {} NULLS LAST, test_key DESC LIMIT $most)"""
    named = {"models": list(scope.model_keys), **scope.period.bounds}
    if scope.day:
        both = f"{leads.format('tested_at < $day', 'DESC')} UNION ALL {leads.format('tested_at >= $day', 'ASC')}"
        pumps = pumps_of(database, both, {**named, "day": scope.day, "most": MOST_PUMPS // 2})
    else:
        pumps = pumps_of(database, leads.format("true", "DESC"), {**named, "most": MOST_PUMPS})
    return Production(pumps, labels_of(database, pumps))


def is_trusted(factor: str | pl.Expr) -> pl.Expr:
    """A faulty rig's tests count only where rigs are compared, since they are what shows its fault."""
    factor = pl.lit(factor) if isinstance(factor, str) else factor
    return c("doubt").is_null() | ((c("doubt") == RIG_DOUBT) & (factor == RIG))


def _head_misses(pumps: pl.DataFrame) -> pl.DataFrame:
    return with_value(pumps, HEAD).with_columns(miss=c("value") - c("value").mean().over("stratum"))


def choices(database: Database, scope: Scope) -> Choices:
    pumps, found = production(database, scope)
    misses = _head_misses(pumps.filter(is_trusted(RIG))).select("test_key", "miss")
    rows = found.join(pumps, on="test_key").filter(is_trusted(c("factor"))).join(misses, on="test_key", how="left")
    rows = rows.filter(c("level_key").n_unique().over("factor") > 1)
    levels = (
        rows.filter(c("number").is_null())
        .group_by("factor", "level_key")
        .agg(c("level").min(), c("miss").mean(), pumps=pl.len(), failed=(c(YIELD) == 0).sum())
    )
    numbers = rows.drop_nulls("number").group_by("factor").agg(c("unit").max(), median=c("number").median())
    return Choices(levels.sort("factor", "level_key"), numbers.sort("factor"), pumps.height)


def sides(database: Database, scope: Scope, factor: str, level: str | float | None) -> Sides:
    """One side has the `level` (its key), or a number above it, or was tested from the scope's day on."""
    everyone, found = production(database, scope)
    pumps = everyone.filter(is_trusted(factor))
    left_out = everyone.join(pumps, on="test_key", how="anti")
    own = found.filter(factor=factor).unique("test_key").join(pumps, on="test_key", how="semi")
    if scope.day:
        marks = pumps.select("test_key", is_own=c("tested_at").dt.date() >= scope.day)
    else:
        marks = own.select(
            "test_key", is_own=c("level_key") == level if isinstance(level, str) else c("number") > level
        )
    sided = pumps.join(marks, on="test_key", maintain_order="left")
    gaps = gaps_between(
        sided,
        found.filter(c("factor") != factor),
        own["level_key"].n_unique() if isinstance(level, str) else 2,
        is_person=pl.select(is_person(pl.lit(factor))).item(),
        has_trend=factor != DATE,
    )
    step = "1mo" if sided["tested_at"].dt.truncate("1mo").n_unique() > _MOST_MONTHS_BY_DAY else "1d"
    heads = _head_misses(sided).group_by("is_own", "model_key", moment=c("tested_at").dt.truncate(step))
    counts = sided.group_by("is_own").agg(failed=(c(YIELD) == 0).sum(), judged=c(YIELD).count())
    return Sides(
        gaps,
        heads.agg(c("miss").mean(), pumps=pl.len()),
        {is_own: (failed, judged) for is_own, failed, judged in counts.rows()},
        dict(left_out["doubt"].value_counts().rows()),
        pumps.height - sided.height,
    )


def alarms_naming(database: Database, model_keys: Sequence[str], factor: str, level: str) -> pl.DataFrame:
    """The stories of these models that blame this level. An average over years can hide what they have found."""
    return database.frame(
        """WITH blamed AS (
               SELECT model, metric, first_batch FROM store.changes JOIN store.causes USING (change)
               WHERE verdict IN ('cause', 'tied') AND factor = $factor AND level = $level
                 AND list_contains($models::VARCHAR[], model_key)
               UNION SELECT model, metric, first_batch FROM store.standing_differences
               WHERE factor = $factor AND level = $level AND list_contains($models::VARCHAR[], model_key))
           FROM stories s WHERE state <> 'past' AND ($factor = $rig AND rig = $level OR EXISTS (
               FROM blamed b WHERE b.model = s.model AND b.metric = s.metric
                               AND b.first_batch IS NOT DISTINCT FROM s.first_batch))
           ORDER BY rank""",
        {"models": list(model_keys), "factor": factor, "level": level, "rig": RIG},
    )
