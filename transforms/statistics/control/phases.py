"""Cutting each model's history of a metric into stretches that can be compared."""

import polars as pl

from transforms.catalogue.ratings import main_points
from transforms.statistics.metrics import METRICS, SERIES

c = pl.col
# Rows may be sorted by anything, so their order is not time unless the lab says so.
IS_UNORDERED = c("grouped_by") == "file order"


def _references(ratings: pl.DataFrame) -> pl.DataFrame:
    """For each rating and metric, a number that changes only with the values that the metric rests on.

    A model that is rated for several builds at once gets none: its tests switch between ratings all the time.
    """
    points = main_points(ratings)
    single = points.filter(pl.len().over("model_key") == c("valid_from").n_unique().over("model_key"))
    return pl.concat(
        single.select(
            rating_id="row_id",
            metric=pl.lit(name),
            reference=pl.struct(*metric.rated, *metric.read_at).rank("dense"),
            rated=pl.concat_list(c(*metric.rated).cast(pl.Float64) if metric.rated else pl.lit(1.0)),
            read_at=pl.concat_list(c(*metric.read_at).cast(pl.Float64)),
        )
        for name, metric in METRICS.items()
        if metric.read_at
    )


def with_references(summaries: pl.DataFrame, ratings: pl.DataFrame) -> pl.DataFrame:
    """Adds `reference` to BATCH_SUMMARIES. A batch that was judged by two different ratings is left out.

    Where the rating changes, `rating_step_pct` is what that does to an unchanged pump's deviation, and
    `duty_step_pct` is how far the point moved at which it is read.
    """
    references = _references(ratings).with_columns(c("metric").cast(summaries.schema["metric"]))
    numbers = references.select("rating_id", "metric", "reference")
    others = numbers.rename({"rating_id": "other_rating_id", "reference": "other"})
    rows = (
        summaries.join(numbers, on=["rating_id", "metric"], how="left", maintain_order="left")
        .join(others, on=["other_rating_id", "metric"], how="left", maintain_order="left")
        .filter(c("reference").eq_missing(c("other")))
        .drop("other", "other_rating_id")
        .with_columns(c("reference", "rating_id").forward_fill().over(SERIES))
        .with_columns(earlier_id=c("rating_id").shift())
    )
    earlier = references.select("metric", earlier_id="rating_id", was_rated="rated", was_read_at="read_at")
    steps = (
        rows.filter(c("rating_id") != c("earlier_id"))
        .select("metric", "rating_id", "earlier_id")
        .unique()
        .join(references, on=["metric", "rating_id"])
        .join(earlier, on=["metric", "earlier_id"])
        .select(
            "metric",
            "rating_id",
            "earlier_id",
            rating_step_pct=100 * ((c("was_rated") / c("rated")).list.mean() - 1),
            duty_step_pct=100 * (c("was_read_at") / c("read_at") - 1).list.eval(pl.element().abs()).list.sum(),
        )
    )
    return rows.join(steps, on=["metric", "rating_id", "earlier_id"], how="left", maintain_order="left")


def _numbered(is_start: pl.Expr, name: str) -> list[pl.Expr]:
    """Numbers the stretches that begin at `is_start`, and counts each row's place in its stretch from 0."""
    row = pl.int_range(pl.len())
    return [is_start.cum_sum().alias(name), (row - (row * is_start).cum_max()).alias(f"{name}_place")]


def with_phases(summaries: pl.DataFrame) -> pl.DataFrame:
    """Adds `line` and `phase`, each with the batch's place in it from 0. Rows come by series, in time.

    A line has one baseline, and a new one begins where `baseline_no` changes. A phase is the part of a line
    under one rating.
    """

    def changes(*columns: str) -> pl.Expr:
        return pl.any_horizontal(c(name).ne_missing(c(name).shift()) for name in columns)

    return summaries.with_columns(
        *_numbered(changes(*SERIES, "baseline_no"), "line"),
        *_numbered(changes(*SERIES, "baseline_no", "reference"), "phase"),
    )


def without_empty_batches(phases: pl.DataFrame) -> pl.DataFrame:
    """Rows of `with_phases`, less those with no `units`. Later batches move up into their places."""
    place = pl.int_range(pl.len())
    return (
        phases.with_columns(c("^.*_step_pct$").first().over("phase"))
        .filter(c("units") > 0)
        .with_columns(line_place=place.over("line"), phase_place=place.over("phase"))
    )


def unordered_first(summaries: pl.DataFrame) -> pl.DataFrame:
    """Makes a line of its own, before the others of its series, of the groups whose order in time is unknown."""
    no_baseline = pl.UInt32.max()
    series = pl.struct(SERIES).rle_id()
    summaries = summaries.with_columns(baseline_no=pl.when(IS_UNORDERED).then(no_baseline).otherwise("baseline_no"))
    return summaries.sort(series, ~IS_UNORDERED, maintain_order=True)


def without_unordered_limits(chart: pl.DataFrame) -> pl.DataFrame:
    """Limits compare later groups with earlier ones, so groups in no known order get none, and raise no alarm."""
    return chart.with_columns(pl.when(~IS_UNORDERED).then(c("centre", "z", "^.*_limit$", "^spread_centre$")))


def with_baseline_numbers(batches: pl.DataFrame, starts: pl.DataFrame) -> pl.DataFrame:
    """Adds how many of its model's `starts` each batch has passed. A start has a `first_batch`, or else a `day`."""
    named = batches.select("model_key", first_batch="batch", first_no="batch_no")
    is_begun = pl.coalesce(c("batch_no") >= c("first_no"), c("tested_at").dt.date() >= c("day"), c("day").is_not_null())
    passed = (
        batches.select("model_key", "batch_no", "tested_at")
        .join(starts.join(named, on=["model_key", "first_batch"], how="left"), on="model_key")
        .group_by("model_key", "batch_no")
        .agg(baseline_no=is_begun.sum())
    )
    return batches.join(passed, on=["model_key", "batch_no"], how="left", maintain_order="left")
