"""Performance test of a centrifugal, mixed-flow or axial-flow pump (DRS 249, 5.2)."""

from dataclasses import replace

import polars as pl

from transforms.core.judgement import Evidence, Judgement, combined
from transforms.frames import finite
from transforms.kinds import Kind, needs
from transforms.kinds.assumptions import PUMP_ASSUMPTIONS, unused_readings, with_assumptions
from transforms.kinds.conditions import despite_conditions
from transforms.physics.correction import corrected, with_basis
from transforms.physics.hydraulics import DENSITY, measure_pump
from transforms.sweeps.judge import judge_sweeps

c = pl.col


def _by_motor_input(evidence: Evidence) -> Evidence:
    """A motor-pump set that is rated only by motor input is judged on that, even if shaft power is known too."""
    by_input = pl.coalesce("rated_motor_input_kw", "rated_overall_efficiency_pct").is_not_null()
    by_shaft = pl.coalesce("rated_power_kw", "rated_efficiency_pct").is_not_null()
    sets = evidence.tests.filter(by_input, ~by_shaft)["test_key"]
    if sets.is_empty():
        return evidence
    switches = (
        c("test_key").is_in(sets.implode()) & ~c("is_input_power") & c("input_kw").is_not_null().any().over("test_key")
    )
    readings = evidence.readings.with_columns(
        power_kw=pl.when(switches).then("input_kw").otherwise("power_kw"), is_input_power=c("is_input_power") | switches
    )
    return replace(
        evidence, readings=readings.with_columns(efficiency_pct=finite(100 * c("water_power_kw") / c("power_kw")))
    )


def judge(evidence: Evidence) -> Judgement:
    evidence = _by_motor_input(evidence)
    tests = with_basis(evidence, prefer_frequency=False)
    tests, assumed = with_assumptions(tests, evidence.readings, PUMP_ASSUMPTIONS)
    points = corrected(evidence.readings, tests, evidence.rules.npsh_exponent).with_columns(
        c("corrected_power_kw") * c("reference_density_kg_m3") / DENSITY
    )
    evidence = replace(evidence, tests=tests, readings=points)
    judged = judge_sweeps(evidence, "centrifugal", ("head_m", "power_kw", "current_a"))
    judged = despite_conditions(evidence, judged)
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
