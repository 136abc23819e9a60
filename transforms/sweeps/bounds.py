"""The curves of many tests, each with the bounds that hold beyond its readings."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from transforms.catalogue.curves import Shapes
from transforms.core.judgement import Evidence
from transforms.fitting.bounds import Bounds
from transforms.fitting.breakdown import is_breakdown
from transforms.fitting.estimate import Estimator
from transforms.fitting.fits import Curves, numbers, owners
from transforms.fitting.polynomials import PointSets
from transforms.fitting.stored_curves import POINT_COLUMNS
from transforms.standards.limits import JUDGES_CURRENT

c = pl.col
BREAKDOWN = "The pump broke down: head collapsed while the flow stalled."
IS_STEEP_PUMP = c("pump_type").str.contains("(?i)axial|mixed").fill_null(False)
# The slopes at which a curve varies between pumps as much as the estimate assumes. Power varies less than head.
_USUAL_HEAD_SLOPE, _USUAL_POWER_SLOPE = 2.0, 1.6


def with_breakdown(evidence: Evidence) -> Evidence:
    """Marks such readings `left_out`, and gives their tests `stall_flow_m3h` and `stall_head_m`."""
    tests, points = evidence.tests, evidence.readings
    flow, head = c("corrected_flow_m3h"), c("corrected_head_m")
    is_broken = is_breakdown(
        tests.height,
        owners(tests, points),
        numbers(points, flow),
        numbers(points, head),
        evidence.rules.breakdown_slope,
    )
    points = points.with_columns(left_out=pl.when(pl.Series(is_broken)).then(pl.lit(BREAKDOWN)))
    is_out = c("left_out").is_not_null()
    stalls = (
        points.select("test_key", "left_out", flow, head)
        .filter(c("test_key").is_in(c("test_key").filter(is_out).implode()))
        .group_by("test_key")
        # One reading must not fail a pump, so only the second shows how far the head fell.
        .agg(stall_flow_m3h=flow.max(), stall_head_m=head.filter(is_out).sort().shift(-1).first())
    )
    return replace(
        evidence, tests=tests.join(stalls, on="test_key", how="left", maintain_order="left"), readings=points
    )


def bounded_curves(evidence: Evidence, quantities: Iterable[str], shapes: Shapes) -> dict[str, Bounds]:
    tests, points, rules = evidence.tests, evidence.readings, evidence.rules
    owner = owners(tests, points)
    flow = numbers(points, pl.when(c("left_out").is_null()).then("corrected_flow_m3h"))
    rated_flow = numbers(tests, "rated_flow_m3h")
    steepest = numbers(tests, pl.when(IS_STEEP_PUMP).then(rules.head_slope_axial).otherwise(rules.head_slope))
    stall_flow, stall_head = numbers(tests, "stall_flow_m3h"), numbers(tests, "stall_head_m")
    values = {quantity: numbers(points, POINT_COLUMNS[quantity]) for quantity in quantities}
    if "dlwl_m" not in values and "current_a" in values:  # without a depth, current has a curve only where it is judged
        is_judged = tests.select(JUDGES_CURRENT).to_series().to_numpy()
        values["current_a"] = np.where(is_judged[owner], values["current_a"], np.nan)

    def bounded(quantity: str) -> Bounds:
        falls = quantity in ("head_m", "dlwl_m")
        slope = steepest if falls else np.full(tests.height, rules.power_slope)
        estimator = Estimator(
            Curves(PointSets.of(tests.height, owner, flow, values[quantity])),
            rated_flow,
            falls=falls,
            spread=slope / (_USUAL_HEAD_SLOPE if falls else _USUAL_POWER_SLOPE),
            steepest=max(rules.head_slope, rules.head_slope_axial),
            catalogue=shapes.of(quantity),
        )
        stall = stall_flow, stall_head if quantity == "head_m" else np.full(tests.height, np.nan)
        return Bounds(estimator, rated_flow * rules.short_test_reach_pct / 100, slope, stall)

    return {quantity: bounded(quantity) for quantity in values}
