"""Checks on judged tests. They warn; none of them changes a verdict."""

import numpy as np
import polars as pl

from expectations.checks import VALUE, Check, Inspection
from transforms.fitting.fits import nullable, numbers
from transforms.fitting.outliers import outlier_misses
from transforms.fitting.polynomials import PointSets
from transforms.frames import shown
from transforms.judging.instruments import calibration_lapses
from transforms.judging.judge_records import Judged
from transforms.kinds import kinds
from transforms.physics.hydraulics import torque_power_kw
from transforms.physics.water import GRAVITY_M_S2

c = pl.col
# Per cent of the test's highest value.
_OUTLIER_PCT = 3.0
_SHUT_OFF_PCT = 2.0
_DISAGREEMENT_PCT = 2.0
_SUCTION_RISE_PCT = 1.0
# What an absolute gauge shows at most on a tank that is open to the air.
_NEAR_ATMOSPHERE_KPA = (60, 130)


def _warning(suite: str, code: str, value: pl.Expr, bounds: tuple[float | None, float | None], text: str) -> Check:
    message = pl.format(text, shown(VALUE, 3)) if "{}" in text else pl.lit(text)
    return Check(suite, code, "warning", value, *bounds, message, is_once_per_test=suite != "outliers")


_IS_ROTODYNAMIC = c("test_type") == "centrifugal"
_IS_AXIAL, _IS_MIXED = (c("pump_type").str.contains(f"(?i){word}").fill_null(False) for word in ("axial", "mixed"))
_TEST_CHECKS = (
    _warning(
        "points",
        "too_few_points",
        pl.when(_IS_ROTODYNAMIC).then("flows"),
        (10, None),
        "Too few points: {} different flows, where DRS 249 (5.2.3) asks for ten. Test more flows.",
    ),
    _warning(
        "points",
        "too_few_points",
        pl.when(c("test_type") == "jet").then("flows"),
        (3, None),
        "Too few points: {} different flows, where IS 12225 (10.1) asks for three. Test more flows.",
    ),
    _warning(
        "points",
        "no_shut_off",
        pl.when(_IS_ROTODYNAMIC & ~_IS_AXIAL & ~_IS_MIXED).then("least_flow_pct"),
        (None, _SHUT_OFF_PCT),
        "There is no shut-off point (DRS 249, 5.2.3 a). Add a reading with the valve closed.",
    ),
    _warning(
        "points",
        "no_point_below_rated_head",
        pl.when(_IS_ROTODYNAMIC & ~_IS_AXIAL).then(c("least_head_m") / c("rated_head_m")),
        (None, 1),
        "No point lies below rated head (DRS 249, 5.2.3). Open the valve further.",
    ),
    _warning(
        "points",
        "no_point_above_rated_head",
        pl.when(_IS_ROTODYNAMIC & (_IS_AXIAL | _IS_MIXED)).then(c("most_head_m") / c("rated_head_m")),
        (1, None),
        "No point lies above rated head (DRS 249, 5.2.3 b and c). Throttle further.",
    ),
    _warning(
        "conditions",
        "suction_rises",
        c("suction_rise_pct"),
        (None, _SUCTION_RISE_PCT),
        "The suction pressure is positive and rises with the flow, as a vacuum would. If it is one, the head is too "
        'low: give its column field = "suction_vacuum" under [columns] in a profile.',
    ),
    _warning(
        "conditions",
        "suction_may_be_absolute",
        # A pass bears the reading out.
        pl.when(c("verdict") != "pass").then(c("most_suction_kpa").is_between(*_NEAR_ATMOSPHERE_KPA)),
        (None, 0),
        "The suction pressure is positive and reaches about one atmosphere, as an absolute pressure would. If it is "
        "one, NPSH is about 10 m too high, and head as much too low unless the discharge is absolute too. Put abs "
        'after the unit of each absolute gauge, in the file or under [columns] in a profile, like unit = "bar abs".',
    ),
    Check(
        "conditions",
        "calibration_lapsed",
        "warning",
        c("days_overdue"),
        None,
        0,
        pl.format("Tested after the calibration of {} had lapsed. Recalibrate, and update the rig sheet.", "overdue"),
    ),
)


