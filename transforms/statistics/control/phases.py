"""Cutting each model's history of a metric into stretches that can be compared."""

import polars as pl

from transforms.fields import name_key
from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.metrics import METRICS, SERIES

c = pl.col


def _references(ratings: pl.DataFrame) -> pl.DataFrame:
    """For each rating and metric, a number that changes only with the values that the metric rests on."""
    return pl.concat(
        ratings.select(rating_id="row_id", metric=pl.lit(name), reference=pl.struct(metric.ratings).rank("dense"))
        for name, metric in METRICS.items()
    )


def with_references(summaries: pl.DataFrame, ratings: pl.DataFrame) -> pl.DataFrame:
    """Adds `reference`. A batch that straddles a change of rating has no one mean, and is left out."""
    references = _references(ratings).with_columns(c("metric").cast(summaries.schema["metric"]))
    others = references.rename({"rating_id": "other_rating_id", "reference": "other"})
    return (
        summaries.join(references, on=["rating_id", "metric"], how="left", maintain_order="left")
        .join(others, on=["other_rating_id", "metric"], how="left", maintain_order="left")
        .filter(c("reference").eq_missing(c("other")))
        .drop("other", "other_rating_id")
    )


def _numbered(is_start: pl.Expr, name: str) -> list[pl.Expr]:
    row = pl.int_range(pl.len())
    return [is_start.cum_sum().alias(name), (row - (row * is_start).cum_max()).alias(f"{name}_place")]


def with_phases(summaries: pl.DataFrame, rules: BatchRules) -> pl.DataFrame:
    """Adds `line` and `phase`, each with the batch's place in it from 0. Rows come by series, in time.

    A line has one baseline; the lab starts a new one with `baseline_from`. A phase is the part of a line
    under one rating.
    """
    is_afresh = pl.any_horizontal(
        False,
        *(
            (c("model_key") == name_key(pl.lit(model))) & (c("tested_at").dt.date() >= day).fill_null(True)
            for model, day in rules.baseline_from.items()
        ),
    )

    def changes(*columns: str) -> pl.Expr:
        return pl.any_horizontal(c(name).ne_missing(c(name).shift()) for name in columns)

    return summaries.with_columns(is_afresh=is_afresh).with_columns(
        *_numbered(changes(*SERIES, "is_afresh"), "line"),
        *_numbered(changes(*SERIES, "is_afresh", "reference"), "phase"),
    )
