"""Performance test of a centrifugal, mixed-flow or axial-flow pump (DRS 249, 5.2)."""

from dataclasses import replace

import polars as pl

from transforms.judging import needs
from transforms.judging.assumptions import PUMP_ASSUMPTIONS, unused_readings, with_assumptions
from transforms.judging.judgement import Evidence, Judgement, combined
from transforms.judging.sweep import judge_sweeps
from transforms.kinds import Kind
from transforms.physics.correction import corrected, with_basis
from transforms.physics.hydraulics import DENSITY, measure_pump

c = pl.col


def judge(evidence: Evidence) -> Judgement:
    tests = with_basis(evidence, prefer_frequency=False)
    tests, assumed = with_assumptions(tests, evidence.readings, PUMP_ASSUMPTIONS)
    points = corrected(evidence.readings, tests, evidence.rules.npsh_exponent).with_columns(
        c("corrected_power_kw") * c("reference_density_kg_m3") / DENSITY
    )
    judged = judge_sweeps(replace(evidence, tests=tests, readings=points), "centrifugal", ("head_m", "power_kw"))
    return combined([judged, Judgement(findings=assumed), Judgement(findings=unused_readings(points))])


CENTRIFUGAL = Kind(
    name="centrifugal",
    label="Centrifugal performance",
    needs=(needs.FLOW, needs.HEAD),
    measure=measure_pump,
    judge=judge,
    spellings=("performance", "centrifugal performance", "mixed flow", "axial flow", "axial"),
    is_flow_sweep=True,
)
