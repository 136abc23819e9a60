"""Acceptance of a centrifugal jet pump (IS 12225, clause 11)."""

import numpy as np
import polars as pl

from transforms.fitting.fits import Curves, nullable, numbers
from transforms.fitting.polynomials import Flags, Floats
from transforms.judging.criteria import SLACK_PCT, against_limits, outcome_of
from transforms.judging.judgement import Judgement, combined
from transforms.standards import Standard, Sweeps

c = pl.col
LEAST_FLOW_PCT = 92
LEAST_HEAD_PCT = 92
MOST_POWER_PCT = 110
MOST_CURRENT_PCT = 107
# Of rated flow. A test that starts this low has shown the deepest level the pump can draw from.
_SHUT_OFF_SHARE = 0.02
_UNTESTED = "The tested flows do not cover {}. Test further."


def rounded_by_is2(pct: pl.Expr) -> pl.Expr:
    """To a whole number, halves to even. The first rounding removes binary noise from a decimal half."""
    return pct.round(8).round(0, mode="half_to_even")


def judge(sweeps: Sweeps) -> Judgement:
    tests = sweeps.tests.with_columns(declared_power_kw=pl.coalesce("rated_motor_input_kw", "rated_power_kw"))
    head, depth, power, current = (sweeps.curves[name] for name in ("head_m", "dlwl_m", "power_kw", "current_a"))
    rated_flow = numbers(tests, "rated_flow_m3h")
    least_flow = rated_flow * LEAST_FLOW_PCT / 100
    for curve, rated, limit_pct in (
        (head, "rated_head_m", LEAST_HEAD_PCT),
        (depth, "rated_dlwl_m", LEAST_HEAD_PCT),
        (power, "declared_power_kw", MOST_POWER_PCT),
    ):
        _follow_points(curve, least_flow, rated_flow, numbers(tests, rated), limit_pct)
    deep_flow, shallow_flow, covers_depths = _flows_of_depth_range(tests, depth, rated_flow)
    _follow_points(current, deep_flow, shallow_flow, numbers(tests, "max_current_a"), MOST_CURRENT_PCT)

    head_rows = _at_least(tests, "total_head", head, least_flow, "rated_head_m")
    depth_rows = _at_least(tests, "dlwl", depth, least_flow, "rated_dlwl_m")
    power_rows = _at_most(
        _peak(tests, power, least_flow, rated_flow, np.True_),
        "power",
        "kW",
        "declared_power_kw",
        MOST_POWER_PCT,
    ).with_columns(note=_explain(_UNTESTED.format("92 to 100 % of rated flow"), "power"))
    current_rows = _at_most(
        _peak(tests, current, deep_flow, shallow_flow, covers_depths),
        "current",
        "A",
        "max_current_a",
        MOST_CURRENT_PCT,
    ).with_columns(
        note=pl.when(c("dlwl_min_m").is_null() | c("dlwl_max_m").is_null())
        .then(pl.lit("The catalogue declares no depth range. Add DLWL min and DLWL max."))
        .otherwise(_explain(_UNTESTED.format("the declared depth range"), "current"))
    )

    def deviation_pct(values: Floats, rated: str) -> pl.Expr:
        return 100 * (pl.lit(nullable(values)) / c(rated) - 1)

    results = tests.select(
        "test_key",
        head_dev_pct=deviation_pct(head.at(rated_flow), "rated_head_m"),
        dlwl_dev_pct=deviation_pct(depth.at(rated_flow), "rated_dlwl_m"),
        flow_dev_pct=deviation_pct(head.reaches(numbers(tests, "rated_head_m")), "rated_flow_m3h"),
        power_dev_pct=power_rows["pct_of_rated"] - 100,
        current_dev_pct=current_rows["pct_of_rated"] - 100,
    )
    criteria = (
        head_rows,
        depth_rows,
        _only_input_power(power_rows).filter(c("declared_power_kw").is_not_null()),
        current_rows.filter(c("max_current_a").is_not_null() & ~c("is_engine")),
    )
    return combined([Judgement(results=results), *(Judgement(criteria=rows) for rows in criteria)])


def _follow_points(curve: Curves, start: Floats, stop: Floats, rated: Floats, limit_pct: int) -> None:
    curve.interpolate_where(curve.worst_miss(start, stop) > rated * abs(limit_pct - 100) / 100 / 3)


