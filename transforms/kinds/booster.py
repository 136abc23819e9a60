"""Test of a jet booster: a nozzle, fed from the discharge, that raises the pressure at a pump's inlet."""

from dataclasses import replace

import polars as pl

from transforms.catalogue.npshr import with_catalogue_npshr
from transforms.core.judgement import Evidence, Judgement, findings_of
from transforms.core.series import drawn, figure
from transforms.frames import finite
from transforms.kinds import Kind, Need, Plot, needs
from transforms.physics.hydraulics import DENSITY, measure_pump, pressure_head_m
from transforms.units.systems import Units
from transforms.units.water import GRAVITY_M_S2

c = pl.col
GAIN = Plot("Margin gain", "Pump flow", "m3/h", "Gain in cavitation margin", "m")
EJECTION = Plot("Ejection coefficient", "Pump flow", "m3/h", "Ejection coefficient α", "")
EFFICIENCY = Plot("Booster efficiency", "Pump flow", "m3/h", "Efficiency", "%")
NPSH = Plot("NPSH with and without the booster", "Pump flow", "m3/h", "NPSH", "m")
HEADS = Plot("Booster heads", "Pump flow", "m3/h", "Total head", "m")
NOZZLE = Plot("Nozzle flow", "Pump flow", "m3/h", "Nozzle flow Q₀", "m3/h")


def _gauge_head_m(pressure_kpa: str, velocity_m_s: str) -> pl.Expr:
    return pressure_head_m(c(pressure_kpa), DENSITY) + c(velocity_m_s) ** 2 / (2 * GRAVITY_M_S2)


def _with_heads(readings: pl.DataFrame) -> pl.DataFrame:
    """p/ρg + V²/2g, less the entrance loss for the mixed head and plus it for the motive one (equations 3 and 4).

    The gauges win over a head that the lab worked out, as they do for a pump.
    """
    loss_m = c("entrance_loss_m")
    mixed_m = _gauge_head_m("mixing_chamber_pressure_kpa", "mixed_velocity_m_s") - loss_m
    motive_m = _gauge_head_m("recirculation_pressure_kpa", "recirculation_velocity_m_s") + loss_m
    return readings.with_columns(
        mixed_head_m=pl.coalesce(mixed_m, "mixed_head_m"),
        motive_head_m=pl.coalesce(motive_m, "motive_head_m", "recirculation_head_m"),
        recirculation_head_m=pl.coalesce(
            "recirculation_head_m", pressure_head_m(c("recirculation_pressure_kpa"), DENSITY)
        ),
    )


def measure(readings: pl.DataFrame) -> pl.DataFrame:
    """V₀ = φ·√(2gH), Q₀ = V₀·A, α = Q/Q₀ − 1, efficiency α·H_mixed/H_motive, and gain V_mixed²/2g."""
    by_head_m_s = c("nozzle_velocity_coefficient") * (2 * GRAVITY_M_S2 * c("recirculation_head_m")).sqrt()
    head_ratio = c("mixed_head_m") / c("motive_head_m")
    return (
        _with_heads(measure_pump(readings))
        .with_columns(nozzle_flow_m3h=pl.coalesce("motive_flow_m3h", 3600 * by_head_m_s * c("nozzle_area_m2")))
        .with_columns(
            nozzle_velocity_m_s=finite(c("nozzle_flow_m3h") / 3600 / c("nozzle_area_m2")),
            ejection=finite(c("flow_m3h") / c("nozzle_flow_m3h") - 1),
            gain_m=c("mixed_velocity_m_s") ** 2 / (2 * GRAVITY_M_S2),
        )
        .with_columns(efficiency_pct=pl.when(c("ejection") >= 0).then(finite(100 * c("ejection") * head_ratio)))
    )