def _pct_of_rating(reading: str, rating: str) -> pl.Expr:
    # Rounded, so that a reading exactly on its bound stays inside.
    return pl.when(c(reading) > 0).then((100 * c(reading) / c(rating)).round(8))


def _disagreement(what: str, stated: pl.Expr, ours: pl.Expr, unit: str) -> Check:
    scale = ours.abs().max().over("test_key")
    message = pl.format(
        f"The file's own {what} is {{}} {unit}, but its readings give {{}} {unit}. "
        "Check the units, the profile and the lab's formula.",
        shown(stated),
        shown(ours),
    )
    value = pl.when(scale > 0).then(100 * (stated - ours).abs() / scale)
    return Check("lab_results", "lab_result_differs", "warning", value, None, _DISAGREEMENT_PCT, message, True)


# A column that is only called Power may be either.
_NEARER_POWER_KW = (
    pl.when((c("stated_power_kw") - c("input_kw")).abs() < (c("stated_power_kw") - c("power_kw")).abs())
    .then("input_kw")
    .otherwise("power_kw")
)
_OFF_CURVE = "lies well off the curve through the other readings. It is kept; check it for a slip of digit or sign."
_READING_CHECKS = (
    _warning(
        "conditions",
        "water_temperature",
        pl.when(c("test_type").is_in(["centrifugal", "jet", "cavitation", "priming"])).then("water_temperature_c"),
        (10, 40),
        "Water temperature is {} °C, outside the 10 to 40 °C of DRS 249 (4.3.1). Check the value and its unit.",
    ),
    _warning(
        "conditions",
        "speed",
        _pct_of_rating("speed_rpm", "catalogue_speed_rpm"),
        (50, 120),
        "Speed is {} % of rated; the correction holds from 50 to 120 %. Test nearer to rated speed.",
    ),
    _warning(
        "conditions",
        "supply_voltage",
        _pct_of_rating("voltage_v", "rated_voltage_v"),
        (85, 106),
        "Supply voltage is {} % of rated, outside the +6/−15 % of IS 12225 (6.4). Check the supply.",
    ),
    _warning(
        "conditions",
        "supply_frequency",
        _pct_of_rating("frequency_hz", "catalogue_frequency_hz"),
        (97, 103),
        "Supply frequency is {} % of rated, outside the ±3 % of IS 12225 (6.4). Check the supply.",
    ),
    _warning(
        "outliers",
        "outlier",
        c("suction_outlier_pct"),
        (None, _OUTLIER_PCT),
        f"The suction reading {_OFF_CURVE}",
    ),
    _disagreement("head", c("stated_head_m"), c("gauge_head_m"), "m"),
    _disagreement("depth", c("stated_dlwl_m"), c("gauge_dlwl_m"), "m"),
    _disagreement("flow", c("stated_flow_m3h"), c("flow_m3h"), "m³/h"),
    _disagreement("NPSH", c("stated_npsh_m"), c("npsh_m"), "m"),
    _disagreement("water power", c("stated_water_power_kw"), c("water_power_kw"), "kW"),
    _disagreement("shaft power", c("shaft_power_kw"), torque_power_kw(), "kW"),
    _disagreement("power", c("stated_power_kw"), _NEARER_POWER_KW, "kW"),
    _disagreement("efficiency", c("stated_efficiency_pct"), c("efficiency_pct"), "%"),
    _disagreement(
        "overall efficiency",
        c("stated_overall_efficiency_pct"),
        100 * c("water_power_kw") / c("input_kw"),
        "%",
    ),
)
_SWEPT = {
    "head": "corrected_head_m",
    "depth": "corrected_dlwl_m",
    "power": "corrected_power_kw",
    "current": "current_a",
}
_POINT_CHECKS = tuple(
    _warning("outliers", "outlier", c(f"{name}_outlier_pct"), (None, _OUTLIER_PCT), f"The {name} {_OFF_CURVE}")
    for name in _SWEPT
)


