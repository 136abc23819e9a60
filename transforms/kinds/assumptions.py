"""What was taken for granted because a test does not say, and readings that could not be used."""

import polars as pl

from transforms.core.judgement import findings_of

c = pl.col


def _lacks(*columns: str) -> pl.Expr:
    return pl.all_horizontal(c(name).is_null() for name in columns)


def _has(column: str) -> pl.Expr:
    return c(column).is_not_null()


_FROM_GAUGES = _has("gauge_head_m")
# For each finding's code: when it applies to a reading, and what was assumed.
PUMP_ASSUMPTIONS = {
    "assumed_temperature": (
        _lacks("water_temperature_c", "density_kg_m3", "specific_gravity"),
        "water at 20 °C",
    ),
    "assumed_atmosphere": (
        _lacks("atmospheric_pressure_kpa", "stated_npsh_m") & _has("npsh_m"),
        "101.325 kPa of atmosphere for NPSH",
    ),
    "assumed_level_gauges": (
        _FROM_GAUGES
        & _lacks("gauge_height_difference_m")
        & (_lacks("discharge_gauge_height_m") | _lacks("suction_gauge_height_m", "lift_m")),
        "gauges at the pump datum where no height is given",
    ),
    "no_velocity_head": (
        _FROM_GAUGES & _has("flow_m3h") & _lacks("kinetic_rise_m") & (_lacks("discharge_kinetic_m") | _lacks("lift_m")),
        "no velocity head",
    ),
    "no_fittings_loss": (
        c("lacks_fittings"),
        "friction and exit loss of the pipe, but no loss in bends, valves or inlet",
    ),
}
JET_ASSUMPTIONS = {
    "assumed_level_gauges": (
        (_has("ejector_head_m") & _lacks("ejector_gauge_height_m"))
        | (_FROM_GAUGES & _lacks("discharge_gauge_height_m"))
        | (_has("submergence_gauge_m") & _lacks("submergence_gauge_height_m")),
        "gauges at the pump datum where no height is given",
    ),
}
_FINDINGS = {
    "no_fittings_loss": (
        "warning",
        "Head holds the pipe's friction and exit loss. The loss in bends, valves and the inlet is taken as zero, so "
        "the true head is higher. Give their sum of K as Fittings loss coefficient.",
    ),
    "assumed_temperature": ("info", "No water temperature is given, so water at 20 °C is assumed."),
    "assumed_level_gauges": (
        "info",
        "A gauge's height is not given, so it is taken as zero. Add the gauge heights to the file or a profile.",
    ),
    "no_velocity_head": (
        "warning",
        "Head leaves out the velocity head, as the pipe sizes are not given. Give the Suction diameter and the "
        "Discharge diameter, in the file or on the Add data page. For equal pipes, a Velocity head of 0 m will do.",
    ),
}


def with_assumptions(
    tests: pl.DataFrame, readings: pl.DataFrame, assumptions: dict[str, tuple[pl.Expr, str]]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The tests with their `assumptions` in words, and findings for those that a lab should see."""
    flags = readings.select("test_key", **{code: applies for code, (applies, _) in assumptions.items()})
    made = flags.group_by("test_key").agg(pl.all().any())
    words = pl.concat_str(
        (pl.when(code).then(pl.lit(text)) for code, (_, text) in assumptions.items()),
        separator="; ",
        ignore_nulls=True,
    )
    findings = [
        findings_of(made.filter(code), severity, code, message)
        for code, (severity, message) in _FINDINGS.items()
        if code in assumptions
    ]
    listed = made.select("test_key", assumptions=pl.when(words != "").then(words))
    return tests.join(listed, on="test_key", how="left", maintain_order="left"), pl.concat(findings)


def unused_readings(points: pl.DataFrame) -> pl.DataFrame:
    """A finding for each reading that is stored but missing from a curve."""
    has_some_power = c("power_kw").is_not_null().any().over("test_key")
    lacking = (
        pl.when(c("flow_m3h").is_null())
        .then(pl.lit("flow, so it is left out of the curves"))
        .when(c("speed_ratio").is_null())
        .then(pl.lit("running speed or frequency, so it is left out of the curves"))
        .when(c("head_m").is_null())
        .then(pl.lit("head, so it is left out of the head curve"))
        .when(c("power_kw").is_null() & has_some_power)
        .then(pl.lit("power, so it is left out of the power curve"))
    )
    rows = points.select("test_key", "source_row", lacking=lacking).drop_nulls("lacking")
    message = pl.format("This reading gives no {}. Fill in its empty cells if they were measured.", "lacking")
    return findings_of(rows, "warning", "incomplete_reading", message)
