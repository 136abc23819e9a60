"""From stored readings to measured ones, for tests of any mix of kinds."""

from collections.abc import Iterator

import polars as pl

from transforms.core.judgement import findings_of
from transforms.fields import FIELDS, with_all_readings
from transforms.frames import groups
from transforms.kinds import Kind, kinds

c = pl.col
MEASURED = ("flow_m3h", "head_m", "dlwl_m", "power_kw", "efficiency_pct", "npsh_m")
# Labs write these on the first row, or only when they change.
_CONDITIONS = (
    *("water_temperature", "density", "specific_gravity", "vapour_pressure", "atmospheric_pressure"),
    *("suction_diameter", "discharge_diameter", "gauge_height_difference"),
    *("suction_gauge_height", "discharge_gauge_height", "ejector_gauge_height", "submergence_gauge_height"),
    *("suction_tapping_length", "discharge_tapping_length", "friction_factor", "suction_lift_allowance"),
    *("phases", "frequency", "static_lift", "pipe_length", "pipe_diameter", "fittings_loss_coefficient"),
)


def fill_conditions(readings: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Blank test conditions take the test's nearest earlier value, else its first; with a finding each."""
    findings = [findings_of(readings.clear(), "info", "carried_over", "")]
    continues_test = c("test_key") == c("test_key").shift()
    for field in (FIELDS[name] for name in _CONDITIONS):
        if field.column not in readings.columns:
            continue
        if readings[field.column].null_count() in (0, readings.height):
            continue
        value = c(field.column)
        is_edge_of_gap = continues_test & (value.is_null() != value.shift().is_null())
        if not readings.select(is_edge_of_gap.any()).item():
            continue
        filled = readings.with_columns(value.forward_fill().backward_fill().over("test_key"))
        gaps = filled.filter(value.is_not_null() & readings[field.column].is_null())
        message = f"The {field.label} is blank on some readings; they take the value of the reading before."
        findings.append(findings_of(gaps.unique("test_key", keep="first"), "info", "carried_over", message))
        readings = filled
    return readings, pl.concat(findings)


def measured(kind: Kind, readings: pl.DataFrame) -> pl.DataFrame:
    """The readings with every field and every measured quantity as a column."""
    result = kind.measure(with_all_readings(readings))
    return result.with_columns(pl.lit(None, pl.Float64).alias(n) for n in MEASURED if n not in result.columns)


def by_kind(tests: pl.DataFrame, readings: pl.DataFrame) -> Iterator[tuple[Kind, pl.DataFrame, pl.DataFrame]]:
    """Each kind with its tests and their readings."""
    for name, group in groups(tests, "test_type"):
        is_own = c("test_key").is_in(group["test_key"].implode())
        yield kinds()[name], group, readings if group.height == tests.height else readings.filter(is_own)


def without_empty_columns(frame: pl.DataFrame) -> pl.DataFrame:
    return frame[[column.name for column in frame if column.null_count() < frame.height or frame.is_empty()]]
