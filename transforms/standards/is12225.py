"""Acceptance of a centrifugal jet pump (IS 12225, clause 11)."""

import numpy as np
import polars as pl

from transforms.core.criteria import SLACK_PCT, withheld
from transforms.core.judgement import Judgement, combined
from transforms.fitting.bounds import Bounds, Range
from transforms.fitting.fits import nullable, numbers
from transforms.fitting.polynomials import Floats
from transforms.standards import Standard, Sweeps, limits
from transforms.standards.limits import FLOW, HEAD

c = pl.col
LEAST_FLOW_PCT = 92
LEAST_HEAD_PCT = 92
MOST_POWER_PCT = 110
MOST_CURRENT_PCT = 107
_DEPTH, _CURRENT = c("rated_dlwl_m"), c("max_current_a")
_POWER = pl.coalesce("rated_motor_input_kw", "rated_power_kw")


def rounded_by_is2(pct: pl.Expr) -> pl.Expr:
    """To a whole number, halves to even. The first rounding removes binary noise from a decimal half.

    >>> pl.select(rounded_by_is2(pl.lit(pl.Series([91.4, 91.5, 110.5])))).to_series().to_list()
    [91.0, 92.0, 110.0]
    """
    return pct.round(8).round(0, mode="half_to_even")


def judge(sweeps: Sweeps) -> Judgement:
    tests = sweeps.tests
    head, depth, power = (sweeps.bounds[name] for name in ("head_m", "dlwl_m", "power_kw"))
    rated_flow = numbers(tests, FLOW)
    least_flow = rated_flow * LEAST_FLOW_PCT / 100

    # One or two flows give no curve. Power is then read at the tested flows, moved into 92 to 100 % of rated flow.
    points = power.curve.points
    start, stop = (
        np.where(power.curve.exists, end, np.clip(tested, least_flow, rated_flow))
        for end, tested in ((least_flow, points.low), (rated_flow, points.high))
    )
    power_rows = _at_most(tests, "power", "kW", power, start, stop, _POWER, MOST_POWER_PCT, "92 to 100 % of rated flow")
    current_rows, is_duty_only = _current(sweeps)
    head_rows = _at_least(tests, "total_head", head, least_flow, HEAD)
    depth_rows = _at_least(tests, "dlwl", depth, least_flow, _DEPTH)

    def deviation_pct(values: Range, rated: pl.Expr) -> pl.Expr:
        return 100 * (pl.lit(nullable(values.likely)) / rated - 1)

    results = tests.select(
        "test_key",
        head_dev_pct=deviation_pct(head.at(rated_flow), HEAD),
        dlwl_dev_pct=deviation_pct(depth.at(rated_flow), _DEPTH),
        flow_dev_pct=deviation_pct(head.meets(numbers(tests, HEAD), 0 * rated_flow), FLOW),
        power_dev_pct=power_rows["pct_of_rated"] - 100,
        current_dev_pct=current_rows["pct_of_rated"] - 100,
        is_duty_only=is_duty_only,
    )
    criteria = (
        head_rows,
        depth_rows,
        _only_input_power(power_rows).filter(_POWER.is_not_null()),
        current_rows.filter(_CURRENT.is_not_null() & ~c("is_engine")),
    )
    return combined([Judgement(results=results), *(Judgement(criteria=rows) for rows in criteria)])


