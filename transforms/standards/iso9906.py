"""Acceptance of a centrifugal pump at its guarantee point (ISO 9906, HI 14.6)."""

import numpy as np
import polars as pl

from transforms.core.criteria import SLACK_PCT, against_limits, withheld
from transforms.core.judgement import Judgement, combined
from transforms.fitting.bounds import Bounds, Range
from transforms.fitting.fits import nullable, numbers
from transforms.fitting.polynomials import Floats
from transforms.physics.correction import rated_density_kg_m3
from transforms.physics.hydraulics import water_power_kw
from transforms.standards import Standard, Sweeps, limits
from transforms.standards.grades import with_tolerances
from transforms.standards.limits import EFFICIENCY, FLOW, HEAD

c = pl.col
# Of rated head. A range this narrow is no wider than the scatter of a reading.
_KNOWN_SHARE = 0.02
_ON_LINE = "the point where power and efficiency are judged"


def _plus(rated: pl.Expr, tolerance_pct: str) -> pl.Expr:
    return rated * (1 + c(tolerance_pct) / 100)


def judge(sweeps: Sweeps) -> Judgement:
    tests = with_tolerances(sweeps.tests, sweeps.rules)
    head, power = sweeps.bounds["head_m"], sweeps.bounds["power_kw"]
    start, stop = (numbers(tests, _plus(FLOW, f"flow_{end}_pct").fill_null(FLOW)) for end in ("low", "high"))

    cross = _flow_head(tests, head, start, stop)
    power_rows, efficiency_rows = _on_line_from_origin(tests, head, power, sweeps.rules.efficiency_slope)
    results = cross.select(
        "test_key",
        head_dev_pct=c("pct_of_rated") - 100,
        flow_dev_pct=100 * (c("flow_at_rated_head_m3h") / FLOW - 1),
        power_dev_pct=power_rows["pct_of_rated"] - 100,
        efficiency_dev_pct=efficiency_rows["pct_of_rated"] - 100,
    )
    parts = [Judgement(results=results, criteria=cross)]
    for what, rows, is_declared, tolerance, worse_pct in (
        ("Power", power_rows, limits.DECLARES_POWER, "power_high_pct", results["power_dev_pct"]),
        (
            "Efficiency",
            efficiency_rows,
            limits.DECLARES_EFFICIENCY,
            "efficiency_low_pct",
            -results["efficiency_dev_pct"],
        ),
    ):
        parts.append(Judgement(criteria=rows.filter(is_declared, c(tolerance).is_not_null())))
        unjudged = tests.with_columns(
            is_unjudged=is_declared & c(tolerance).is_null() & c("head_low_pct").is_not_null()
        )
        parts.append(limits.not_judged(unjudged, what, worse_pct, pl.format('grade "{}"', "grade")))
    return combined(parts)


def _flow_head(tests: pl.DataFrame, head: Bounds, start: Floats, stop: Floats) -> pl.DataFrame:
    """Passes if the curve touches either bar of the cross.

    The margin is how far the curve could move up or down before the outcome changes.
    """
    rated_flow, rated_head = numbers(tests, FLOW), numbers(tests, HEAD)
    lower, upper = _plus(HEAD, "head_low_pct"), _plus(HEAD, "head_high_pct")
    value, highest, lowest = head.at(rated_flow), head.extreme(start, stop)[1], head.extreme(start, stop, -1)[1]

    def room_pct(below: int, above: int) -> pl.Series:
        """With the curve at one side of its range for the lower ends of the cross, and another for the upper."""
        room_below = np.maximum(value[below] - numbers(tests, lower), highest[below] - rated_head)
        room_above = np.maximum(numbers(tests, upper) - value[above], rated_head - lowest[above])
        return pl.Series(100 * np.minimum(room_below, room_above) / rated_head, nan_to_null=True)

    rows = limits.with_range(tests, rated_flow, value, head.uncertainty(rated_flow)).with_columns(
        flow_at_rated_head_m3h=nullable(head.meets(rated_head, 0 * rated_head).likely),
        worst_pct=room_pct(0, 2),
        best_pct=room_pct(2, 0),
    )
    # Once the head at the duty is known, what is left open is the end of the flow bar that the curve could touch.
    bar_end = np.where(value.likely < rated_head, start, stop)
    is_known = value.high - value.low < _KNOWN_SHARE * rated_head
    rows = rows.with_columns(helpful_flow_m3h=nullable(np.where(is_known, bar_end, rated_flow)))
    rows = against_limits(rows, "flow_head", "m", value=c("likely"), rated=HEAD, lower=lower, upper=upper)
    rows = rows.with_columns(is_on_head_bar=c("outcome") == "pass", uncertainty_pct=100 * c("scatter") / HEAD)
    rows = limits.with_note_on_bounds(limits.decided(rows, c("worst_pct"), c("best_pct")), HEAD, "the tolerance cross")
    flow_limits = _plus(FLOW, "flow_low_pct"), _plus(FLOW, "flow_high_pct")
    slack_m3h = SLACK_PCT * FLOW
    is_on_flow_bar = c("flow_at_rated_head_m3h").is_between(flow_limits[0] - slack_m3h, flow_limits[1] + slack_m3h)
    by_flow_bar = (c("outcome") == "pass") & ~c("is_on_head_bar")
    shows_flow = by_flow_bar & is_on_flow_bar
    outcome_in_words = (
        pl.when(by_flow_bar)
        .then(pl.lit("Flow at rated head is within tolerance."))
        .when(c("outcome") == "pass")
        .then(pl.lit("Head is within tolerance."))
        .when(c("outcome") == "fail")
        .then(pl.lit("Neither head at rated flow nor flow at rated head is within tolerance."))
    )
    no_limits = (
        pl.when(c("grade").is_null())
        .then(pl.lit("The guarantee names no grade. Add a Grade, such as 2B."))
        .when(c("head_low_pct").is_null())
        .then(pl.format('Grade "{}" is unknown. Correct it, or define it in pumplab.toml.', "grade"))
    )
    rows = rows.with_columns(
        value=pl.when(shows_flow).then("flow_at_rated_head_m3h").otherwise("value"),
        lower_limit=pl.when(shows_flow).then(flow_limits[0]).otherwise("lower_limit"),
        upper_limit=pl.when(shows_flow).then(flow_limits[1]).otherwise("upper_limit"),
        unit=pl.when(shows_flow).then(pl.lit("m3/h")).otherwise("unit"),
        note=pl.concat_str(outcome_in_words, "note", separator=" ", ignore_nulls=True),
    )
    return withheld(rows, no_limits)


