"""Performance test of a centrifugal jet pump (IS 12225, 10.1 and Annex B)."""

from dataclasses import replace

import polars as pl

from transforms.core.judgement import Evidence, Judgement, combined
from transforms.kinds import Kind, needs
from transforms.kinds.assumptions import JET_ASSUMPTIONS, unused_readings, with_assumptions
from transforms.kinds.conditions import despite_conditions
from transforms.physics.correction import corrected, with_basis
from transforms.physics.hydraulics import DENSITY, measure_flow, pressure_head_m, with_power
from transforms.standards.is12225_records import review_records
from transforms.standards.is12225_submergence import despite_submergence
from transforms.sweeps.judge import judge_sweeps

c = pl.col


def _above_datum_m(gauge_m: pl.Expr, height: str) -> pl.Expr:
    return gauge_m + c(height).fill_null(0.0)


def measure(readings: pl.DataFrame) -> pl.DataFrame:
    """Depth is G1 + Z1 and total head G2 + Z2, each less a pressure tank's G3 + Z3."""
    tank_m = _above_datum_m(c("submergence_gauge_m"), "submergence_gauge_height_m")
    # In a test with a tank, a blank tank reading leaves that point unknown; it is not zero.
    tank_m = pl.when(tank_m.is_not_null().any().over("test_key")).then(tank_m).otherwise(0.0)
    discharge_m = pl.coalesce("discharge_gauge_m", pressure_head_m(c("discharge_pressure_kpa"), DENSITY))
    heads = (
        measure_flow(readings)
        .with_columns(
            gauge_dlwl_m=_above_datum_m(c("ejector_head_m"), "ejector_gauge_height_m") - tank_m,
            gauge_head_m=_above_datum_m(discharge_m, "discharge_gauge_height_m") - tank_m,
        )
        .with_columns(
            dlwl_m=pl.coalesce("gauge_dlwl_m", "stated_dlwl_m"),
            head_m=pl.coalesce("gauge_head_m", "stated_head_m"),
        )
    )
    return with_power(heads, prefer_input=True)


def judge(evidence: Evidence) -> Judgement:
    tests = with_basis(evidence, prefer_frequency=True)
    tests, assumed = with_assumptions(tests, evidence.readings, JET_ASSUMPTIONS)
    allowance_m = c("suction_lift_allowance_m").fill_null(evidence.rules.suction_lift_allowance_m)
    points = corrected(evidence.readings, tests, evidence.rules.npsh_exponent)
    records = review_records(replace(evidence, tests=tests, readings=points))
    points = points.with_columns(c("corrected_head_m", "corrected_dlwl_m") + allowance_m)
    evidence = replace(evidence, tests=tests, readings=points)
    judged = despite_conditions(evidence, judge_sweeps(evidence, "jet", ("head_m", "dlwl_m", "power_kw", "current_a")))
    judged = despite_submergence(evidence, judged)
    findings = (Judgement(findings=rows) for rows in (assumed, unused_readings(points)))
    return combined([judged, records, *findings])


JET = Kind(
    name="jet",
    label="Jet pump performance",
    needs=(needs.FLOW, needs.JET_DEPTH, needs.JET_HEAD),
    measure=measure,
    judge=judge,
    spellings=("centrifugal jet", "jet performance", "IS 12225"),
    telltale_fields=("ejector_head", "dlwl"),
    is_flow_sweep=True,
)