def _current(sweeps: Sweeps) -> tuple[pl.DataFrame, pl.Series]:
    """Over the declared depth range; at the duty for a short test that does not span it. Depth falls with flow."""
    tests, depth, current = sweeps.tests, sweeps.bounds["dlwl_m"], sweeps.bounds["current_a"]
    curve, rated_flow = depth.curve, numbers(tests, FLOW)
    shallow_m, deep_m = numbers(tests, "dlwl_min_m"), numbers(tests, "dlwl_max_m")
    deep_flow, shallow_flow = (depth.meets(level_m, 0 * level_m) for level_m in (deep_m, shallow_m))
    # A test from shut-off has shown the deepest level that the pump can draw from.
    starts_inside = (curve.low <= limits.SHUT_OFF_SHARE * rated_flow) & (curve.at(curve.low) <= deep_m)
    start, stop = np.where(starts_inside, curve.low, deep_flow.low), shallow_flow.high
    is_duty_only = tests["is_duty_only"].to_numpy() & ~(curve.covers(start) & curve.covers(stop))
    points, least_flow = current.curve.points, rated_flow * LEAST_FLOW_PCT / 100
    start = np.where(is_duty_only, np.clip(points.low, least_flow, rated_flow), start)
    stop = np.where(is_duty_only, np.clip(points.high, least_flow, rated_flow), stop)
    rows = _at_most(tests, "current", "A", current, start, stop, _CURRENT, MOST_CURRENT_PCT, "the declared depth range")
    at_duty = pl.lit(pl.Series(is_duty_only))
    note = (
        pl.when(at_duty & (c("outcome") != "inconclusive"))
        .then(pl.lit("Read at the duty point, not over the whole depth range."))
        .when(~at_duty & (c("dlwl_min_m").is_null() | c("dlwl_max_m").is_null()))
        .then(pl.lit("The catalogue declares no depth range. Add DLWL min and DLWL max."))
        .otherwise("note")
    )
    return rows.with_columns(note=note), pl.Series(is_duty_only)


def _rounded(rows: pl.DataFrame, rated: pl.Expr, limit_pct: int, where: str) -> pl.DataFrame:
    """Decides rows from `within` again, with their per cent of rated as a whole number."""
    is_lower_limit = limit_pct < 100
    sign, worst, best = (1, "least", "most") if is_lower_limit else (-1, "most", "least")
    worst_room, best_room = (sign * (rounded_by_is2(100 * c(end) / rated) - limit_pct) for end in (worst, best))
    is_met = pl.when(worst_room >= 0).then(True).when(best_room < 0).then(False)
    rows = limits.decided(rows, c("worst_pct"), c("best_pct"), is_met)
    rows = rows.with_columns(
        is_pass_by_rounding=(c("outcome") == "pass") & (c("margin_pct") < -SLACK_PCT), rounding_pct=0.5
    )
    return limits.with_note_on_bounds(rows, rated, where)


def _at_least(tests: pl.DataFrame, criterion: str, bounds: Bounds, flow: Floats, rated: pl.Expr) -> pl.DataFrame:
    rows = limits.read_at(tests, bounds, flow)
    rows = limits.within(rows, criterion, "m", rated=rated, lower=rated * LEAST_HEAD_PCT / 100)
    undeclared = pl.when(rated.is_null()).then(pl.lit("The guarantee does not declare this."))
    return withheld(_rounded(rows, rated, LEAST_HEAD_PCT, "92 % of rated flow"), undeclared)


def _at_most(
    tests: pl.DataFrame,
    criterion: str,
    unit: str,
    bounds: Bounds,
    start: Floats,
    stop: Floats,
    rated: pl.Expr,
    limit_pct: int,
    where: str,
) -> pl.DataFrame:
    """Too much in part of the range fails; only the whole range can pass."""
    flow, peak = bounds.extreme(start, stop)
    rows = limits.with_range(tests, flow, peak, bounds.uncertainty(flow))
    rows = limits.within(rows, criterion, unit, rated=rated, upper=rated * limit_pct / 100)
    lacking = pl.when(pl.Series(bounds.curve.points.sizes == 0)).then(pl.lit(f"The test records no {criterion}."))
    return withheld(_rounded(rows, rated, limit_pct, where), lacking)


def _only_input_power(rows: pl.DataFrame) -> pl.DataFrame:
    """A motor draws more than its shaft gives, so shaft power cannot show that the input is low enough."""
    is_unproven = (c("power_basis") == "shaft") & ~c("is_engine") & (c("outcome") == "pass")
    note = "Only shaft power was measured; the limit is on the motor's input. For an engine, set drive to engine."
    return withheld(rows, pl.when(is_unproven).then(pl.lit(note)))


IS_12225 = Standard("IS 12225", "jet", "total_head", judge, edition="IS 12225:2023")
