"""The models to compare, each with its rating, its catalogue curves and the units that stand for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from transforms.comparison.catalogue import catalogue_pumps
from transforms.comparison.period import Period, in_force
from transforms.comparison.pumps import Pumps
from transforms.fitting.stored_curves import POINT_COLUMNS
from transforms.judging.rules import Rules
from transforms.physics.correction import rated_density_kg_m3

c = pl.col
MOST_UNITS = 1000  # of each model: bounds the work, and still supports a 99 % claim
_MEASURED = ("head_m", "dlwl_m", "power_kw")


class Stored(NamedTuple):
    """What the warehouse holds of the chosen models."""

    names: pl.DataFrame  # model_key, model, family
    sheets: Mapping[str, pl.DataFrame]  # ratings, catalogue_points and catalogue_curves
    tests: pl.DataFrame  # each chosen unit's last performance and last cavitation test, with units_in_period
    methods: pl.DataFrame  # test_key, quantity, method
    points: pl.DataFrame
    npsh3: pl.DataFrame  # test_key, flow_m3h, value


@dataclass(frozen=True)
class Fleet:
    # model_key, model, family, is_jet, speed_rpm, power_basis, units, units_in_period, units_left_out,
    # first_tested_at, last_tested_at, has_catalogue_curve, and the columns of the rating in force
    models: pl.DataFrame
    production: Pumps  # each unit once, at its model's speed
    catalogue: Pumps
    npsh3: pl.DataFrame  # model_key, test_key, flow_m3h, value; at the model's speed
    test_keys: pl.Series  # of the performance and cavitation tests behind these
    rules: Rules
    period: Period


def assemble(stored: Stored, period: Period, rules: Rules) -> Fleet:
    ratings = in_force(stored.sheets["ratings"], period, "model_key")
    curves = in_force(stored.sheets["catalogue_curves"], period, "model_key", "quantity")
    sweeps = stored.tests.join(stored.methods.filter(quantity="head_m"), on="test_key", how="semi")
    models = _models(stored.names, ratings, curves, sweeps)
    is_own_kind = (c("test_type") == "jet") == c("is_jet")
    units = _at_model_speed(sweeps, models).filter(is_own_kind).sort("model_key", "test_key")
    catalogue = catalogue_pumps(models, curves, stored.sheets["catalogue_points"], rules.npsh_exponent)
    counts = units.group_by("model_key").agg(
        units=pl.len().cast(pl.Int64),
        first_tested_at=c("tested_at").min(),
        last_tested_at=c("tested_at").max(),
    )
    models = models.join(counts, on="model_key", how="left", maintain_order="left").with_columns(
        c("units", "units_in_period", "units_left_out").fill_null(0),
        has_catalogue_curve=c("model_key").is_in(catalogue.table["model_key"].implode()),
    )
    npsh3 = (
        _at_model_speed(stored.tests, models)
        .join(stored.npsh3, on="test_key")
        .select(
            "model_key",
            "test_key",
            c("flow_m3h") * c("speed_ratio"),
            c("value") * c("speed_ratio") ** rules.npsh_exponent,
        )
    )
    production = _production(units, stored, rules)
    return Fleet(models, production, catalogue, npsh3, stored.tests["test_key"], rules, period)


def _models(names: pl.DataFrame, ratings: pl.DataFrame, curves: pl.DataFrame, sweeps: pl.DataFrame) -> pl.DataFrame:
    def commonest(name: str) -> pl.Expr:
        return c(name).drop_nulls().mode().max()

    tested = sweeps.group_by("model_key").agg(
        c("units_in_period", "units_left_out").first(),
        commonest("power_basis"),
        commonest("test_type"),
        tested_rpm=c("reference_speed_rpm").quantile(0.5, "higher"),
    )
    rating = ratings.unique("model_key", keep="last").rename({"row_id": "rating_id"}).drop("model", "family")
    is_jet = pl.coalesce(
        pl.when(c("rated_dlwl_m").is_not_null() | c("pump_type").str.contains("(?i)jet")).then(True),
        c("test_type") == "jet",
        c("model_key").is_in(curves.filter(quantity="dlwl_m")["model_key"].implode()),
    )
    return (
        names.join(rating, on="model_key", how="left", maintain_order="left")
        .join(tested, on="model_key", how="left", maintain_order="left")
        .with_columns(
            is_jet=is_jet,
            speed_rpm=pl.coalesce("rated_speed_rpm", "tested_rpm"),
            density_kg_m3=rated_density_kg_m3(),
        )
        .drop("test_type", "tested_rpm")
    )


def _at_model_speed(tests: pl.DataFrame, models: pl.DataFrame) -> pl.DataFrame:
    """Adds speed_ratio. Where the model's speed is known, a test that cannot be taken to it is left out."""
    traits = models.select("model_key", "is_jet", "speed_rpm", "density_kg_m3", model_basis="power_basis")
    stands_as_it_is = c("speed_rpm").is_null() | (c("correction") == "frequency")
    ratio = pl.coalesce(c("speed_rpm") / c("reference_speed_rpm"), pl.when(stands_as_it_is).then(1.0))
    return tests.join(traits, on="model_key").with_columns(speed_ratio=ratio).drop_nulls("speed_ratio")


def _production(units: pl.DataFrame, stored: Stored, rules: Rules) -> Pumps:
    """Shaft and input power are never pooled: a unit measured the less common way gives its head alone."""
    has_model_basis = c("power_basis").eq_missing(c("model_basis"))
    table = units.with_row_index("pump").with_columns(
        pl.when(has_model_basis).then(c("bep_flow_m3h") * c("speed_ratio")),
        pl.when(has_model_basis).then(c("bep_head_m") * c("speed_ratio") ** 2),
        pl.when(has_model_basis).then("bep_efficiency_pct"),
        has_model_basis=has_model_basis,
        power_basis="model_basis",
        variant=pl.lit(None, pl.String),
    )
    curves = (
        table.select("pump", "test_key", "speed_ratio", "has_model_basis")
        .join(stored.methods, on="test_key")
        .filter(c("has_model_basis") | (c("quantity") != "power_kw"))
    )
    points = pl.concat(
        curves.filter(quantity=quantity).join(
            stored.points.select("test_key", flow_m3h="corrected_flow_m3h", value=POINT_COLUMNS[quantity]),
            on="test_key",
        )
        for quantity in _MEASURED
    )
    return Pumps.of(table, points, rules.npsh_exponent)
