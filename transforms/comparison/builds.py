"""The builds that a model is sold in, and the one that it is shown in. Builds are never mixed."""

from typing import NamedTuple

import polars as pl

from transforms.comparison.pumps import Pumps
from transforms.errors import Refusal
from transforms.frames import Schema, conform

c = pl.col
# Slip moves a motor's speed by a few per cent; the step from 50 to 60 Hz is 20 %.
SAME_SPEED_SHARE = 0.08
SAME_DIAMETER_SHARE = 0.01
_LEAST_SPEED_SHARE = 0.05  # of the units: a speed at which fewer were tested was a trial, and is not on offer
_TRAITS = ("model_key", "stages", "impeller_mm", "speed_rpm")
OFFERED_BUILDS: Schema = {
    "model_key": pl.String,
    "speed_rpm": pl.Float64,
    "impeller_mm": pl.Float64,
    "stage_counts": pl.List(pl.Float64),
}


class Build(NamedTuple):
    """What a user picks. Whatever is None stays the model's own; stages apply to multistage models only."""

    stages: float | None = None
    impeller_mm: float | None = None
    speed_rpm: float | None = None


OWN_BUILD = Build()
TRUSTED_SPEED = (0.5, 1.2)  # times the tested speed: the range in which DRS 249 lets a test be corrected


def is_near(one: pl.Expr, other: pl.Expr, share: float) -> pl.Expr:
    return (one / other - 1).abs() <= share


def _commonest(name: str) -> pl.Expr:
    return c(name).drop_nulls().mode().max()


def _with_usual_speeds(units: pl.DataFrame, ratings: pl.DataFrame) -> pl.DataFrame:
    """Tested pumps and ratings together. Nearly equal speeds become one: the rated speed, else their median."""
    rows = pl.concat(
        [ratings.select(_TRAITS).with_columns(is_rated=True), units.select(_TRAITS).with_columns(is_rated=False)]
    ).sort("model_key", "speed_rpm", nulls_last=True)
    is_new = ~is_near(c("speed_rpm"), c("speed_rpm").shift(1), SAME_SPEED_SHARE).fill_null(False)
    usual = pl.coalesce(c("speed_rpm").filter("is_rated").max(), c("speed_rpm").quantile(0.5, "higher").round())
    return rows.with_columns(group=is_new.cum_sum()).with_columns(speed_rpm=usual.over("model_key", "group"))


def shown_builds(names: pl.DataFrame, units: pl.DataFrame, ratings: pl.DataFrame, picked: Build) -> pl.DataFrame:
    """Each model with the rating and the build that stand for it.

    That is the picked build, else the rated one that is built most. A model without a rating is shown at its
    commonest speed and impeller, and as one stage if it is built with several stage counts.
    """
    if any(value is not None and not value > 0 for value in picked) or (picked.stages or 1) % 1:
        raise Refusal("Speed and impeller must be more than zero, and stages a whole number.")
    wanted = {name: pl.lit(value, pl.Float64) for name, value in picked._asdict().items()}
    distances = ((c(name) / wanted[name]).log().abs().fill_null(0) for name in ("impeller_mm", "speed_rpm", "stages"))
    rating = (
        ratings.join(units.group_by("rating_id").agg(built=pl.len()), on="rating_id", how="left")
        .sort(*distances, -c("built").fill_null(0).cast(pl.Int64), -c("impeller_mm"), "rating_id", nulls_last=True)
        .unique("model_key", keep="first")
        .drop("built")
        .rename({"stages": "rated_stages", "impeller_mm": "rated_mm", "speed_rpm": "rated_rpm"})
    )
    made = (
        _with_usual_speeds(units, ratings)
        .group_by("model_key")
        .agg(
            usual_rpm=_commonest("speed_rpm"),
            usual_mm=_commonest("impeller_mm"),
            # Without a rating, nearly the largest diameter: one typing error must not set it.
            full_impeller_mm=pl.coalesce(
                c("impeller_mm").filter("is_rated").max(), c("impeller_mm").quantile(0.95, "higher")
            ),
            only_stages=pl.when(c("stages").min() == c("stages").max()).then(c("stages").max()),
            is_multistage=c("stages").max() > 1,
            has_several_builds=pl.any_horizontal(c(name).drop_nulls().n_unique() > 1 for name in _TRAITS[1:]),
        )
    )
    models = (
        names.join(rating, on="model_key", how="left", maintain_order="left")
        .join(made, on="model_key", how="left", maintain_order="left")
        .with_columns(
            c("is_multistage", "has_several_builds").fill_null(False),
            catalogue_stages=pl.coalesce("rated_stages", "only_stages"),
            catalogue_mm=pl.coalesce("rated_mm", "full_impeller_mm"),
        )
        .with_columns(
            stages=pl.when("is_multistage").then(pl.coalesce(wanted["stages"], "catalogue_stages", 1.0)),
            impeller_mm=pl.when(c("usual_mm").is_not_null()).then(
                pl.coalesce(wanted["impeller_mm"], "rated_mm", "usual_mm")
            ),
            speed_rpm=pl.when(c("usual_rpm").is_not_null()).then(
                pl.coalesce(wanted["speed_rpm"], "rated_rpm", "usual_rpm")
            ),
        )
    )
    return _with_scaled_rating(models).drop("usual_rpm", "only_stages")


