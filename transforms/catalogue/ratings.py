"""Matching each test with the rating of its day."""

from collections.abc import Mapping
from datetime import datetime

import polars as pl

from transforms.fields import name_key, with_all_readings

c = pl.col
EVER = datetime(1, 1, 1)
_LATEST = datetime(9999, 1, 1)
# A test file can state these too. The catalogue wins, except on how the pump was set up for the test.
_FROM_READINGS = ("rated_speed_rpm", "rated_frequency_hz", "phases")
_SET_UP = ("drive", "arrangement")
BUILD = ("stages", "impeller_diameter_mm", "rated_speed_rpm", "rated_frequency_hz")


def main_points(ratings: pl.DataFrame) -> pl.DataFrame:
    """The first duty point of each build."""
    return ratings.filter(c("row_id") == c("row_id").min().over("model_key", "valid_from", *BUILD))


def day_of_test() -> pl.Expr:
    """A test without a date is held to the newest rating."""
    return c("tested_at").fill_null(_LATEST)


def with_ratings(tests: pl.DataFrame, readings: pl.DataFrame, sheets: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Adds model_key, rig_key, is_rated, rating_id and the ratings columns; `model` takes the catalogue's spelling."""
    aliases = sheets["aliases"].select(model_key="alias_key", meant_key="model_key", meant="model")
    named = pl.concat(sheets[name].select("model_key", "model", "family") for name in ("catalogue_points", "ratings"))
    names = named.group_by("model_key").agg(
        catalogue_name=c("model").last(), catalogue_family=c("family").drop_nulls().last()
    )
    ratings = (
        sheets["ratings"]
        .drop("model", "file_id", "source_file", "sheet", "source_row", strict=False)
        .rename({"row_id": "rating_id", **{name: f"catalogue_{name}" for name in _SET_UP}})
        .with_columns(day=c("valid_from").fill_null(EVER))
        .sort("day")
    )
    stated = with_all_readings(readings).group_by("test_key").agg(c(_FROM_READINGS).max().name.prefix("stated_"))
    return (
        tests.with_columns(model_key=name_key(c("model")), rig_key=name_key(c("rig")), day=day_of_test())
        .join(aliases, on="model_key", how="left")
        .with_columns(model_key=pl.coalesce("meant_key", "model_key"))
        .join(names, on="model_key", how="left")
        .sort("day")
        .join_asof(ratings, on="day", by="model_key", check_sortedness=False)
        .join(stated, on="test_key", how="left")
        .with_columns(
            *(pl.coalesce(name, f"stated_{name}") for name in _FROM_READINGS),
            *(pl.coalesce(name, f"catalogue_{name}") for name in _SET_UP),
            model=pl.coalesce("catalogue_name", "meant", "model"),
            family=pl.coalesce("family", "catalogue_family"),
            is_rated=c("rating_id").is_not_null(),
        )
        .drop("day", "meant", "meant_key", "^catalogue_.*$", "^stated_.*$")
        .sort("test_key")
    )