def _flows_of_depth_range(tests: pl.DataFrame, depth: Curves, rated_flow: Floats) -> tuple[Floats, Floats, Flags]:
    """The tested flows that lie in the declared depth range, and whether they span it. Depth falls with flow."""
    shallow_m, deep_m = numbers(tests, "dlwl_min_m"), numbers(tests, "dlwl_max_m")
    starts_inside, ends_inside = depth.at(depth.low) <= deep_m, depth.at(depth.high) >= shallow_m
    deep_flow, shallow_flow = depth.reaches(deep_m), depth.reaches(shallow_m)
    reaches_deep = np.isfinite(deep_flow) | (depth.low <= _SHUT_OFF_SHARE * rated_flow)
    return (
        np.where(starts_inside, depth.low, deep_flow),
        np.where(ends_inside, depth.high, shallow_flow),
        reaches_deep & np.isfinite(shallow_flow),
    )


def _rounded(rows: pl.DataFrame, is_met: pl.Expr, rated: str) -> pl.DataFrame:
    return rows.with_columns(
        outcome=outcome_of(is_met),
        margin_pct=pl.when(is_met.is_not_null()).then("margin_pct"),
        is_pass_by_rounding=is_met & (c("margin_pct") < -SLACK_PCT),
        rounding_pct=0.5,
        uncertainty_pct=100 * c("scatter") / c(rated),
    )


def _at_least(tests: pl.DataFrame, criterion: str, curve: Curves, flow: Floats, rated: str) -> pl.DataFrame:
    rows = against_limits(
        tests.with_columns(at_flow_m3h=nullable(flow), scatter=nullable(curve.scatter(flow))),
        criterion,
        "m",
        value=pl.lit(nullable(curve.at(flow))),
        rated=c(rated),
        lower=c(rated) * LEAST_HEAD_PCT / 100,
    )
    note = (
        pl.when(c(rated).is_null() | c("rated_flow_m3h").is_null())
        .then(pl.lit("The catalogue does not declare this at a rated flow."))
        .when(~pl.lit(pl.Series(curve.exists)))
        .then(pl.lit("Fewer than three flows were tested."))
        .when(c("value").is_null())
        .then(pl.lit(_UNTESTED.format("92 % of rated flow")))
    )
    return _rounded(rows, rounded_by_is2(c("pct_of_rated")) >= LEAST_HEAD_PCT, rated).with_columns(note=note)


def _peak(tests: pl.DataFrame, curve: Curves, start: Floats, stop: Floats, is_whole: Flags | np.bool_) -> pl.DataFrame:
    flow, value = curve.extreme(start, stop)
    return tests.with_columns(
        at_flow_m3h=nullable(flow),
        peak=nullable(value),
        scatter=nullable(curve.scatter(flow)),
        has_curve=pl.Series(curve.exists),
        is_covered=pl.Series(is_whole & curve.covers(start) & curve.covers(stop)),
    )


def _at_most(peaks: pl.DataFrame, criterion: str, unit: str, rated: str, limit_pct: int) -> pl.DataFrame:
    """Too much in part of the range fails; only the whole range can pass."""
    rows = against_limits(peaks, criterion, unit, value=c("peak"), rated=c(rated), upper=c(rated) * limit_pct / 100)
    is_within = rounded_by_is2(c("pct_of_rated")) <= limit_pct
    return _rounded(rows, pl.when(c("is_covered") | ~is_within).then(is_within), rated)


def _explain(untested: str, what: str) -> pl.Expr:
    return (
        pl.when(~c("has_curve"))
        .then(pl.lit(f"The test records {what} at fewer than three flows."))
        .when(c("outcome") == "inconclusive")
        .then(pl.lit(untested))
    )


def _only_input_power(rows: pl.DataFrame) -> pl.DataFrame:
    """A motor draws more than its shaft gives, so shaft power cannot show that the input is low enough."""
    is_unproven = (c("power_basis") == "shaft") & ~c("is_engine") & (c("outcome") == "pass")
    note = "Only shaft power was measured; the limit is on the motor's input. For an engine, set drive to engine."
    return rows.with_columns(
        outcome=pl.when(is_unproven).then(pl.lit("inconclusive")).otherwise("outcome"),
        margin_pct=pl.when(is_unproven).then(None).otherwise("margin_pct"),
        note=pl.when(is_unproven).then(pl.lit(note)).otherwise("note"),
    )


IS_12225 = Standard("IS 12225", "jet", "total_head", judge)
