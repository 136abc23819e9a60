"""Checks that need no catalogue. An error sets the test, or the sheet's row, aside."""

from collections.abc import Iterable, Mapping

import polars as pl

from expectations.checks import VALUE, Check, Inspection
from transforms.fields import FIELDS, READING_FIELDS, Field, fields_with
from transforms.findings import remedy_column
from transforms.frames import shown
from transforms.judging.measuring import by_kind, fill_conditions, measured, without_empty_columns
from transforms.physics.credibility import IMPOSSIBLE_EFFICIENCY_PCT
from transforms.physics.hydraulics import torque_power_kw
from transforms.remedies import Say
from transforms.sheets import sheet_kinds

c = pl.col
# No verdict rests on these, so a wild value is no reason to lose the test.
_RECORDS_ONLY = {*fields_with("record"), "efficiency", "overall_efficiency", "water_power"} - {"elapsed_time"}
# Of the test's largest value: what an instrument may show below zero at shut-off.
_ZERO_OFFSET = 0.02
_CHECK_UNITS = "Check the readings of this row, and the unit of each column."


def _range_check(field: Field, suite: str, value: pl.Expr, severity: str, low: float, high: float) -> Check:
    unit, is_reading = f" {field.unit}".rstrip(), suite == "ranges"
    remedy = remedy_column(Say("Correct the value or its unit and save the file again."))
    if is_reading:
        remedy = pl.coalesce("remedy", remedy)
    message = pl.format(
        f"The {field.label}, {{}}{unit}, is outside the plausible {low:g} to {high:g}{unit}.", shown(VALUE, 6)
    )
    description = f"The {field.label} lies between {low:g} and {high:g}{unit}"
    return Check(
        suite, "out_of_range", severity, value, low, high, message, is_reading, field.column, description, remedy=remedy
    )


def _reading_range_checks(readings: pl.DataFrame) -> Iterable[Check]:
    for field in READING_FIELDS:
        if field.range is None or field.column not in readings.columns:
            continue
        value = c(field.column)
        if field.name == "flow":
            is_offset = value.is_between(-_ZERO_OFFSET * value.max().over("test_key"), 0)
            value = pl.when(is_offset).then(0.0).otherwise(value)
        severity = "warning" if field.name in _RECORDS_ONLY else "error"
        yield _range_check(field, "ranges", pl.when("is_running").then(value), severity, *field.range)


def _physics_check(
    code: str, name: str, value: pl.Expr, bounds: tuple[float | None, float | None], text: str, description: str
) -> Check:
    message = pl.format(text, shown(VALUE, 3))
    remedy = c("remedy").fill_null(remedy_column(Say(_CHECK_UNITS)))
    return Check(
        "physics",
        code,
        "error",
        pl.when("is_running").then(value),
        *bounds,
        message,
        True,
        name,
        description,
        remedy=remedy,
    )


_BEST = c("efficiency_pct").max().over("test_key")
_IS_BEST_OF_SWEEP = (c("efficiency_pct") == _BEST) & (_BEST > 0) & (c("efficiency_pct").count().over("test_key") >= 3)
_PHYSICS = (
    _physics_check(
        "efficiency_over_100",
        "efficiency_pct",
        c("efficiency_pct"),
        (None, 100),
        "Efficiency comes to {} %, which is impossible.",
        "Efficiency is at most 100 %",
    ),
    _physics_check(
        "efficiency_near_zero",
        "best_efficiency_pct",
        pl.when(_IS_BEST_OF_SWEEP).then(c("efficiency_pct").clip(upper_bound=100)),
        (IMPOSSIBLE_EFFICIENCY_PCT, 100),
        "The best efficiency comes to only {} %.",
        f"A test's best efficiency is at least {IMPOSSIBLE_EFFICIENCY_PCT} %",
    ),
    _physics_check(
        "input_over_supply",
        "input_over_volt_amperes",
        pl.when(c("voltage_v") * c("current_a") > 0).then(c("motor_input_kw") * 1000 / c("voltage_v") / c("current_a")),
        (None, 3.3),  # three phases, with the voltage read from line to neutral
        "Motor input is {} times voltage × current, which is impossible.",
        "Motor input is no more than voltage and current can give",
    ),
    _physics_check(
        "power_against_torque",
        "power_over_torque_times_speed",
        pl.when(torque_power_kw() > 0, c("shaft_power_kw") > 0).then(c("shaft_power_kw") / torque_power_kw()),
        (0.2, 5),
        "Shaft power is {} times torque × speed.",
        "Shaft power is about torque × speed",
    ),
    _physics_check(
        "no_head",
        "highest_head_m",
        pl.when("is_sweep", c("head_m") == c("head_m").max().over("test_key")).then("head_m"),
        (0, None),
        "The highest head comes to {} m, so suction and discharge may be swapped.",
        "A pump gives some head",
    ),
)


def inspect_arrivals(tests: pl.DataFrame, readings: pl.DataFrame, sheets: Mapping[str, pl.DataFrame]) -> Inspection:
    """Findings on readings carry test_key; those on sheets, file_id and sheet."""
    work: list[tuple[pl.DataFrame, list[Check]]] = []
    if tests.height:
        parts = (
            without_empty_columns(measured(kind, rows)).with_columns(is_sweep=kind.is_flow_sweep)
            for kind, _, rows in by_kind(tests, fill_conditions(readings)[0])
        )
        rows = pl.concat(parts, how="diagonal_relaxed")
        # A row taken before the pump was started is left out of the curves later, with a finding.
        can_rest = {"speed_rpm", "flow_m3h"}.issubset(rows.columns)
        is_at_rest = (c("speed_rpm") == 0) & (c("flow_m3h") <= 0) if can_rest else pl.lit(False)
        rows = rows.with_columns(is_running=~is_at_rest.fill_null(False))
        if "remedy" in tests.columns and tests["remedy"].count():
            rows = rows.join(tests.select("test_key", "remedy"), on="test_key", how="left", maintain_order="left")
        else:
            rows = rows.with_columns(remedy=pl.lit(None, pl.String))
        work.append((rows, [*_reading_range_checks(rows), *_PHYSICS]))
    for name, rows in sheets.items():
        fields = (FIELDS[field] for field in sheet_kinds()[name].fields)
        work.append(
            (
                rows,
                [_range_check(f, "sheet_ranges", c(f.column), "error", *f.range) for f in fields if f.range],
            )
        )
    return Inspection(*work)
