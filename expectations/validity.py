"""Checks on judged tests. They warn; none of them changes a verdict."""

import numpy as np
import polars as pl

from expectations.checks import VALUE, Check, Inspection
from transforms.fitting.fits import nullable, numbers, owners
from transforms.fitting.outliers import outlier_misses
from transforms.fitting.polynomials import PointSets
from transforms.fitting.stored_curves import CURVE_NAMES, POINT_COLUMNS
from transforms.frames import conform, shown
from transforms.judging.all_kinds import Judged
from transforms.kinds import kinds
from transforms.physics.hydraulics import torque_power_kw
from transforms.remedies import Choose, Remedy
from transforms.sheets.instruments import calibration_lapses

c = pl.col
# Per cent of the test's highest value.
_OUTLIER_PCT = 3.0
_SHUT_OFF_PCT = 2.0
_DISAGREEMENT_PCT = 2.0
# What an absolute gauge shows at most on a tank that is open to the air.
_NEAR_ATMOSPHERE_KPA = (60, 130)


def _warning(
    suite: str,
    code: str,
    value: pl.Expr,
    bounds: tuple[float | None, float | None],
    text: str,
    expected: str,
    severity: str = "warning",
    remedy: Remedy | None = None,
) -> Check:
    message = pl.format(text, shown(VALUE, 3)) if "{}" in text else pl.lit(text)
    name = value.meta.output_name() if value.meta.is_column() else code
    return Check(suite, code, severity, value, *bounds, message, suite != "outliers", name, expected, remedy=remedy)


_IS_ROTODYNAMIC = c("test_type") == "centrifugal"
# A routine test at the duty point says so beside its verdict, and is not asked for the rest of the curve.
_IS_CURVE = _IS_ROTODYNAMIC & ~c("is_duty_only")
_IS_AXIAL, _IS_MIXED = (c("pump_type").str.contains(f"(?i){word}").fill_null(False) for word in ("axial", "mixed"))
_TEST_CHECKS = (
    _warning(
        "points",
        "too_few_points",
        pl.when(_IS_CURVE).then("flows"),
        (10, None),
        "The test has {} different flows. For a type test, DRS 249 (5.2.3) asks for ten.",
        "A curve has ten flows or more",
        "info",
    ),
    _warning(
        "points",
        "too_few_points",
        pl.when(c("test_type") == "jet").then("flows"),
        (3, None),
        "For a type test, IS 12225 (10.1) asks for three different flows. This test has {}.",
        "A jet pump is tested at three flows or more",
        "info",
    ),
    _warning(
        "points",
        "no_shut_off",
        pl.when(_IS_CURVE & ~_IS_AXIAL & ~_IS_MIXED).then("least_flow_pct"),
        (None, _SHUT_OFF_PCT),
        "There is no shut-off point (DRS 249, 5.2.3 a). Add a reading with the valve closed.",
        "A curve starts at shut-off",
    ),
    _warning(
        "points",
        "no_point_below_rated_head",
        pl.when(_IS_CURVE & ~_IS_AXIAL).then(c("least_head_m") / c("rated_head_m")),
        (None, 1),
        "No point lies below rated head (DRS 249, 5.2.3). Open the valve further.",
        "A curve reaches below rated head",
    ),
    _warning(
        "points",
        "no_point_above_rated_head",
        pl.when(_IS_CURVE & (_IS_AXIAL | _IS_MIXED)).then(c("most_head_m") / c("rated_head_m")),
        (1, None),
        "No point lies above rated head (DRS 249, 5.2.3 b and c). Throttle further.",
        "A mixed or axial flow curve reaches above rated head",
    ),
    _warning(
        "conditions",
        "suction_may_be_absolute",
        # If the test passed, the reading is probably right.
        pl.when(c("verdict") != "pass").then(c("most_suction_kpa").is_between(*_NEAR_ATMOSPHERE_KPA)),
        (None, 0),
        "The suction pressure is positive and reaches about one atmosphere, as an absolute pressure would. If it is "
        "one, NPSH is about 10 m too high, and head as much too low unless the discharge is absolute too.",
        "The suction pressure does not look like an absolute one",
        remedy=Choose("absolute_gauge"),
    ),
    Check(
        "conditions",
        "calibration_lapsed",
        "warning",
        c("days_overdue"),
        None,
        0,
        pl.format("Tested after the calibration of {} had lapsed. Recalibrate, and update the rig sheet.", "overdue"),
        name="days_overdue",
        description="The rig's calibrations hold on the day of the test",
    ),
)


def _pct_of_rating(reading: str, rating: str) -> pl.Expr:
    # Rounded, so that a reading exactly on its bound stays inside.
    return pl.when(c(reading) > 0).then((100 * c(reading) / c(rating)).round(8))


