"""The pumps that a catalogue's curves describe."""

import polars as pl

from transforms.catalogue.curves import CURVE_KEY, curves_of_tests
from transforms.comparison.pumps import QUANTITIES, Pumps

c = pl.col
_PUMP = ("model_key", "variant")


def catalogue_pumps(models: pl.DataFrame, curves: pl.DataFrame, points: pl.DataFrame, npsh_exponent: float) -> Pumps:
    """One pump for each variant of a model, at the model's speed. If the rating picks a variant, only that one."""
    curves = _own_curves(models, curves.drop_nulls("method").with_row_index("set"))
    kept = ("is_jet", "density_kg_m3", "flow_exponent", "head_exponent")
    traits = models.select("model_key", *kept, "power_basis", "catalogue_stages", "catalogue_mm", model_rpm="speed_rpm")
    pumps = (
        curves.filter(c("quantity").is_in(["head_m", "dlwl_m"]))
        .unique(_PUMP, keep="first", maintain_order=True)
        .join(traits, on="model_key", maintain_order="left")
        .with_columns(speed_rpm=pl.coalesce("model_rpm", "speed_rpm"))
        .select(
            *_PUMP,
            *kept,
            "speed_rpm",
            stages=pl.coalesce("stages", "catalogue_stages"),
            impeller_mm=pl.coalesce("impeller_diameter_mm", "catalogue_mm"),
            measured_basis="power_basis",
        )
        .with_row_index("pump")
    )
    owned = _one_power_curve(
        pumps.join(curves, on="model_key", suffix="_own")
        .filter(c("variant_own").is_null() | (c("variant_own") == c("variant")))
        .sort(c("variant_own").is_null())
        .unique(["pump", "quantity"], keep="first")
    )
    bases = owned.group_by("pump").agg(c("power_basis").drop_nulls().first())
    table = pumps.join(bases, on="pump", how="left", maintain_order="left").with_columns(
        c("power_basis").fill_null(pl.when("is_jet").then(pl.lit("input")).otherwise(pl.lit("shaft")))
    )
    rows = (
        owned.select(
            "pump",
            "method",
            *(name for name in CURVE_KEY if name != "variant"),
            variant="variant_own",
            speed_ratio=(c("speed_rpm") / c("speed_rpm_own")).fill_null(1.0),
        )
        .join(points.select(*CURVE_KEY, "flow_m3h", "value"), on=CURVE_KEY, nulls_equal=True)
        .with_columns(c("quantity").replace("motor_input_kw", "power_kw"))
        .filter(c("quantity").is_in(QUANTITIES))
    )
    return Pumps.of(table.drop("measured_basis"), rows, npsh_exponent).with_best_point()


def _own_curves(models: pl.DataFrame, curves: pl.DataFrame) -> pl.DataFrame:
    """The curve that a test of the model is held to; where there is none, all at the nearest speed."""
    as_tests = models.with_row_index("test_key").with_columns(
        tested_at=pl.lit(None, pl.Datetime("us")), reference_speed_rpm="speed_rpm", impeller_diameter_mm="impeller_mm"
    )
    is_chosen = c("set").is_in(curves_of_tests(as_tests, curves)["set"].implode())
    group = ("model_key", "quantity")
    distance = (c("model_rpm") / c("speed_rpm") - 1).abs().fill_null(0.0)
    return (
        curves.join(models.select("model_key", model_rpm="speed_rpm"), on="model_key")
        .filter(pl.when(is_chosen.any().over(group)).then(is_chosen).otherwise(distance == distance.min().over(group)))
        .drop("model_rpm")
        .sort("model_key", "impeller_diameter_mm", "speed_rpm", "voltage_v", "variant")
    )


def _one_power_curve(owned: pl.DataFrame) -> pl.DataFrame:
    """Adds power_basis. Of a shaft and an input curve, the one that production was measured by stays."""
    is_input = (c("quantity") == "motor_input_kw") | c("is_jet")
    basis = pl.when(is_input).then(pl.lit("input")).otherwise(pl.lit("shaft"))
    is_power = c("quantity").is_in(["power_kw", "motor_input_kw"])
    powers = (
        owned.filter(is_power)
        .with_columns(power_basis=basis)
        .sort(c("power_basis") != c("measured_basis").fill_null("shaft"), "quantity")
        .unique("pump", keep="first")
    )
    # If there is a shaft power curve, the efficiency curve is pump efficiency. It is dropped if the input curve stays.
    has_both = owned.filter(is_power, ~c("is_jet")).filter(c("pump").is_duplicated())
    on_input = powers.filter(power_basis="input").join(has_both, on="pump", how="semi")
    is_misfit = (c("quantity") == "efficiency_pct") & c("pump").is_in(on_input["pump"].implode())
    return pl.concat([powers, owned.filter(~is_power, ~is_misfit)], how="diagonal")
