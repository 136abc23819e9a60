"""Correction to rated speed or frequency by the affinity laws, point by point."""

import polars as pl

from transforms.core.judgement import Evidence
from transforms.frames import finite
from transforms.units.water import RATED_DENSITY_KG_M3

c = pl.col
RATIO = c("speed_ratio")


def _is_type(pattern: str) -> pl.Expr:
    return c("pump_type").str.contains(f"(?i){pattern}").fill_null(False)


IS_SUBMERSIBLE = _is_type("submer|sumerg|bore ?(?:well|hole)|open ?well|tauch|unterwasser|погруж|скважин|潜水")
# Pump and motor are sold and rated as one.
_IS_SET = (
    IS_SUBMERSIBLE
    | _is_type("mono.?(?:set|blo[ck])|motor.?pump|pump.?set")
    | pl.coalesce("rated_motor_input_kw", "rated_overall_efficiency_pct").is_not_null()
)


def _mains_frequency_hz() -> pl.Expr:
    """The supply on which an induction motor of two to six poles runs at the rated speed, with up to 8 % of slip."""
    return pl.coalesce(
        pl.when((c("rated_speed_rpm") * pole_pairs / 60 / hz).is_between(0.92, 1)).then(hz)
        for hz in (50.0, 60.0)
        for pole_pairs in (1, 2, 3)
    )


def rated_density_kg_m3() -> pl.Expr:
    return c("rated_density_kg_m3").fill_null(RATED_DENSITY_KG_M3)


def with_basis(evidence: Evidence, *, prefer_frequency: bool) -> pl.DataFrame:
    """The tests, with how each is corrected (`correction`), to what speed, and its `power_basis`.

    A motor-pump set (`is_set`) goes by frequency in any case, since its motor's slip is part of what is tested.
    """
    recorded = evidence.readings.group_by("test_key").agg(
        own_speed_rpm=c("speed_rpm").median(),
        own_frequency_hz=c("frequency_hz").median(),
        has_power=c("power_kw").is_not_null().any(),
        is_input_power=c("is_input_power").first(),
    )
    has_speed = c("own_speed_rpm").is_not_null()
    by_speed = has_speed & c("rated_speed_rpm").is_not_null()
    is_engine = c("drive").str.contains("(?i)engine|diesel|petrol").fill_null(False)
    by_frequency = c("own_frequency_hz").is_not_null() & c("rated_frequency_hz").is_not_null() & ~is_engine
    correction = (
        pl.when(by_frequency & (c("is_set") | ~by_speed | prefer_frequency))
        .then(pl.lit("frequency"))
        .when(by_speed)
        .then(pl.lit("speed"))
        .when(has_speed)
        .then(pl.lit("own speed"))
        .otherwise(pl.lit("none"))
    )
    basis = pl.when("is_input_power").then(pl.lit("input")).otherwise(pl.lit("shaft"))
    return (
        evidence.tests.join(recorded, on="test_key", how="left", maintain_order="left")
        .with_columns(c("rated_frequency_hz").fill_null(pl.when(_IS_SET).then(_mains_frequency_hz())), is_set=_IS_SET)
        .with_columns(is_engine=is_engine, correction=correction, power_basis=pl.when("has_power").then(basis))
        .with_columns(
            reference_speed_rpm=pl.when(c("correction") == "own speed")
            .then("own_speed_rpm")
            .when(c("correction") != "none")
            .then("rated_speed_rpm")
        )
    )


def corrected(readings: pl.DataFrame, tests: pl.DataFrame, npsh_exponent: float) -> pl.DataFrame:
    """Adds speed_ratio r and Q·r, H·r², P·r³, NPSH·r^x. `tests` comes from `with_basis`.

    At twice the speed, flow doubles, head is four times as high, and power eight times:

    >>> values = dict.fromkeys(("flow_m3h", "head_m", "dlwl_m", "power_kw", "npsh_m"), 10.0)
    >>> readings = pl.DataFrame({"test_key": 1, "speed_rpm": 1450.0, "frequency_hz": 50.0, **values})
    >>> rating = {"reference_speed_rpm": 2900.0, "rated_frequency_hz": 50.0, "rated_density_kg_m3": 1000.0}
    >>> tests = pl.DataFrame({"test_key": 1, "correction": "speed", **rating})
    >>> corrected(readings, tests, 2).select("corrected_flow_m3h", "corrected_head_m", "corrected_power_kw").row(0)
    (20.0, 40.0, 80.0)
    """
    targets = tests.select(
        "test_key",
        "correction",
        "reference_speed_rpm",
        reference_frequency_hz="rated_frequency_hz",
        reference_density_kg_m3=rated_density_kg_m3(),
    )
    ratio = (
        pl.when(c("correction") == "frequency")
        .then(c("reference_frequency_hz") / c("frequency_hz"))
        .when(c("correction") == "none")
        .then(1.0)
        .otherwise(c("reference_speed_rpm") / c("speed_rpm"))
    )
    for_rows = readings.select("test_key").join(targets, on="test_key", how="left", maintain_order="left")
    return (
        readings.with_columns(for_rows.drop("test_key"))
        .with_columns(speed_ratio=finite(ratio))
        .with_columns(
            corrected_flow_m3h=c("flow_m3h") * RATIO,
            corrected_head_m=c("head_m") * RATIO**2,
            corrected_dlwl_m=c("dlwl_m") * RATIO**2,
            corrected_power_kw=c("power_kw") * RATIO**3,
            corrected_npsh_m=c("npsh_m") * RATIO**npsh_exponent,
        )
    )
