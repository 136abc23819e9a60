"""Takes results that the lab has corrected to rated speed back to the speed of the test.

The judging corrects every test from the speed that it ran at. So nothing is corrected twice.
"""

import polars as pl

from pipelines.readers.columns.corrected import EXPONENTS, corrected_name, only_corrected, shows_speed_ratio
from pipelines.readers.columns.plan import KEY_FIELDS, Plan
from transforms.fields import FIELDS
from transforms.frames import finite

c = pl.col
# These were read at the speed of the test, and do not belong beside results at another speed.
_CHANGE_WITH_SPEED = (
    *("speed", "frequency", "torque", "shaft_power", "motor_input", "power", "water_power", "current", "npsh"),
    *("suction_pressure", "suction_vacuum", "discharge_pressure", "discharge_gauge"),
)


def _value(name: str) -> pl.Expr:
    return c(FIELDS[name].column)


def _speed_ratio(given: set[str]) -> pl.Expr:
    """Rated speed over test speed. A row that does not show it, as at zero flow, takes its test's rated speed."""
    ratios = [_value("rated_speed") / _value("speed")] if given >= {"speed", "rated_speed"} else []
    for name in ("head", "flow", "shaft_power"):
        if given >= {name, corrected_name(name)}:
            ratios.append((_value(corrected_name(name)) / _value(name)) ** (1 / EXPONENTS[name]))
    own = pl.coalesce(pl.when(ratio > 0).then(finite(ratio)) for ratio in map(finite, ratios))
    speed = _value("speed") if "speed" in given else pl.lit(1.0)
    test = ["table", *(name for name in KEY_FIELDS if name in given)]
    return pl.coalesce(own, (own * speed).median().over(test) / speed)


def _as_run_at_rated_speed(rows: pl.DataFrame, given: set[str]) -> pl.DataFrame:
    rows = rows.with_columns(
        pl.lit(None, pl.Float64).alias(FIELDS[name].column) for name in _CHANGE_WITH_SPEED if name in given
    )
    rated = [name for name in ("speed", "frequency") if f"rated_{name}" in given]
    return rows.with_columns(_value(f"rated_{name}").alias(FIELDS[name].column) for name in rated)


def at_test_speed(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """Adds the readings that the table gives only as corrected. With no ratio, the test counts as at rated speed."""
    given = plan.given_fields
    if not (lacking := only_corrected(given)):
        return rows
    if shows_speed_ratio(given):
        ratio = _speed_ratio(given)
    else:
        rows, ratio = _as_run_at_rated_speed(rows, given), pl.lit(1.0)
    return rows.with_columns(
        finite(_value(corrected_name(name)) / ratio ** EXPONENTS[name]).alias(FIELDS[name].column)
        for name in sorted(lacking)
    )
