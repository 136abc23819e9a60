"""Acceptance of a centrifugal pump at its guarantee point (ISO 9906, HI 14.6)."""

import numpy as np
import polars as pl

from transforms.fitting.fits import Curves, crossing, nullable, numbers
from transforms.fitting.polynomials import Floats
from transforms.frames import shown
from transforms.judging.criteria import SLACK_PCT, against_limits, outcome_of
from transforms.judging.judgement import Judgement, combined
from transforms.physics.correction import rated_density_kg_m3
from transforms.physics.hydraulics import water_power_kw
from transforms.standards import Standard, Sweeps
from transforms.standards.grades import with_tolerances

c = pl.col
FLOW, HEAD = c("rated_flow_m3h"), c("rated_head_m")
# Grades 1U and 1E allow no loss of efficiency at all, and no fit can be held to a third of nothing.
_LEAST_TOLERANCE_PCT = 3.0


def _plus(rated: pl.Expr, tolerance_pct: str) -> pl.Expr:
    return rated * (1 + c(tolerance_pct) / 100)


def _by_power_basis(shaft: str, electrical: str) -> pl.Expr:
    """The guarantee that matches what was measured; wire-to-water never meets a shaft guarantee."""
    return pl.when(c("power_basis") == "input").then(electrical).otherwise(shaft)


def judge(sweeps: Sweeps) -> Judgement:
    tests = with_tolerances(sweeps.tests, sweeps.rules).with_columns(
        guaranteed_power_kw=_by_power_basis("rated_power_kw", "rated_motor_input_kw"),
        guaranteed_efficiency_pct=_by_power_basis("rated_efficiency_pct", "rated_overall_efficiency_pct"),
    )
    head, power = sweeps.curves["head_m"], sweeps.curves["power_kw"]
    start, stop = (numbers(tests, _plus(FLOW, f"flow_{end}_pct").fill_null(FLOW)) for end in ("low", "high"))
    head_tolerance_m = numbers(tests, HEAD * (c("head_high_pct") - c("head_low_pct")) / 200)
    head.interpolate_where(head.worst_miss(start, stop) > head_tolerance_m / 3)
    power_tolerance_pct = pl.min_horizontal("power_high_pct", (-c("efficiency_low_pct")).clip(_LEAST_TOLERANCE_PCT))
    power_tolerance_kw = numbers(tests, power_tolerance_pct) / 100 * power.at(numbers(tests, FLOW))
    power.interpolate_where(power.worst_miss(start, stop) > power_tolerance_kw / 3)

    cross = _flow_head(tests, head, start, stop)
    duty = _at_duty(tests, head, power)
    power_rows, efficiency_rows = _power(duty), _efficiency(duty)
    results = cross.select(
        "test_key",
        head_dev_pct=c("pct_of_rated") - 100,
        flow_dev_pct=100 * (c("flow_at_rated_head_m3h") / FLOW - 1),
        power_dev_pct=power_rows["pct_of_rated"] - 100,
        efficiency_dev_pct=efficiency_rows["pct_of_rated"] - 100,
    )
    criteria = (cross, power_rows.filter("is_judged"), efficiency_rows.filter("is_judged"))
    return combined([Judgement(results=results), *(Judgement(criteria=rows) for rows in criteria)])


