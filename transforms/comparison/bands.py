"""Each model's curves as production delivers them and as the catalogue promises them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from transforms.comparison.fleet import Fleet
from transforms.comparison.pumps import QUANTITIES, Pumps, affinity_exponent
from transforms.fitting.fits import nullable, numbers
from transforms.fitting.lookup import look_up
from transforms.frames import Schema, finite, stack

c = pl.col
LEAST_UNITS_FOR_BAND = 20  # with fewer, 5 % of the units is less than one
_STEPS = 41  # flows along a curve
_END_SHARE = 0.05  # of the flow range: a band is shortened by at most this at each end
_NPSH_FLOW_STEP = 0.05  # of rated flow: cavitation series this close are taken as one flow
_VALUES = ("low", "value", "high")

CURVES: Schema = {
    "model_key": pl.String,
    "model": pl.String,
    "source": pl.String,  # production, catalogue or rating
    "variant": pl.String,  # only where the catalogue leaves several
    "quantity": pl.String,
    "power_basis": pl.String,  # of power and efficiency: shaft, or input (wire-to-water)
    "speed_rpm": pl.Float64,
    "flow_m3h": pl.Float64,
    "low": pl.Float64,  # 5 % of units lie below
    "value": pl.Float64,  # of production, the median
    "high": pl.Float64,
    "units": pl.Int64,  # that were tested at this flow
}
BEST_POINTS: Schema = {
    "model_key": pl.String,
    "bep_flow_m3h": pl.Float64,
    "bep_head_m": pl.Float64,
    "bep_efficiency_pct": pl.Float64,
    "speed_rpm": pl.Float64,
    "power_basis": pl.String,
    "units": pl.Int64,
    "source": pl.String,
    "variant": pl.String,
}


def model_curves(fleet: Fleet, quantities: Sequence[str] = QUANTITIES) -> pl.DataFrame:
    """Rows of `CURVES`: production bands, catalogue curves and rated points, told apart by `source`."""
    parts = (production_band(fleet, quantities), _catalogue_lines(fleet, quantities), _rated_points(fleet))
    return pl.concat(parts).filter(c("quantity").is_in(quantities))


def production_band(fleet: Fleet, quantities: Sequence[str] = QUANTITIES) -> pl.DataFrame:
    """Rows of `CURVES`: the median, 5 and 95 % of the pumps, at each flow where at least half of them were tested."""
    parts = [npsh3_band(fleet).filter(c("quantity").is_in(quantities))]
    parts += [band_of(fleet.production, quantity, "model_key") for quantity in quantities]
    traits = fleet.models.select("model_key", "speed_rpm", "power_basis")
    return _as_curves(pl.concat(parts, how="diagonal").join(traits, on="model_key"), fleet, "production")


def band_of(pumps: Pumps, quantity: str, group: str) -> pl.DataFrame:
    """The band of each group of pumps: quantity, flow_m3h, low, value, high and units."""
    spans = _shared_spans(pumps, quantity, group)
    rows = _points_along(pumps, quantity, numbers(spans, "low"), numbers(spans, "high"))
    return (
        rows.with_columns(pumps.table[group].gather(rows["pump"]), spans["pumps_in_group"].gather(rows["pump"]))
        .group_by(group, "step")
        .agg(c("quantity", "flow_m3h", "pumps_in_group").first(), **_spread())
        .filter(2 * c("units") >= c("pumps_in_group"))
    )


def _catalogue_lines(fleet: Fleet, quantities: Sequence[str]) -> pl.DataFrame:
    pumps = fleet.catalogue
    rows = pl.concat(_points_along(pumps, quantity, *pumps.span(quantity)) for quantity in quantities)
    traits = pumps.table.select("pump", "speed_rpm", "power_basis", "variant")
    return _as_curves(rows.join(traits, on="pump"), fleet, "catalogue")


def _rated_points(fleet: Fleet) -> pl.DataFrame:
    """The guarantee point. If a rating gives both shaft and input figures, those that production measured are used."""
    electrical = pl.when("is_jet").then(pl.coalesce("rated_motor_input_kw", "rated_power_kw"))
    models = fleet.models.drop_nulls("rated_flow_m3h").with_columns(
        flow_m3h="rated_flow_m3h",
        rated_motor_input_kw=electrical.otherwise("rated_motor_input_kw"),
        rated_power_kw=pl.when(~c("is_jet")).then("rated_power_kw"),
    )
    parts = [
        models.with_columns(quantity=pl.lit(name), value=f"rated_{name}") for name in ("head_m", "dlwl_m", "npshr_m")
    ]
    for quantity, by_input in (
        ("power_kw", "rated_motor_input_kw"),
        ("efficiency_pct", "rated_overall_efficiency_pct"),
    ):
        shaft = c(f"rated_{quantity}")
        is_input = shaft.is_null() | (c("power_basis").eq_missing("input") & c(by_input).is_not_null())
        basis = pl.when(is_input).then(pl.lit("input")).otherwise(pl.lit("shaft"))
        value = pl.when(is_input).then(by_input).otherwise(shaft)
        parts.append(models.with_columns(quantity=pl.lit(quantity), value=value, power_basis=basis))
    return _as_curves(pl.concat(parts).drop("model", "units").drop_nulls("value"), fleet, "rating")


def at_speed(curves: pl.DataFrame, speed_rpm: float, npsh_exponent: float) -> pl.DataFrame:
    """Rows of `CURVES` at another speed. Curves of unknown speed are left out.

    By the affinity laws, Q goes with n, H with n², P with n³, and NPSH with n to the given exponent.

    >>> from transforms.frames import conform
    >>> point = {"quantity": "head_m", "speed_rpm": 2900.0, "flow_m3h": 100.0, "value": 40.0}
    >>> at_speed(conform(pl.DataFrame([point]), CURVES), 1450, 2).select("flow_m3h", "value").row(0)
    (50.0, 10.0)
    """
    ratio = speed_rpm / c("speed_rpm")
    return curves.drop_nulls("speed_rpm").with_columns(
        c("flow_m3h") * ratio,
        c(_VALUES) * ratio ** affinity_exponent(npsh_exponent),
        speed_rpm=pl.lit(speed_rpm, pl.Float64),
    )


def best_points(fleet: Fleet) -> pl.DataFrame:
    """Rows of `BEST_POINTS`: the median best-efficiency point of each model's pumps, else those of its catalogue
    curves.
    """
    columns = ("bep_flow_m3h", "bep_head_m", "bep_efficiency_pct")
    measured = (
        fleet.production.table.group_by("model_key")
        .agg(
            c(columns).median(),
            c("speed_rpm", "power_basis").first(),
            units=c("bep_flow_m3h").count().cast(pl.Int64),
        )
        .filter(c("units") > 0)
        .with_columns(source=pl.lit("production"))
    )
    promised = (
        fleet.catalogue.table.drop_nulls(columns)
        .join(measured, on="model_key", how="anti")
        .select("model_key", "variant", *columns, "speed_rpm", "power_basis", source=pl.lit("catalogue"))
    )
    return stack([measured, promised], BEST_POINTS)


def normalised(curves: pl.DataFrame, best: pl.DataFrame) -> pl.DataFrame:
    """Rows of `CURVES` in per cent of the best-efficiency point. Curves without that point are left out.

    A model's catalogue and production share one divisor, so the gap between them stays in sight.
    """
    keyed = curves.with_columns(line=c("variant").fill_null(""), basis=c("power_basis").fill_null(""))
    rows = (
        keyed.join(best.select("model_key", "bep_flow_m3h", own="variant"), on="model_key")
        .filter(c("own").is_null() | (c("own") == c("variant")))
        .with_columns(reference=c("own").fill_null(""))
    )
    line = ["model_key", "quantity", "basis", "source", "line"]
    divided = ["model_key", "quantity", "basis", "reference"]
    wanted = rows.select(*line, "reference", flow_m3h="bep_flow_m3h").unique()
    divisors = (
        look_up(wanted, keyed, line, ["flow_m3h"], ["value"])
        .drop_nulls("value")
        .sort(c("source") != "production", "source", "line")
        .unique(divided, keep="first")
        .select(*divided, divisor="value")
    )
    return (
        rows.join(divisors, on=divided, maintain_order="left")
        .with_columns(
            c("flow_m3h") / c("bep_flow_m3h") * 100,
            *(finite(c(name) / c("divisor") * 100) for name in _VALUES),
        )
        .select(*CURVES)
    )


def _shared_spans(pumps: Pumps, quantity: str, group: str) -> pl.DataFrame:
    """For each pump, the usual range of flows of its group.

    The range is shortened a little to include pumps whose tests stop just before its end. If they dropped out at
    the last step, the band would have a kink.
    """
    low, high = pumps.span(quantity)
    usual_low, usual_high = c("low").quantile(0.5, "higher"), c("high").quantile(0.5, "lower")
    allowance = _END_SHARE * (usual_high - usual_low)
    return pumps.table.select(group, low=nullable(low), high=nullable(high)).select(
        c("low").filter(c("low") <= usual_low + allowance).max().over(group),
        c("high").filter(c("high") >= usual_high - allowance).min().over(group),
        pumps_in_group=c("low").count().over(group),
    )


def _spread() -> dict[str, pl.Expr]:
    low, median, high = (c("value").quantile(share, "linear") for share in (0.05, 0.5, 0.95))
    return {"low": low, "value": median, "high": high, "units": pl.len().cast(pl.Int64)}


def _points_along(pumps: Pumps, quantity: str, low: np.ndarray, high: np.ndarray) -> pl.DataFrame:
    """Rows of pump, model_key, step, quantity, flow_m3h and value, wherever there is one."""
    flow = low + np.linspace(0, 1, _STEPS)[:, None] * (high - low)
    values = pumps.at(quantity, flow)
    step, pump = np.nonzero(np.isfinite(values))
    rows = pumps.table.select("pump", "model_key")[pump]
    return rows.with_columns(step=pl.Series(step), flow_m3h=flow[step, pump], value=values[step, pump]).with_columns(
        quantity=pl.lit(quantity)
    )


def npsh3_band(fleet: Fleet) -> pl.DataFrame:
    """Cavitation tests hold a few flows each, so the band stands at those flows and is not fitted."""
    scale = pl.coalesce("rated_flow_m3h", c("flow_m3h").median().over("model_key"))
    return (
        fleet.npsh3.join(fleet.models.select("model_key", "rated_flow_m3h"), on="model_key")
        .with_columns(step=(c("flow_m3h") / scale / _NPSH_FLOW_STEP).round())
        .group_by("model_key", "step", "test_key")
        .agg(c("flow_m3h", "value").mean())
        .group_by("model_key", "step")
        .agg(c("flow_m3h").median(), **_spread())
        .drop("step")
        .with_columns(quantity=pl.lit("npshr_m"))
    )


def _as_curves(rows: pl.DataFrame, fleet: Fleet, source: str) -> pl.DataFrame:
    rows = rows.join(fleet.models.select("model_key", "model"), on="model_key").with_columns(
        pl.when(c("quantity").is_in(["power_kw", "efficiency_pct"])).then("power_basis"),
        source=pl.lit(source),
    )
    return stack([rows], CURVES).sort("model_key", "quantity", "variant", "flow_m3h")