def judge(evidence: Evidence) -> Judgement:
    """No source sets a limit on a booster, so it has figures and no criteria."""
    speeds = evidence.readings.group_by("test_key").agg(reference_speed_rpm=c("speed_rpm").median())
    tests = evidence.tests.join(speeds, on="test_key").with_columns(
        c("reference_speed_rpm").fill_null(c("rated_speed_rpm"))
    )
    points = with_catalogue_npshr(evidence.readings, replace(evidence, tests=tests))
    needed_m = c("catalogue_npshr_m")
    traces = (
        (GAIN, "Gain", c("gain_m")),
        (EJECTION, "α", c("ejection")),
        (EFFICIENCY, "Efficiency", c("efficiency_pct")),
        (HEADS, "Mixed head", c("mixed_head_m")),
        (HEADS, "Motive head", c("motive_head_m")),
        (NOZZLE, "Q₀", c("nozzle_flow_m3h")),
        (NPSH, "Pump's NPSHr", needed_m),
        (NPSH, "NPSHr less the gain", needed_m - c("gain_m")),
        (NPSH, "NPSH ahead of the booster", c("npsh_m")),
    )
    series = [drawn(points, plot, name, mark, "flow_m3h", y) for plot, name, y in traces for mark in ("points", "line")]
    series.append(drawn(tests, NPSH, "Rated NPSHr", "points", "rated_flow_m3h", "rated_npshr_m"))
    return Judgement(points=points, figures=_figures(points), series=pl.concat(series), findings=_findings(points))


def _figures(points: pl.DataFrame) -> pl.DataFrame:
    def best(column: str) -> pl.DataFrame:
        return points.drop_nulls(column).sort(column).unique("test_key", keep="last")

    def where(units: Units) -> pl.Expr:
        return "At " + units.written(c("flow_m3h"), "m3/h")

    most = best("gain_m")
    return pl.concat(
        [
            figure(most, "Greatest margin gain", "gain_m", "m", where),
            figure(most, "Ejection coefficient at that gain", "ejection", ""),
            figure(most, "Nozzle velocity at that gain", "nozzle_velocity_m_s", "m/s"),
            figure(most, "Nozzle flow at that gain", "nozzle_flow_m3h", "m3/h"),
            figure(
                most,
                "That gain over the pump's NPSHr",
                finite(100 * c("gain_m") / c("catalogue_npshr_m")),
                "%",
            ),
            figure(best("efficiency_pct"), "Best efficiency", "efficiency_pct", "%", where),
        ]
    )


def _findings(points: pl.DataFrame) -> pl.DataFrame:
    def lacking(column: str) -> pl.DataFrame:
        return points.filter(c(column).is_null().all().over("test_key")).select("test_key").unique()

    return pl.concat(
        [
            findings_of(
                lacking("gain_m"),
                "info",
                "no_gain",
                "The margin gain needs the mixed velocity, which is not given.",
            ),
            findings_of(
                lacking("efficiency_pct"),
                "info",
                "no_efficiency",
                "The efficiency needs the mixed head and the motive head. Give them, or the pressure and velocity at "
                "the mixing chamber and in the recirculation line, with the entrance loss.",
            ),
            findings_of(
                points.filter(c("ejection") < 0),
                "warning",
                "no_ejection",
                "The nozzle passes more than the pump, so it draws nothing in. Check the flow and the nozzle area.",
            ),
        ],
        how="diagonal",
    )


BOOSTER = Kind(
    name="booster",
    label="Jet booster",
    needs=(
        needs.FLOW,
        Need(
            "nozzle flow",
            (
                ("recirculation_head", "nozzle_area", "nozzle_velocity_coefficient"),
                ("recirculation_pressure", "nozzle_area", "nozzle_velocity_coefficient"),
                ("motive_flow",),
            ),
        ),
    ),
    measure=measure,
    judge=judge,
    spellings=("jet booster",),
    telltale_fields=("recirculation_head", "recirculation_pressure", "mixed_velocity"),
    plots=(GAIN, NPSH, EJECTION, EFFICIENCY, HEADS, NOZZLE),
)