def _with_scaled_rating(models: pl.DataFrame) -> pl.DataFrame:
    """The rated figures at the shown speed and stage count. No rating is carried to another impeller."""
    speed = (c("speed_rpm") / c("rated_rpm")).fill_null(1.0)
    stages = pl.when("is_multistage").then(c("stages") / c("catalogue_stages")).otherwise(1.0)
    is_rated_impeller = is_near(c("impeller_mm"), c("rated_mm"), SAME_DIAMETER_SHARE).fill_null(True)
    # 1 where the rating holds for the shown build. Elsewhere it is null, which makes each product below null.
    holds = pl.when(is_rated_impeller, stages.is_not_null()).then(1.0)
    return models.with_columns(
        c("rated_flow_m3h") * speed * holds,
        c("rated_head_m", "rated_dlwl_m") * speed**2 * stages * holds,
        c("rated_power_kw", "rated_motor_input_kw") * speed**3 * stages * holds,
        c("rated_efficiency_pct", "rated_overall_efficiency_pct") * holds,
        pl.when(speed == 1).then("rated_npshr_m"),
        is_rated_build=c("rating_id").is_not_null() & (speed == 1) & (stages * holds).eq_missing(1),
    )


def offered_builds(models: pl.DataFrame, units: pl.DataFrame, ratings: pl.DataFrame) -> pl.DataFrame:
    """Rows of `OFFERED_BUILDS`: the rated builds, and those that are made with the usual impeller."""
    shown = models.select("model_key", "is_multistage", model_rpm="speed_rpm", model_mm="impeller_mm")
    rows = _with_usual_speeds(units, ratings).join(shown, on="model_key")
    rows = rows.filter(c("stages").is_not_null() | ~c("is_multistage"))
    rated_mm = c("impeller_mm").filter("is_rated").implode().over("model_key")
    is_offered = c("is_rated").any().over("model_key", "speed_rpm") | (
        pl.len().over("model_key", "speed_rpm") >= _LEAST_SPEED_SHARE * pl.len().over("model_key")
    )
    builds = (
        rows.with_columns(c("speed_rpm").fill_null(c("model_rpm")))
        .filter(is_offered)
        .with_columns(
            impeller_mm=pl.when(c("impeller_mm").is_in(rated_mm)).then("impeller_mm").otherwise("model_mm"),
            stages=pl.when("is_multistage").then("stages"),
        )
        .group_by("model_key", "speed_rpm", "impeller_mm")
        .agg(stage_counts=c("stages").drop_nulls().unique().sort())
        .sort("model_key", "speed_rpm", "impeller_mm")
    )
    return conform(builds, OFFERED_BUILDS)


def in_builds(tested: Pumps, builds: pl.DataFrame) -> Pumps:
    """The tested pumps, converted to each of these builds. They also get the other columns of `builds`.

    If a rated impeller has tested pumps of its own, pumps with another rated impeller are not converted to it.
    """
    targets = builds.rename({name: f"to_{name}" for name in _TRAITS[1:]}).with_row_index("build")
    is_own = is_near(c("rated_mm"), c("to_impeller_mm"), SAME_DIAMETER_SHARE).fill_null(False)
    rows = tested.table.join(targets, on="model_key", maintain_order="left")

    def ratio(name: str) -> pl.Expr:
        return pl.when(c(f"to_{name}").is_null()).then(1.0).otherwise(c(f"to_{name}") / c(name))

    return tested.rebuilt(
        rows.filter(is_own | c("rated_mm").is_null() | ~is_own.any().over("build")),
        speed=ratio("speed_rpm"),
        trim=ratio("impeller_mm"),
        stages=ratio("stages"),
    )
