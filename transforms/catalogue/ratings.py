"""Matching each test with the catalogue's rating of its day and its build."""

from collections.abc import Mapping
from datetime import datetime

import polars as pl

from transforms.fields import name_key

c = pl.col
EVER = datetime(1, 1, 1)
_LATEST = datetime(9999, 1, 1)
BUILD = ("stages", "impeller_diameter_mm", "rated_speed_rpm", "rated_frequency_hz")
# What grows in proportion to the number of stages. Current does not, as the motor changes too.
_BY_STAGE = (
    "rated_head_m",
    "rated_power_kw",
    "rated_motor_input_kw",
    "rated_shut_off_head_m",
    "max_discharge_pressure_kpa",
)
# Ratings this near in speed are for one motor, with more or less slip; 50 and 60 Hz are 18 % apart.
_SAME_SPEED_SHARE = 0.04
# A row without a duty only describes its model.
HAS_DUTY = pl.coalesce("rated_flow_m3h", "rated_head_m", "rated_dlwl_m").is_not_null()
# The columns of a test, and the columns of a rating that they are compared with.
_STATED_AS = {"own_stages": "stages", "impeller_mm": "impeller_diameter_mm"}
_RATING = ("model_key", "valid_from", *BUILD)
# Tests that agree in all of these get the same rating, so it is chosen once for each such case.
_CASE = ["model_key", "day", "own_stages", "impeller_mm", "wanted_rpm", "wanted_hz", "has_unread_stages"]


def main_points(ratings: pl.DataFrame) -> pl.DataFrame:
    """The first duty point of each build."""
    return ratings.filter(c("row_id") == c("row_id").min().over(_RATING))


def day_of_test() -> pl.Expr:
    """A test without a date counts as made when its file arrived. In a frame without `arrived_at`, it is the newest."""
    # A pattern selects the column only where it exists.
    return pl.coalesce("tested_at", "^arrived_at$", pl.lit(_LATEST))


def with_model_names(tests: pl.DataFrame, sheets: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Adds model_key, rig_key and family; `model` takes the catalogue's spelling."""
    aliases = sheets["aliases"].select(model_key="alias_key", meant_key="model_key", meant="model")
    named = pl.concat(sheets[name].select("model_key", "model", "family") for name in ("catalogue_points", "ratings"))
    names = named.group_by("model_key").agg(catalogue_name=c("model").last(), family=c("family").drop_nulls().last())
    return (
        tests.with_columns(model_key=name_key(c("model")), rig_key=name_key(c("rig")))
        .join(aliases, on="model_key", how="left", maintain_order="left")
        .with_columns(model_key=pl.coalesce("meant_key", "model_key"))
        .join(names, on="model_key", how="left", maintain_order="left")
        .with_columns(model=pl.coalesce("catalogue_name", "meant", "model"))
        .drop("meant", "meant_key", "catalogue_name")
    )


def catalogue_ratings(tests: pl.DataFrame, ratings: pl.DataFrame, same_trim_pct: float) -> pl.DataFrame:
    """A row for each test and duty point of its model's nearest build, scaled to the test's stages.

    `tests` have the columns of `_CASE` but for the day. `misfit` is "trim" where no row has the test's impeller,
    and names what the test must state where several rows could be its own.
    """
    since = c("valid_from").fill_null(EVER)
    days = ratings.select("model_key", day=since).unique().sort("day")
    dated = (
        tests.with_columns(tested_on=day_of_test())
        .sort("tested_on")
        .join_asof(days, left_on="tested_on", right_on="day", by="model_key", check_sortedness=False)
        .select("test_key", *_CASE)
        .drop_nulls("day")
    )
    edition = pl.struct(since, "file_id").rank("dense")
    builds = main_points(ratings).select(*_RATING, since=since, edition=edition, has_duty=HAS_DUTY, main_id="row_id")
    chosen = _nearest_builds(dated.select(_CASE).unique(), builds, same_trim_pct)
    points = ratings.sort("row_id").with_columns(
        main_id=c("row_id").first().over(_RATING), duty_point=pl.int_range(1, pl.len() + 1).over(_RATING)
    )
    ratio = (c("own_stages") / c("stages")).fill_null(1.0)
    return (
        dated.join(chosen, on=_CASE, nulls_equal=True)
        .select("test_key", "main_id", "misfit", "own_stages")
        .join(
            points.drop("model", "model_key", "file_id", "source_file", "sheet", "source_row", strict=False), "main_id"
        )
        .with_columns(c(_BY_STAGE) * ratio, pl.when(ratio == 1).then("max_current_a"), is_scaled=ratio != 1)
        .drop("row_id", "own_stages")
        .rename({"main_id": "rating_id", "stages": "rated_stages"})
    )


def _nearest_builds(cases: pl.DataFrame, builds: pl.DataFrame, same_trim_pct: float) -> pl.DataFrame:
    """Narrows each case's rows by frequency, speed, impeller and stages in turn. Of the rest, the newest counts."""

    def distance(own: str, rated: str) -> pl.Expr:
        return (c(own) / c(rated)).log().abs().fill_null(0.0)

    def nearest(own: str, rated: str, slack: float) -> pl.Expr:
        return distance(own, rated) <= distance(own, rated).min().over("case") + slack

    def is_undecided(own: str, rated: str) -> pl.Expr:
        """One edition of the catalogue has several values, and the test states none."""
        return c(own).is_null() & (c(rated).drop_nulls().n_unique().over("case", "since") > 1).any().over("case")

    def is_outdated(rated: str) -> pl.Expr:
        """A row for any build, where a later edition tells the builds apart."""
        return c(rated).is_null() & (c("edition") < c("edition").filter(c(rated).is_not_null()).max().over("case"))

    trim_distance, same_trim = distance("impeller_mm", "impeller_diameter_mm"), same_trim_pct / 100
    misfit = (
        pl.when(trim_distance > same_trim)
        .then(pl.lit("trim"))
        .when(is_undecided("impeller_mm", "impeller_diameter_mm"))
        .then(pl.lit("impeller diameter"))
        .when(is_undecided("own_stages", "stages") | (c("has_unread_stages") & c("stages").is_not_null()))
        .then(pl.lit("number of stages"))
    )
    return (
        cases.with_row_index("case")
        .join(builds, on="model_key")
        .filter(c("since") <= c("day"))
        .filter(c("has_duty") == c("has_duty").any().over("case"))
        .filter(~pl.any_horizontal(map(is_outdated, _STATED_AS.values())).fill_null(False))
        .filter(nearest("wanted_hz", "rated_frequency_hz", _SAME_SPEED_SHARE))
        .filter(nearest("wanted_rpm", "rated_speed_rpm", _SAME_SPEED_SHARE))
        .filter((trim_distance <= same_trim) | nearest("impeller_mm", "impeller_diameter_mm", 0))
        .filter(nearest("own_stages", "stages", 0))
        .with_columns(misfit=misfit)
        .sort(
            "edition",
            # A row that states just what the test states fits best.
            pl.sum_horizontal(c(rated).is_null() == c(own).is_null() for own, rated in _STATED_AS.items()),
            -trim_distance,
            -distance("wanted_rpm", "rated_speed_rpm"),
        )
        .unique("case", keep="last")
        .select(*_CASE, "main_id", "misfit")
    )
