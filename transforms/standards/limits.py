"""Criteria on a value that a test may only bound, and the ones that several standards share."""

import numpy as np
import polars as pl

from transforms.core.criteria import SLACK_PCT, against_limits, outcome_of
from transforms.core.judgement import Judgement, findings_of
from transforms.fitting.bounds import Bounds, Range
from transforms.fitting.fits import nullable, numbers
from transforms.fitting.polynomials import Floats
from transforms.frames import finite, shown
from transforms.physics.correction import rated_density_kg_m3
from transforms.physics.hydraulics import water_power_kw
from transforms.standards import Sweeps

c = pl.col
FLOW, HEAD = c("rated_flow_m3h"), c("rated_head_m")
# Of rated flow. A reading this near zero was taken with the valve closed.
SHUT_OFF_SHARE = 0.02
# No mains supply is this far from its frequency; a drive is.
_FAR_FREQUENCY_SHARE = 0.1
_AT_DUTY = "the duty point"
_TOO_FAR = "The tested flows show too little of {} to decide."
NO_DUTY = "The guarantee gives no flow and head."


def with_range(tests: pl.DataFrame, flow: Floats, values: Range, scatter: Floats) -> pl.DataFrame:
    """Adds at_flow_m3h, least, likely, most, scatter and helpful_flow_m3h, for `within`."""
    return tests.with_columns(
        at_flow_m3h=nullable(flow),
        least=pl.Series(values.low).fill_nan(-float("inf")),
        likely=nullable(values.likely),
        most=pl.Series(values.high).fill_nan(float("inf")),
        scatter=nullable(scatter),
        helpful_flow_m3h=pl.coalesce(pl.lit(nullable(flow)), FLOW),
    )


def read_at(tests: pl.DataFrame, bounds: Bounds, flow: Floats) -> pl.DataFrame:
    return with_range(tests, flow, bounds.at(flow), bounds.uncertainty(flow))


def decided(rows: pl.DataFrame, worst_pct: pl.Expr, best_pct: pl.Expr, is_met: pl.Expr | None = None) -> pl.DataFrame:
    """Sets outcome and margin from the least and the most margin that the readings allow. Both must agree."""
    if is_met is None:
        is_met = pl.when(worst_pct >= -SLACK_PCT).then(True).when(best_pct < -SLACK_PCT).then(False)
    # A meter that reads nothing is under every upper limit, and makes any efficiency infinite.
    is_met = pl.when(~is_met | ((c("most") > 0) & worst_pct.is_finite())).then(is_met)
    return rows.with_columns(
        outcome=outcome_of(is_met), margin_pct=pl.when(is_met).then(worst_pct).when(~is_met).then(finite(best_pct))
    )


def within(
    rows: pl.DataFrame,
    criterion: str,
    unit: str,
    *,
    rated: pl.Expr,
    lower: pl.Expr | None = None,
    upper: pl.Expr | None = None,
    where: str = _AT_DUTY,
) -> pl.DataFrame:
    """`against_limits` for rows from `with_range`. Without a likely value, a bound that decides stands for it."""
    rows = against_limits(rows, criterion, unit, value=c("likely"), rated=rated, lower=lower, upper=upper)

    def room_pct(low: str, high: str) -> pl.Expr:
        return 100 * pl.min_horizontal(c(low) - c("lower_limit"), c("upper_limit") - c(high)) / rated

    rows = rows.with_columns(worst_pct=room_pct("least", "most"), best_pct=room_pct("most", "least"))
    rows = decided(rows, c("worst_pct"), c("best_pct"))
    return with_note_on_bounds(rows.with_columns(uncertainty_pct=100 * c("scatter") / rated), rated, where)


def with_note_on_bounds(rows: pl.DataFrame, rated: pl.Expr, where: str) -> pl.DataFrame:
    is_decided = c("outcome") != "inconclusive"
    bound = pl.when(is_decided).then(pl.coalesce(finite(c("most")), finite(c("least"))))
    note = (
        pl.when(~is_decided)
        .then(pl.lit(_TOO_FAR.format(where)))
        .when(c("likely").is_null())
        .then(pl.lit(f"The value is a bound: the curve falls, and {where} was not tested."))
        .when(c("most") - c("least") > 1e-6 * rated)
        .then(pl.lit("Estimated from the nearest readings. A sharp bend between them would not show."))
    )
    return rows.with_columns(value=pl.coalesce("value", bound), note=note, next_flow_m3h="helpful_flow_m3h")


def with_reason(rows: pl.DataFrame, reason: pl.Expr) -> pl.DataFrame:
    """For a reason that no reading at another flow would remove."""
    return rows.with_columns(
        note=pl.coalesce(reason, "note"), next_flow_m3h=pl.when(reason.is_null()).then("next_flow_m3h")
    )


def shut_off_flow(sweeps: Sweeps) -> Floats:
    lowest = sweeps.curves["head_m"].points.low
    return np.where(lowest <= SHUT_OFF_SHARE * numbers(sweeps.tests, FLOW), lowest, 0.0)