def _on_line_from_origin(
    tests: pl.DataFrame, head: Bounds, power: Bounds, efficiency_slope: float
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Power and efficiency, where the curve meets the line from the origin through the guarantee point."""
    slope = numbers(tests, HEAD / FLOW)
    flow = head.meets(0 * slope, slope)
    pct_per_unit = numbers(tests, 100 * water_power_kw(pl.lit(1.0), pl.lit(1.0), rated_density_kg_m3()))
    with np.errstate(all="ignore"):
        powers = np.array([power.at(x) for x in flow])  # by flow, then by side of the range
        powers[:, 1][powers[:, 1] <= 0] = np.nan
        water = pct_per_unit * slope * np.array(flow)[:, None] ** 2
        efficiencies = water / powers[:, ::-1].clip(0)
        power_kw, efficiency_pct = (
            Range(each[::2, 0].min(axis=0), each[1, 1], each[::2, 2].max(axis=0)) for each in (powers, efficiencies)
        )
        # Head and power cannot both be at their worst: efficiency itself changes slowly near the duty.
        tested = power.nearest_tested(flow.likely)
        measured = pct_per_unit * tested * head.at(tested).likely / power.at(tested).likely
        change = np.max([np.abs(np.log(x / tested)) for x in (flow.low, flow.high)], axis=0) * efficiency_slope
        is_near = (np.abs(tested - flow.likely) <= power.reach) & np.isfinite(measured * power_kw.likely)
        narrowed = np.clip(
            [efficiency_pct.low, efficiency_pct.high], measured / np.exp(change), measured * np.exp(change)
        )
        low, high = np.where(is_near, narrowed, [efficiency_pct.low, efficiency_pct.high])
        efficiency_pct = Range(low, np.clip(efficiency_pct.likely, low, high), high)
        power_scatter = power.uncertainty(flow.likely)
        share = np.hypot(_share_in_efficiency(head, flow.likely), _share_in_efficiency(power, flow.likely))
    power_rows = limits.power_within(
        limits.with_range(tests, flow.likely, power_kw, power_scatter), c("power_high_pct"), _ON_LINE
    )
    rows = limits.with_range(tests, flow.likely, efficiency_pct, share * efficiency_pct.likely)
    rows = limits.within(
        rows, "efficiency", "%", rated=EFFICIENCY, lower=_plus(EFFICIENCY, "efficiency_low_pct"), where=_ON_LINE
    )
    wire_to_water = pl.when(c("power_basis") == "input").then(pl.lit("Wire-to-water."))
    rows = limits.with_reason(rows, limits.why_no_power(EFFICIENCY))
    return power_rows, rows.with_columns(note=pl.coalesce("note", wire_to_water))


def _share_in_efficiency(bounds: Bounds, flow: Floats) -> Floats:
    """What head and power are unsure of for want of a nearer reading partly cancels in their ratio."""
    estimate = bounds.read(flow).estimate
    return np.hypot(bounds.noise(flow), estimate.shape / 2) / estimate.value


ISO_9906 = Standard(
    "ISO 9906",
    "centrifugal",
    "flow_head",
    judge,
    spellings=("HI 14.6", "DRS 249", "RS 249"),
    edition="ISO 9906:2012",
    caveat="The grades of ISO 9906 come from secondary sources, not from its own text. Check them against your copy.",
)
