"""Dating a change by its tests, where batches overlap in time or a step falls inside one, and by its story."""

from collections.abc import Sequence

import polars as pl

from transforms.frames import conform
from transforms.statistics.diagnosis.changes import with_first_batches
from transforms.statistics.diagnosis.wording import Row
from transforms.statistics.schemas import DATED_CHANGES

c = pl.col
# Twice the log of the likelihood ratio by which a step in time must beat what the batches showed.
_EVIDENCE = 6.0
_LEAST_UNITS = 3  # on each side, so that one extreme pump cannot set the date


def _gain(shape: pl.Expr) -> pl.Expr:
    """The sum of squares that a straight line on the shape explains: Sxy²/Sxx."""
    x = shape.cast(pl.Float64) - shape.mean()
    return ((x * c("miss")).sum() ** 2 / (x**2).sum()).fill_nan(0.0).over("change")


def _steps_in_time(changes: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """Tries a step before every test; it gains n₁·n₂/n·(ȳ₂ − ȳ₁)² (Hinkley, 1970)."""
    about = changes.select("change", "onset", "is_drift", "size", "first_tested_at", "sigma_within", "sigma_between")
    count, before = pl.len().over("change"), pl.int_range(pl.len()).over("change")
    later_sum = (c("miss") - c("miss").mean()).cum_sum(reverse=True).over("change")
    batches_in = (c("row") - c("onset") + 1).clip(0)
    days_in = (c("tested_at") - c("first_tested_at")).dt.total_days().clip(0).fill_null(0)
    gain_by_batches = (
        pl.when("is_drift").then(pl.max_horizontal(_gain(batches_in), _gain(days_in))).otherwise(_gain(batches_in > 0))
    )
    # The pumps of a batch share one random batch effect, so they count for less than their number.
    noise = c("sigma_within") ** 2 + c("sigma_between") ** 2 * count / c("row").n_unique().over("change")
    return (
        units.filter(c("tested_at").is_not_null().all().over("change"))
        .join(about, on="change")
        .sort("change", "tested_at", "test_key")
        .with_columns(step=later_sum * count / (before * (count - before)))
        .with_columns(level_before=c("miss").mean().over("change") - later_sum / before)
        .with_columns(
            evidence=(c("step") * later_sum - gain_by_batches) / noise,
            first_row=c("row").cum_min(reverse=True).over("change"),
            last_moment=c("tested_at").max().over("change"),
            can_start=(c("tested_at") > c("tested_at").shift()) & before.is_between(_LEAST_UNITS, count - _LEAST_UNITS),
        )
        .filter("can_start", c("step") * c("size") > 0, c("evidence") >= _EVIDENCE)
        .filter(c("level_before").abs() < c("step").abs() / 2)  # or it is a second step, inside the change
        .sort(c("evidence").round(6), "tested_at")
        .unique("change", keep="last")
        .select("change", "step", "first_row", "last_moment", began_at="tested_at")
    )


def dated_by_tests(changes: pl.DataFrame, units: pl.DataFrame, chart: pl.DataFrame) -> pl.DataFrame:
    """From FOUND_CHANGES to DATED_CHANGES. `units` are the WINDOW_TESTS of the `dating_windows`.

    If a moment in time separates the tests better than the start of a batch does, the change becomes a shift that
    began at that moment.
    """
    steps = _steps_in_time(changes, units)
    earlier = (
        units.join(steps, on="change")
        .filter(c("row") >= c("first_row"), c("tested_at") < c("began_at"))
        .group_by("change")
        .agg(earlier_units=pl.len(), earlier_failures=c("has_failed").sum())
    )
    is_dated = c("began_at").is_not_null()
    moved = (
        changes.join(steps.join(earlier, on="change", how="left"), on="change", how="left", maintain_order="left")
        .with_columns(
            c("earlier_units", "earlier_failures").fill_null(0),
            onset=pl.coalesce("first_row", "onset"),
            size=pl.coalesce("step", "size"),
            slope=pl.when(~is_dated).then("slope"),
            shape=pl.when(is_dated).then(pl.lit("shift")).otherwise("shape"),
            last_tested_at=pl.max_horizontal("last_tested_at", "last_moment"),
        )
        .with_columns(batches=c("end") - c("onset") + 1)
    )
    return conform(
        with_first_batches(moved, chart).with_columns(first_tested_at=pl.coalesce("began_at", "first_tested_at")),
        DATED_CHANGES,
    )


def dated_by_stories(changes: pl.DataFrame, stories: Sequence[Row], recent: pl.DataFrame) -> pl.DataFrame:
    """A fault has one start. So a change that follows a story takes the story's, and names it in `part_of`.

    A rig's story has a day but no batch. Each model's first batch on the rig since then comes from the RECENT_TESTS.
    """
    starts = pl.DataFrame(
        [
            (
                change,
                story["headline"],
                story.get("rig"),
                story["since"],
                story.get("first_batch"),
                story.get("first_batch_no"),
            )
            for story in stories
            for change in story["changes"]
            if change != story.get("lead")
        ],
        {
            "change": pl.Int64,
            "part_of": pl.String,
            "rig": pl.String,
            "since": pl.Datetime("us"),
            "batch": pl.String,
            "batch_no": pl.Int64,
        },
        orient="row",
    )
    on_rigs = (
        starts.join(changes.select("change", "model_key"), on="change")
        .select("change", "model_key", "rig", "since")
        .join(
            recent.group_by("model_key", "rig", "batch", "batch_no").agg(c("tested_at").max()), on=["model_key", "rig"]
        )
        .filter(c("tested_at") >= c("since"))
        .group_by("change")
        .agg(c("batch", "batch_no").sort_by("batch_no").first())
    )
    is_moved = c("batch_no") <= c("last_batch_no")
    moved = {"first_batch": "batch", "first_batch_no": "batch_no", "first_tested_at": "since"}
    return (
        changes.join(starts.update(on_rigs, on="change"), on="change", how="left", maintain_order="left")
        .with_columns(
            **{own: pl.when(is_moved).then(told).otherwise(own) for own, told in moved.items()},
            began_at=pl.when(is_moved & c("began_at").is_not_null()).then("since").otherwise("began_at"),
            batches=pl.when(is_moved).then(c("last_batch_no") - c("batch_no") + 1).otherwise("batches"),
        )
        .drop("rig", "since", "batch", "batch_no")
    )
