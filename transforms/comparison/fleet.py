"""The models to compare, each with its rating, its catalogue curves and the units that stand for it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from transforms.catalogue.ratings import main_points
from transforms.comparison.builds import (
    SAME_DIAMETER_SHARE,
    Build,
    in_builds,
    is_near,
    offered_builds,
    shown_builds,
)
from transforms.comparison.catalogue import catalogue_pumps
from transforms.comparison.period import Period, in_force
from transforms.comparison.pumps import Pumps
from transforms.core.rules import Rules
from transforms.fitting.stored_curves import POINT_COLUMNS
from transforms.frames import Schema
from transforms.physics.correction import rated_density_kg_m3

c = pl.col
MOST_UNITS = 1000  # of each model: bounds the work, and still supports a 99 % claim
_MEASURED = ("head_m", "dlwl_m", "power_kw")

PUMP_MODELS: Schema = {
    "model_key": pl.String,
    "model": pl.String,
    "family": pl.String,
    "tests": pl.Int64,
    "competitor": pl.String,  # the maker, if it is not the lab's own
    "flow_exponent": pl.Float64,  # of the trim law
    "head_exponent": pl.Float64,
}
_DEVIATIONS = (
    "head",
    "flow",
    "dlwl",
    "power",
    "efficiency",
    "current",
    "catalogue_curve",
    "peer_head",
    "peer_efficiency",
)
CHOSEN_TESTS: Schema = {
    "test_key": pl.Int64,
    "rating_id": pl.Int64,
    "tested_at": pl.Datetime("us"),
    **dict.fromkeys(("model_key", "test_type", "correction", "power_basis", "guarantee_source", "verdict"), pl.String),
    **dict.fromkeys(("reference_speed_rpm", "stages", "impeller_mm", "npsh3_m"), pl.Float64),
    **dict.fromkeys(("bep_flow_m3h", "bep_head_m", "bep_efficiency_pct"), pl.Float64),
    **{f"{name}_dev_pct": pl.Float64 for name in _DEVIATIONS},
    "is_short": pl.Boolean,  # it has three flows or fewer, or only the duty point
    "is_recent": pl.Boolean,
    "units_in_period": pl.Int64,  # of its model, before the limit of MOST_UNITS
    "units_left_out": pl.Int64,  # of its model, because they are of an earlier design
}
CURVE_METHODS: Schema = {"test_key": pl.Int64, "quantity": pl.String, "method": pl.String}
CORRECTED_POINTS: Schema = {
    "test_key": pl.Int64,
    **{f"corrected_{name}": pl.Float64 for name in ("flow_m3h", *_MEASURED)},
}
NPSH3_POINTS: Schema = {"test_key": pl.Int64, "flow_m3h": pl.Float64, "value": pl.Float64}
# A frame of this schema also has the columns of the shown build's rating.
FLEET_MODELS: Schema = {
    **PUMP_MODELS,
    "is_jet": pl.Boolean,
    "power_basis": pl.String,
    **dict.fromkeys(Build._fields, pl.Float64),  # the build that is shown
    **dict.fromkeys(("is_rated_build", "is_multistage", "has_several_builds", "has_catalogue_curve"), pl.Boolean),
    **dict.fromkeys(("units", "units_in_period", "units_left_out", "units_of_other_builds"), pl.Int64),
    "first_tested_at": pl.Datetime("us"),
    "last_tested_at": pl.Datetime("us"),
}


class Stored(NamedTuple):
    """What the warehouse holds of the chosen models."""

    names: pl.DataFrame  # PUMP_MODELS
    sheets: Mapping[str, pl.DataFrame]  # ratings, catalogue_points and catalogue_curves
    tests: pl.DataFrame  # CHOSEN_TESTS: each chosen pump's last performance and last cavitation test
    methods: pl.DataFrame  # CURVE_METHODS
    points: pl.DataFrame  # CORRECTED_POINTS
    npsh3: pl.DataFrame  # NPSH3_POINTS


@dataclass(frozen=True)
class Fleet:
    models: pl.DataFrame  # FLEET_MODELS
    builds: pl.DataFrame  # OFFERED_BUILDS
    tested: Pumps  # each unit once, as it was built
    production: Pumps  # the same in their model's shown build
    catalogue: Pumps
    npsh3: pl.DataFrame  # NPSH3_POINTS with model_key, at the model's speed
    rules: Rules
    period: Period


def rated_builds(ratings: pl.DataFrame, period: Period) -> pl.DataFrame:
    """The first duty point of each build in force, with its build under the names that a test has."""
    return (
        main_points(in_force(ratings, period, "model_key"))
        .rename({"row_id": "rating_id"})
        .with_columns(impeller_mm="impeller_diameter_mm", speed_rpm="rated_speed_rpm")
    )


def assemble(stored: Stored, period: Period, rules: Rules, picked: Build) -> Fleet:
    ratings = rated_builds(stored.sheets["ratings"], period).drop("model", "family")
    of_design = c("mei_type", "pei_class")  # one row may state them for all builds of the model
    ratings = ratings.with_columns(
        of_design.fill_null(strategy="forward").fill_null(strategy="backward").over("model_key")
    )
    curves = in_force(stored.sheets["catalogue_curves"], period, "model_key", "quantity")
    tests = _with_builds(stored.tests, stored.sheets["ratings"])
    sweeps = tests.join(stored.methods.filter(quantity="head_m"), on="test_key", how="semi")
    models = _with_traits(shown_builds(stored.names, sweeps, ratings, picked), curves, sweeps)
    units = _with_models(sweeps, models).filter((c("test_type") == "jet") == c("is_jet"))
    tested = _tested(units.sort("model_key", "test_key"), stored, rules)
    production = in_builds(tested, models.select("model_key", *Build._fields))
    catalogue = _catalogue(models, curves, stored, rules)
    counts = production.table.group_by("model_key").agg(
        units=pl.len().cast(pl.Int64),
        first_tested_at=c("tested_at").min(),
        last_tested_at=c("tested_at").max(),
    )
    models = (
        models.join(counts, on="model_key", how="left", maintain_order="left")
        .with_columns(c("units", "units_in_period", "units_left_out", "loaded").fill_null(0))
        .with_columns(
            units_of_other_builds=c("loaded") - c("units"),
            has_catalogue_curve=c("model_key").is_in(catalogue.table["model_key"].implode()),
        )
        .cast(pl.Schema(FLEET_MODELS))
    )
    ratio = pl.when(c("model_rpm").is_null()).then(1.0).otherwise(c("model_rpm") / c("speed_rpm"))
    npsh3 = (
        _with_models(tests, models)
        .join(stored.npsh3, on="test_key")
        .select("model_key", "test_key", c("flow_m3h") * ratio, c("value") * ratio**rules.npsh_exponent)
        .drop_nulls()
    )
    return Fleet(models, offered_builds(models, units, ratings), tested, production, catalogue, npsh3, rules, period)


def _with_builds(tests: pl.DataFrame, ratings: pl.DataFrame) -> pl.DataFrame:
    """A test that does not state its build has that of its rating."""
    rated = ratings.select(rating_id="row_id", rated_stages="stages", rated_mm="impeller_diameter_mm")
    return tests.join(rated, on="rating_id", how="left").with_columns(
        c("stages").fill_null(c("rated_stages")),
        c("impeller_mm").fill_null(c("rated_mm")),
        rated_mm=pl.when(is_near(c("impeller_mm"), c("rated_mm"), SAME_DIAMETER_SHARE).fill_null(True)).then(
            "rated_mm"
        ),
        speed_rpm="reference_speed_rpm",
    )


def _with_traits(models: pl.DataFrame, curves: pl.DataFrame, sweeps: pl.DataFrame) -> pl.DataFrame:
    tested = sweeps.group_by("model_key").agg(
        c("units_in_period", "units_left_out").first(),
        c("power_basis", "test_type").drop_nulls().mode().max(),
        loaded=pl.len().cast(pl.Int64),
    )
    is_jet = pl.coalesce(
        pl.when(c("rated_dlwl_m").is_not_null() | c("pump_type").str.contains("(?i)jet")).then(True),
        c("test_type") == "jet",
        c("model_key").is_in(curves.filter(quantity="dlwl_m")["model_key"].implode()),
    )
    return (
        models.join(tested, on="model_key", how="left", maintain_order="left")
        .with_columns(is_jet=is_jet, density_kg_m3=rated_density_kg_m3())
        .drop("test_type")
    )


def _with_models(tests: pl.DataFrame, models: pl.DataFrame) -> pl.DataFrame:
    """Adds each test's model. A test that was corrected by frequency gets the model's rated speed, and a test
    without a diameter gets the usual one.
    """
    traits = models.select(
        "model_key",
        "is_jet",
        "density_kg_m3",
        "flow_exponent",
        "head_exponent",
        "usual_mm",
        "rated_rpm",
        model_rpm="speed_rpm",
        model_basis="power_basis",
    )
    by_frequency = pl.when(c("correction") == "frequency").then(pl.coalesce("rated_rpm", "model_rpm"))
    return tests.join(traits, on="model_key").with_columns(
        c("speed_rpm").fill_null(by_frequency),
        c("impeller_mm").fill_null(c("usual_mm")),
        has_diameter=c("impeller_mm").is_not_null(),
    )


def _tested(units: pl.DataFrame, stored: Stored, rules: Rules) -> Pumps:
    """Shaft and input power are never pooled: a unit measured the less common way gives its head alone."""
    has_model_basis = c("power_basis").eq_missing(c("model_basis"))
    table = units.with_row_index("pump").with_columns(
        pl.when(has_model_basis).then(c("bep_flow_m3h", "bep_head_m", "bep_efficiency_pct")),
        has_model_basis=has_model_basis,
        power_basis="model_basis",
        variant=pl.lit(None, pl.String),
    )
    curves = (
        table.select("pump", "test_key", "has_model_basis", speed_ratio=1.0)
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


def _catalogue(models: pl.DataFrame, curves: pl.DataFrame, stored: Stored, rules: Rules) -> Pumps:
    """At the shown stage count. A curve is never trimmed: one for another impeller keeps its name, or is left out."""
    pumps = catalogue_pumps(models, curves, stored.sheets["catalogue_points"], rules.npsh_exponent)
    shown = models.select("model_key", to_stages="stages", to_mm="impeller_mm")
    is_shown_impeller = is_near(c("impeller_mm"), c("to_mm"), SAME_DIAMETER_SHARE).fill_null(True)
    rows = pumps.table.join(shown, on="model_key", maintain_order="left").filter(
        is_shown_impeller | c("variant").is_not_null()
    )
    stages = pl.when(c("to_stages").is_null()).then(1.0).otherwise(c("to_stages") / c("stages"))
    pumps = pumps.rebuilt(rows, stages=stages)
    is_named = c("model_key").is_duplicated() | ~is_shown_impeller
    table = pumps.table.with_columns(variant=pl.when(is_named).then("variant")).drop("to_stages", "to_mm")
    return replace(pumps, table=table)
