"""A change that is only one of the test plan: other readings give a slightly different estimate of the same pumps."""

import polars as pl

from transforms.statistics.diagnosis.factors import PLAN, is_person
from transforms.statistics.metrics import PCT_METRICS

c = pl.col
# The most by which a plan moves a deviation that is sure enough to chart. On a flat curve, flow moves much more.
_MOST_EFFECT_PCT = dict.fromkeys(PCT_METRICS, 2.5) | {"flow_dev_pct": 10.0}
_LEAST_SHARE = 0.6


def plan_can_explain(size: float, metric: str) -> bool:
    return abs(size) <= _MOST_EFFECT_PCT.get(metric, -1.0)


def _explained_by(*groups: str) -> pl.Expr:
    """Each pump's part of the sum of squares between the groups of its change."""
    return (c("y").mean().over("change", *groups) - c("y").mean().over("change")) ** 2


def _goes_with_plans(units: pl.DataFrame, labels: pl.DataFrame) -> pl.Series:
    """The changes whose pumps the plans sort nearly as well as the change's start does, which is only an estimate."""
    rows = units.join(labels.filter(factor=PLAN), on=["change", "test_key"]).with_columns(
        by_plan=_explained_by("level_key"), by_time=_explained_by("is_after")
    )
    sums = rows.group_by("change").agg(c("by_plan", "by_time").sum(), plans=c("level_key").n_unique(), y=c("y").var())
    by_chance = 2 * (c("plans") - 1) * c("y")
    return sums.filter(c("by_plan") > _LEAST_SHARE * c("by_time"), c("by_plan") > by_chance, c("plans") > 1)["change"]


def with_plans(causes: pl.DataFrame, units: pl.DataFrame, labels: pl.DataFrame) -> pl.DataFrame:
    """Makes the plan the one cause of a change that is small enough for it, unless more than a person rivals it."""
    is_plan, is_named = c("factor") == PLAN, c("support").is_in(["cause", "tied"])
    is_in_question = is_named | (c("support") == "coincides")
    is_rival = ~is_plan & pl.when(is_person(c("factor"))).then(c("support") == "cause").otherwise(is_in_question)
    fits = is_in_question | c("change").is_in(_goes_with_plans(units, labels).implode())
    is_small = c("size").abs() <= c("metric").replace_strict(_MOST_EFFECT_PCT, default=-1.0)
    is_by_plan = (is_plan & fits & is_small).any().over("change") & ~is_rival.any().over("change")
    support = (
        pl.when(is_by_plan & is_plan)
        .then(pl.lit("cause"))
        .when(is_by_plan & (c("support") != "constant"))
        .then(pl.lit("no"))
        .otherwise("support")
    )
    metrics = units.select("change", "metric").unique()
    return causes.join(metrics, on="change").with_columns(support=support).drop("metric")