def _by_power_basis(shaft: str, electrical: str) -> pl.Expr:
    """The guarantee that matches what was measured; wire-to-water never meets a shaft guarantee."""
    return pl.when(c("power_basis") == "input").then(electrical).otherwise(shaft)


POWER = _by_power_basis("rated_power_kw", "rated_motor_input_kw")
EFFICIENCY = _by_power_basis("rated_efficiency_pct", "rated_overall_efficiency_pct")
JUDGES_CURRENT = c("is_set") & c("max_current_a").is_not_null()
DECLARES_POWER = pl.coalesce("rated_power_kw", "rated_motor_input_kw").is_not_null()
DECLARES_EFFICIENCY = pl.coalesce("rated_efficiency_pct", "rated_overall_efficiency_pct").is_not_null()


def why_no_power(guarantee: pl.Expr) -> pl.Expr:
    return (
        pl.when(c("power_basis").is_null())
        .then(pl.lit("The test records no power."))
        .when(guarantee.is_null() & (c("power_basis") == "input"))
        .then(pl.lit("Only motor input was measured; the guarantee is for the shaft. Give the motor efficiency."))
        .when(guarantee.is_null())
        .then(pl.lit("Only shaft power was measured; the guarantee is for the motor input."))
    )


def power_within(rows: pl.DataFrame, tolerance_pct: pl.Expr, where: str = _AT_DUTY) -> pl.DataFrame:
    rows = within(rows, "power", "kW", rated=POWER, upper=POWER * (1 + tolerance_pct / 100), where=where)
    return with_reason(rows, why_no_power(POWER))


def current_of_sets(sweeps: Sweeps) -> Judgement:
    """A motor-pump set's current at the duty, against the declared maximum."""
    tests, most = sweeps.tests, c("max_current_a")
    if not tests.select(JUDGES_CURRENT.any()).item():
        return Judgement()
    current, flow = sweeps.bounds["current_a"], numbers(tests, FLOW)
    # Current is not corrected, but far from rated frequency it may have gone with the torque.
    ratio = c("rated_frequency_hz") / c("own_frequency_hz")
    is_far = (ratio - 1).abs() > _FAR_FREQUENCY_SHARE
    factor = pl.when(is_far).then(ratio**2).otherwise(1.0)
    rows = read_at(tests, current, flow).with_columns(
        c("least") * factor.clip(upper_bound=1), c("most") * factor.clip(1)
    )
    rows = within(rows, "current", "A", rated=most, upper=most)
    why = (
        pl.when(pl.Series(current.curve.points.sizes == 0))
        .then(pl.lit("The test records no current."))
        .when(is_far, c("outcome") == "inconclusive")
        .then(pl.lit("The current at this frequency does not show that at the rated one. Test at rated frequency."))
    )
    return Judgement(criteria=with_reason(rows, why).filter(JUDGES_CURRENT))


def not_judged(tests: pl.DataFrame, what: str, worse_pct: pl.Series, by: pl.Expr) -> Judgement:
    """For a declared figure. `tests` must have `is_unjudged`; `worse_pct` is how far each falls short of it."""
    rows = tests.with_columns(worse_pct=worse_pct).filter("is_unjudged")
    side = "under" if what == "Efficiency" else "over"
    # No grade but 2U allows more, so a buyer would expect to be told.
    is_far = (c("worse_pct") > 10).fill_null(False)
    far = pl.format(
        f"{what} is {{}} % {side} its declared figure, but {{}} does not judge it. Check the pump and its rating.",
        shown(c("worse_pct"), 2),
        by,
    )
    near = pl.format(f"{what} is declared, but {{}} does not judge it.", by)
    found = (
        findings_of(rows.filter(is_far), "warning", "not_judged", far),
        findings_of(rows.filter(~is_far), "info", "not_judged", near),
    )
    return Judgement(findings=pl.concat(found))


def at_rated_flow(sweeps: Sweeps) -> pl.DataFrame:
    """The deviations of a standard that reads everything at rated flow."""
    tests, head = sweeps.tests, sweeps.bounds["head_m"]
    flow = numbers(tests, FLOW)
    head_m, power_kw = (pl.lit(nullable(sweeps.bounds[name].at(flow).likely)) for name in ("head_m", "power_kw"))
    efficiency_pct = 100 * water_power_kw(FLOW, head_m, rated_density_kg_m3()) / power_kw
    return tests.select(
        "test_key",
        head_dev_pct=100 * (head_m / HEAD - 1),
        flow_dev_pct=100 * (pl.lit(nullable(head.meets(numbers(tests, HEAD), 0 * flow).likely)) / FLOW - 1),
        power_dev_pct=100 * (power_kw / POWER - 1),
        efficiency_dev_pct=finite(100 * (efficiency_pct / EFFICIENCY - 1)),
    )