def _outlier_pct(rows: pl.DataFrame, flow: str, value: str, scale: str) -> pl.Expr:
    if not {flow, value, scale}.issubset(rows.columns) or rows[value].null_count() == rows.height:
        return pl.lit(None, pl.Float64)
    owner = rows["test_key"].rle_id().to_numpy().astype(np.intp)
    swept = numbers(rows, pl.when("is_sweep").then(flow))
    misses = np.abs(outlier_misses(owner[-1] + 1, owner, swept, numbers(rows, value)))
    # Zero, not null, so that the suite sees every point.
    return (100 * pl.lit(nullable(misses)) / c(scale).abs().max().over("test_key")).fill_null(0.0)


def _coverage(tests: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    owner = np.searchsorted(tests["test_key"].to_numpy(), points["test_key"].to_numpy())
    heads = PointSets.of(
        tests.height, owner, numbers(points, "corrected_flow_m3h"), numbers(points, "corrected_head_m")
    )
    with np.errstate(all="ignore"):
        return tests.with_columns(
            flows=heads.distinct,
            least_flow_pct=nullable(100 * heads.low / heads.high),
            least_head_m=nullable(-heads.largest(-heads.y)),
            most_head_m=nullable(heads.largest(heads.y)),
        )


def _positive_suctions(readings: pl.DataFrame) -> pl.DataFrame:
    """Where the gauge never reads below zero: its highest reading, and its rise over a sweep in per cent of head."""
    needed = ("suction_pressure_kpa", "flow_m3h", "head_m")
    if not set(needed).issubset(readings.columns):
        return readings.select("test_key", suction_rise_pct=pl.lit(0.0), most_suction_kpa=pl.lit(0.0)).clear()
    suction, flow, head = map(c, needed)
    rise_m = (suction.get(flow.arg_max()) - suction.get(flow.arg_min())) / GRAVITY_M_S2  # of water
    return (
        readings.select("test_key", "is_sweep", *needed)
        .drop_nulls()
        .filter(~c("test_key").is_in(c("test_key").filter(suction < 0).unique().implode()))
        .group_by("test_key")
        .agg(
            suction_rise_pct=pl.when(c("is_sweep").first(), head.max() > 0).then(100 * rise_m / head.max()),
            most_suction_kpa=suction.max(),
        )
    )


def inspect_judged(judged: Judged, instruments: pl.DataFrame) -> Inspection:
    sweeps = [kind.name for kind in kinds().values() if kind.is_flow_sweep]
    context = judged.tests.select(
        "test_key",
        "test_type",
        "rated_voltage_v",
        catalogue_speed_rpm="rated_speed_rpm",
        catalogue_frequency_hz="rated_frequency_hz",
        is_sweep=c("test_type").is_in(sweeps),
    )

    def in_context(rows: pl.DataFrame) -> pl.DataFrame:
        found = rows.select("test_key").join(context, on="test_key", how="left", maintain_order="left")
        return rows.with_columns(found.drop("test_key"))

    has_input = {} if "input_kw" in judged.readings.columns else {"input_kw": pl.lit(None, pl.Float64)}
    readings, points = in_context(judged.readings.with_columns(**has_input)), in_context(judged.details.points)
    readings = readings.with_columns(
        suction_outlier_pct=_outlier_pct(readings, "flow_m3h", "suction_static_m", "head_m")
    )
    points = points.with_columns(
        _outlier_pct(points, "corrected_flow_m3h", column, column).alias(f"{name}_outlier_pct")
        for name, column in _SWEPT.items()
    )
    tests = _coverage(judged.tests, points).join(
        calibration_lapses(judged.tests, instruments), on="test_key", how="left"
    )
    tests = tests.join(_positive_suctions(readings), on="test_key", how="left")
    return Inspection((tests, _TEST_CHECKS), (readings, _READING_CHECKS), (points, _POINT_CHECKS))
