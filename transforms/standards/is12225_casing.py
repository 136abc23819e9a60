"""The casing's pressure test (IS 12225, 10.3), on its own or recorded with a performance test."""

import polars as pl

from transforms.core.criteria import against_answer, against_limits
from transforms.core.judgement import CRITERIA, Evidence
from transforms.frames import conform, stack
from transforms.units.water import GRAVITY_M_S2, RATED_DENSITY_KG_M3

c = pl.col
PRESSURE_FACTOR = 1.5
HOLD_S = 60.0
CASING_CRITERIA = ("casing_pressure", "casing_hold", "casing_leakage")
_RECORD = {"test_key": pl.Int64, "casing_leakage": pl.String, "max_discharge_pressure_kpa": pl.Float64}


def casing_records(evidence: Evidence) -> pl.DataFrame:
    """One row for each test that records a casing test: what was held, for how long, and `greatest_kpa`.

    Of several readings, the lowest pressure and the longest time count. The pump's greatest pressure is the
    highest of what the catalogue declares, what the file states and what its discharge gauge showed.
    """
    gauge_kpa = pl.coalesce(
        "discharge_pressure_kpa", c("discharge_gauge_m") * RATED_DENSITY_KG_M3 * GRAVITY_M_S2 / 1000
    )
    is_recorded = c("casing_test_pressure_kpa").is_not_null() | c("casing_hold_time_s").is_not_null()
    records = conform(evidence.tests, _RECORD)
    keys = pl.concat(
        [
            evidence.readings.select("test_key", is_recorded=is_recorded).filter("is_recorded")["test_key"],
            records.drop_nulls("casing_leakage")["test_key"],
        ]
    )
    return (
        evidence.readings.filter(c("test_key").is_in(keys.implode()))
        .group_by("test_key")
        .agg(
            held_kpa=c("casing_test_pressure_kpa").min(),
            held_s=c("casing_hold_time_s").max(),
            own_kpa=pl.max_horizontal("max_discharge_pressure_kpa", gauge_kpa).max(),
        )
        .join(records, on="test_key")
        .with_columns(greatest_kpa=pl.max_horizontal("own_kpa", "max_discharge_pressure_kpa"))
    )


def casing_criteria(records: pl.DataFrame) -> pl.DataFrame:
    """casing_pressure and casing_hold, and casing_leakage where the lab says whether it leaked."""
    required_kpa, required_s = PRESSURE_FACTOR * c("greatest_kpa"), pl.lit(HOLD_S)
    pressure = against_limits(
        records, "casing_pressure", "kPa", value=c("held_kpa"), rated=required_kpa, lower=required_kpa
    ).with_columns(
        note=pl.when(c("held_kpa").is_null())
        .then(pl.lit("The casing test pressure is not recorded."))
        .when(c("greatest_kpa").is_null())
        .then(pl.lit("Add the max discharge pressure to the file or the catalogue."))
    )
    hold = against_limits(
        records, "casing_hold", "s", value=c("held_s"), rated=required_s, lower=required_s
    ).with_columns(
        note=pl.when(c("held_s").is_null()).then(pl.lit("The hold time is not recorded.")),
        # A hold of just one minute is the rule followed, not a near miss.
        margin_pct=pl.when(c("outcome") == "fail").then("margin_pct"),
    )
    return stack([pressure, hold, against_answer(records, "casing_leakage", fails_on="yes")], CRITERIA)