def _disagreement(what: str, stated: pl.Expr, ours: pl.Expr, unit: str) -> Check:
    # An efficiency may differ by two percentage points, not by 2 % of its value.
    # It carries the rounding of three readings, and of the lab's constants.
    scale = pl.lit(100.0) if unit == "%" else ours.abs().max().over("test_key")
    message = pl.format(
        f"The file's own {what} is {{}} {unit}, but its readings give {{}} {unit}. "
        "Check the units, the profile and the lab's formula.",
        shown(stated),
        shown(ours),
    )
    value = pl.when(scale > 0).then(100 * (stated - ours).abs() / scale)
    name = f"{what.lower().replace(' ', '_')}_difference_pct"
    expected = f"The lab's own {what} agrees with its readings"
    return Check(
        "lab_results", "lab_result_differs", "warning", value, None, _DISAGREEMENT_PCT, message, True, name, expected
    )


# A column that is only called Power may be shaft power or motor input.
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
        "The water is at 10 to 40 °C",
    ),
    _warning(
        "conditions",
        "speed",
        _pct_of_rating("speed_rpm", "catalogue_speed_rpm"),
        (50, 120),
        "Speed is {} % of rated; the correction holds from 50 to 120 %. Test nearer to rated speed.",
        "Speed is 50 to 120 % of rated",
    ),
    _warning(
        "conditions",
        "supply_voltage",
        _pct_of_rating("voltage_v", "rated_voltage_v"),
        (85, 106),
        "Supply voltage is {} % of rated, outside the +6/−15 % of IS 12225 (6.4). Check the supply.",
        "Supply voltage is 85 to 106 % of rated",
    ),
    _warning(
        "conditions",
        "supply_frequency",
        _pct_of_rating("frequency_hz", "catalogue_frequency_hz"),
        (97, 103),
        "Supply frequency is {} % of rated, outside the ±3 % of IS 12225 (6.4). Check the supply.",
        "Supply frequency is 97 to 103 % of rated",
    ),
    _warning(
        "outliers",
        "outlier",
        c("suction_outlier_pct"),
        (None, _OUTLIER_PCT),
        f"The suction reading {_OFF_CURVE}",
        "No suction reading lies off the curve of the others",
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
_WILD_CHECKS = tuple(
    _warning(
        "outliers",
        "outlier",
        c(f"{name}_outliers"),
        (None, 0),
        f"The {name} {_OFF_CURVE}",
        f"No {name} reading lies off the curve of the others",
    )
    for name in CURVE_NAMES.values()
)


def _with_outliers(points: pl.DataFrame, wild: pl.DataFrame) -> pl.DataFrame:
    """Zero for a sound reading, not null, so that the suite sees every point."""
    flags = (
        wild.filter("is_sure")
        .group_by("test_key", "point_no")
        .agg((c("quantity") == quantity).sum().alias(f"{name}_outliers") for quantity, name in CURVE_NAMES.items())
    )
    return points.join(flags, on=["test_key", "point_no"], how="left", maintain_order="left").with_columns(
        pl.when(c(POINT_COLUMNS[quantity]).is_not_null()).then(c(f"{name}_outliers").fill_null(0))
        for quantity, name in CURVE_NAMES.items()
    )


def _suction_outlier_pct(readings: pl.DataFrame) -> pl.Expr:
    if not {"flow_m3h", "suction_static_m", "head_m"}.issubset(readings.columns):
        return pl.lit(None, pl.Float64)
    owner = readings["test_key"].rle_id().to_numpy().astype(np.intp)
    swept = numbers(readings, pl.when("is_sweep").then("flow_m3h"))
    misses = np.abs(outlier_misses(owner[-1] + 1, owner, swept, numbers(readings, "suction_static_m"))[1])
    return (100 * pl.lit(nullable(misses)) / c("head_m").abs().max().over("test_key")).fill_null(0.0)


def _coverage(tests: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    owner = owners(tests, points)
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
    """The highest reading of each suction gauge that never reads below zero."""
    suction = c("suction_pressure_kpa")
    rows = conform(readings, {"test_key": pl.Int64, "suction_pressure_kpa": pl.Float64})
    return rows.group_by("test_key").agg(most_suction_kpa=pl.when(suction.min() >= 0).then(suction.max()))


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

    readings = in_context(judged.readings)
    if "input_kw" not in readings.columns:
        readings = readings.with_columns(input_kw=pl.lit(None, pl.Float64))
    readings = readings.with_columns(suction_outlier_pct=_suction_outlier_pct(readings))
    points = _with_outliers(judged.details.points.filter(c("left_out").is_null()), judged.wild_readings)
    tests = _coverage(judged.tests, points).join(
        calibration_lapses(judged.tests, instruments), on="test_key", how="left"
    )
    tests = tests.join(_positive_suctions(readings), on="test_key", how="left")
    return Inspection((tests, _TEST_CHECKS), (readings, _READING_CHECKS), (points, _WILD_CHECKS))