def _flow_head(tests: pl.DataFrame, head: Curves, start: Floats, stop: Floats) -> pl.DataFrame:
    """Passes if the curve touches either bar of the cross.

    The margin is how far the curve could move up or down before the outcome changes.
    """
    rated_flow = numbers(tests, FLOW)
    rows = tests.with_columns(
        head_at_rated_flow_m=nullable(head.at(rated_flow)),
        flow_at_rated_head_m3h=nullable(head.reaches(numbers(tests, HEAD))),
        highest_m=nullable(head.extreme(start, stop)[1]),
        lowest_m=nullable(head.extreme(start, stop, sign=-1)[1]),
        covers_start=pl.Series(head.covers(start)),
        covers_stop=pl.Series(head.covers(stop)),
        has_curve=pl.Series(head.exists),
        uncertainty_pct=100 * pl.lit(nullable(head.scatter(rated_flow))) / HEAD,
        at_flow_m3h=FLOW,
    )
    rows = against_limits(
        rows,
        "flow_head",
        "m",
        value=c("head_at_rated_flow_m"),
        rated=HEAD,
        lower=_plus(HEAD, "head_low_pct"),
        upper=_plus(HEAD, "head_high_pct"),
    )
    has_grade = c("head_low_pct").is_not_null()
    room_below_m = pl.max_horizontal(c("value") - c("lower_limit"), c("highest_m") - HEAD)
    room_above_m = pl.max_horizontal(c("upper_limit") - c("value"), HEAD - c("lowest_m"))
    rows = rows.with_columns(
        cross_margin_pct=pl.when(has_grade).then(100 * pl.min_horizontal(room_below_m, room_above_m) / HEAD)
    )
    touches = c("cross_margin_pct") >= -SLACK_PCT
    # A low curve could still touch at less flow, and a high one at more: that side must have been tested.
    was_tested = c("value").is_not_null() & pl.when(c("value") < HEAD).then("covers_start").otherwise("covers_stop")
    is_decided = (touches | was_tested) & has_grade
    by_flow_bar = (touches & (c("outcome") != "pass")).fill_null(False)
    flow_limits = _plus(FLOW, "flow_low_pct"), _plus(FLOW, "flow_high_pct")
    slack_m3h = 1e-9 * FLOW
    is_on_bar = c("flow_at_rated_head_m3h").is_between(flow_limits[0] - slack_m3h, flow_limits[1] + slack_m3h)
    shows_flow = by_flow_bar & is_on_bar
    note = (
        pl.when(FLOW.is_null() | HEAD.is_null())
        .then(pl.lit("The catalogue gives no rated flow and head."))
        .when(c("grade").is_null())
        .then(pl.lit("The catalogue names no grade. Add a Grade column, such as 2B."))
        .when(~has_grade)
        .then(pl.format('Grade "{}" is unknown. Correct it, or define it in pumplab.toml.', "grade"))
        .when(~c("has_curve"))
        .then(pl.lit("Fewer than three flows were tested."))
        .when(by_flow_bar)
        .then(pl.lit("Touches the flow bar: flow at rated head."))
        .when(touches)
        .then(pl.lit("Touches the head bar: head at rated flow."))
        .when(was_tested)
        .then(pl.format("Head at rated flow. Also misses the flow bar, {} to {} m³/h.", *map(shown, flow_limits)))
        .otherwise(pl.lit("The tested flows do not cover the tolerance cross. Test further on both sides."))
    )
    return rows.with_columns(
        outcome=outcome_of(pl.when(is_decided).then(touches)),
        margin_pct=pl.when(is_decided).then("cross_margin_pct"),
        value=pl.when(shows_flow).then("flow_at_rated_head_m3h").otherwise("value"),
        lower_limit=pl.when(shows_flow).then(flow_limits[0]).otherwise("lower_limit"),
        upper_limit=pl.when(shows_flow).then(flow_limits[1]).otherwise("upper_limit"),
        unit=pl.when(shows_flow).then(pl.lit("m3/h")).otherwise("unit"),
        note=note,
    )


def _at_duty(tests: pl.DataFrame, head: Curves, power: Curves) -> pl.DataFrame:
    """Where the curve meets the line from the origin through the guarantee point."""
    slope = numbers(tests, HEAD / FLOW)
    flow = crossing(lambda x: head.at(x) - slope * x, head.low, head.high)
    head_m, power_kw = head.at(flow), power.at(flow)
    with np.errstate(all="ignore"):
        head_scatter, power_scatter = head.scatter(flow) / head_m, power.scatter(flow) / power_kw
    return tests.with_columns(
        at_flow_m3h=nullable(flow),
        duty_head_m=nullable(head_m),
        duty_power_kw=nullable(np.where(power_kw > 0, power_kw, np.nan)),
        head_scatter=nullable(head_scatter),
        power_scatter=nullable(power_scatter),
    )


def _why_undecided(guarantee: str) -> pl.Expr:
    return (
        pl.when(c("power_basis").is_null())
        .then(pl.lit("The test records no power."))
        .when(c(guarantee).is_null() & (c("power_basis") == "input"))
        .then(pl.lit("Only motor input was measured; the guarantee is for the shaft. Give the motor efficiency."))
        .when(c(guarantee).is_null())
        .then(pl.lit("Only shaft power was measured; the guarantee is for the motor input."))
        .when(c("value").is_null())
        .then(pl.lit("The tested flows do not reach the guarantee point."))
    )


def _power(duty: pl.DataFrame) -> pl.DataFrame:
    rated = c("guaranteed_power_kw")
    rows = against_limits(
        duty, "power", "kW", value=c("duty_power_kw"), rated=rated, upper=_plus(rated, "power_high_pct")
    )
    is_declared = pl.coalesce("rated_power_kw", "rated_motor_input_kw").is_not_null()
    return rows.with_columns(
        is_judged=is_declared & c("power_high_pct").is_not_null(),
        uncertainty_pct=c("pct_of_rated") * c("power_scatter"),
        note=_why_undecided("guaranteed_power_kw"),
    )


def _efficiency(duty: pl.DataFrame) -> pl.DataFrame:
    rated = c("guaranteed_efficiency_pct")
    value = 100 * water_power_kw(c("at_flow_m3h"), c("duty_head_m"), rated_density_kg_m3()) / c("duty_power_kw")
    rows = against_limits(duty, "efficiency", "%", value=value, rated=rated, lower=_plus(rated, "efficiency_low_pct"))
    is_declared = pl.coalesce("rated_efficiency_pct", "rated_overall_efficiency_pct").is_not_null()
    wire_to_water = pl.when(c("power_basis") == "input").then(pl.lit("Wire-to-water."))
    return rows.with_columns(
        is_judged=is_declared & c("efficiency_low_pct").is_not_null(),
        uncertainty_pct=c("pct_of_rated") * (c("head_scatter") ** 2 + c("power_scatter") ** 2).sqrt(),
        note=pl.coalesce(_why_undecided("guaranteed_efficiency_pct"), wire_to_water),
    )


ISO_9906 = Standard("ISO 9906", "centrifugal", "flow_head", judge, spellings=("HI 14.6", "DRS 249", "RS 249"))
