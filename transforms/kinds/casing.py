"""Pressure test of a casing (IS 12225, 10.3)."""

import polars as pl

from transforms.core.judgement import Evidence, Judgement
from transforms.core.series import drawn, figure
from transforms.kinds import Kind, Need, Plot
from transforms.standards.is12225_casing import HOLD_S, PRESSURE_FACTOR, casing_criteria, casing_records

c = pl.col
PLOT = Plot("Casing pressure", "Time held", "s", "Pressure", "kPa")


def judge(evidence: Evidence) -> Judgement:
    """The standard sets the limit, so a test that states the pump's greatest pressure needs no catalogue."""
    records = casing_records(evidence).with_columns(required_kpa=PRESSURE_FACTOR * c("greatest_kpa"))
    minute = records.join(pl.DataFrame({"time_s": [0.0, HOLD_S]}), how="cross")
    series = [
        drawn(evidence.readings, PLOT, "Held", "points", "casing_hold_time_s", "casing_test_pressure_kpa"),
        drawn(minute, PLOT, "Required", "limit", "time_s", "required_kpa"),
    ]
    return Judgement(
        points=evidence.readings,
        criteria=casing_criteria(records),
        results=records.select("test_key", judged_by=pl.lit("IS 12225")),
        figures=figure(records, "Maximum discharge pressure", "greatest_kpa", "kPa"),
        series=pl.concat(series),
    )


CASING = Kind(
    name="casing",
    label="Casing pressure",
    needs=(
        Need("casing test pressure", (("casing_test_pressure",),)),
        Need("hold time", (("casing_hold_time",),)),
    ),
    measure=lambda readings: readings,
    judge=judge,
    spellings=("casing pressure", "hydrostatic", "hydro", "pressure"),
    plots=(PLOT,),
    is_performance=False,
)
