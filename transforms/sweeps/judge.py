"""What centrifugal and jet tests share: from corrected points to curves, best point and criteria."""

from dataclasses import replace

import numpy as np
import polars as pl

from transforms.catalogue.curves import Shapes
from transforms.core.judgement import READINGS_CLASH, Evidence, Judgement, combined, findings_of
from transforms.core.rules import Rules
from transforms.fitting.bounds import Bounds
from transforms.fitting.estimate import Estimate
from transforms.fitting.fits import Curves, nullable, numbers, peak
from transforms.fitting.polynomials import Floats
from transforms.fitting.stored_curves import CURVE_NAMES
from transforms.frames import finite, groups, of_few_values, shown
from transforms.physics.correction import rated_density_kg_m3
from transforms.physics.hydraulics import water_power_kw
from transforms.standards import Standard, Sweeps, standard_named, standard_stated, standards
from transforms.standards.limits import current_of_sets
from transforms.sweeps.bounds import bounded_curves, with_breakdown
from transforms.sweeps.withheld_verdicts import without_doubtful

c = pl.col
# A share of the highest head: a third of the widest grade's 7 %. A polynomial that misses by more fits poorly.
_POOR_FIT_SHARE = 0.07 / 3
_SHARP_KNEE_SHARE = 0.05  # the head tolerance of the usual grade
_MISLEADING_SHARE = 0.01  # a third of the narrowest grade's tolerance on head
_USUAL_STANDARDS = {"centrifugal": "ISO 9906", "jet": "IS 12225"}


def judge_sweeps(evidence: Evidence, test_type: str, quantities: tuple[str, ...]) -> Judgement:
    """`evidence` holds tests from `with_basis`, and readings from `corrected`."""
    own = [standard for standard in standards().values() if standard.test_type == test_type]
    usual = standards()[_USUAL_STANDARDS.get(test_type, own[0].name)]
    evidence = with_breakdown(evidence)
    tests = evidence.tests.with_columns(
        is_listed=c("rating_id").is_not_null(), has_depth=c("rated_dlwl_m").is_not_null()
    )
    tests = of_few_values(tests, judged_by=pl.when("is_rated").then(_standard_of_rating(usual)))
    broken = evidence.readings.drop_nulls("left_out").unique("test_key", keep="first", maintain_order=True)
    message = (
        "From this reading on, head collapses while the flow stalls, so a polynomial fits poorly. The pump broke "
        "down, as it does when it cavitates, and these readings are no part of the curve."
    )
    parts = [Judgement(points=evidence.readings, findings=findings_of(broken, "warning", "poor_fit", message))]
    for name, group in groups(tests, "judged_by"):
        standard = next((each for each in own if each.name == name), None)
        if standard is None:
            parts.append(_unjudged(group.filter("is_rated"), usual, own))
        parts.append(_judge_group(evidence.only(group), standard, quantities))
    return combined(parts)


def _standard_of_rating(fallback: Standard) -> pl.Expr:
    has_grade = c("grade").is_not_null()
    if fallback.test_type == "jet":
        has_grade &= c("is_listed")  # for a jet test, only a model in the catalogue can point to ISO 9906
    by_pump_type = (
        pl.when(c("pump_type").str.contains("(?i)jet") | c("has_depth"))
        .then(pl.lit("IS 12225"))
        .when(has_grade)
        .then(pl.lit("ISO 9906"))
    )
    # An unknown standard stays as written, so that the test is not judged by another one.
    stated = pl.coalesce(standard_named(c("standard")), "standard", standard_stated(c("grade")))
    return pl.coalesce(stated, by_pump_type, pl.lit(fallback.name))


def _unjudged(tests: pl.DataFrame, usual: Standard, own: list[Standard]) -> Judgement:
    names = " or ".join([usual.name, *(each.name for each in own if each is not usual)])
    note = pl.format(
        f'The guarantee is by "{{}}", but a {usual.test_type} test is judged by {names}. '
        "Correct the test type or the guarantee.",
        "judged_by",
    )
    criteria = tests.select(
        "test_key", criterion=pl.lit(usual.main_criterion), outcome=pl.lit("inconclusive"), note=note
    )
    return Judgement(criteria=criteria, findings=findings_of(tests, "warning", "other_standard", note))


def _judge_group(evidence: Evidence, standard: Standard | None, quantities: tuple[str, ...]) -> Judgement:
    shapes, rules = Shapes(evidence), evidence.rules
    bounds = bounded_curves(evidence, quantities, shapes)
    curves = {quantity: each.curve for quantity, each in bounds.items()}
    heads = curves["head_m"].points
    is_narrow = heads.high - heads.low <= 2 * bounds["head_m"].reach
    tests = evidence.tests.with_columns(is_duty_only=pl.Series((heads.distinct <= rules.short_test_flows) | is_narrow))
    judged = Judgement(results=tests.select("test_key"))
    if standard is not None:
        sweeps = Sweeps(tests, curves, rules, bounds)
        of_sets = current_of_sets(sweeps) if standard.test_type == "centrifugal" else Judgement()
        judged = without_doubtful(combined([standard.judge(sweeps), of_sets]), sweeps, standard)
    duty_flow = numbers(tests, "rated_flow_m3h") if standard else np.full(tests.height, np.nan)
    fit_findings = [_review_fit(tests, name, each, duty_flow) for name, each in bounds.items()]
    if standard is not None:
        fit_findings += [_clashes(tests, name, each.read(duty_flow).estimate, rules) for name, each in bounds.items()]
    at_duty = bounds["head_m"].read(duty_flow).estimate
    best_point, efficiency_curves = _efficiency(tests, curves["head_m"], curves["power_kw"])
    own = tests.select(
        "test_key",
        "reference_speed_rpm",
        "correction",
        "power_basis",
        "assumptions",
        "judged_by",
        "is_duty_only",
        *best_point,
        off_duty_uncertainty_pct=finite(pl.lit(nullable(100 * at_duty.added_by_distance)) / c("rated_head_m")),
        catalogue_curve_dev_pct=shapes.deviation_pct(curves),
    )
    results = own.update(judged.results, on="test_key", how="left").join(
        judged.results.drop(own.columns[1:], strict=False), on="test_key", how="left"
    )
    is_short = c("test_key").is_in(results.filter("is_duty_only")["test_key"].implode())
    if standard is not None:
        needs_note = is_short & (c("criterion") == standard.main_criterion) & (c("outcome") != "inconclusive")
        said = pl.when(needs_note).then(pl.lit("A short test, judged at the duty point."))
        note = pl.concat_str("note", said, separator=" ", ignore_nulls=True).replace("", None)
        judged = replace(judged, criteria=judged.criteria.with_columns(note=note))
    tables = [
        curve.table().with_columns(tests["test_key"], quantity=pl.lit(name)).drop_nulls("method")
        for name, curve in curves.items()
    ]
    return combined(
        [
            replace(judged, results=results),
            *(Judgement(curves=table) for table in (*tables, efficiency_curves)),
            *(Judgement(findings=findings) for findings in fit_findings),
        ]
    )


def _clashes(tests: pl.DataFrame, quantity: str, estimate: Estimate, rules: Rules) -> pl.DataFrame:
    """Says where the readings near the duty scatter as much as two do of which one is wild."""
    with np.errstate(all="ignore"):
        difference_pct = 100 * np.sqrt(2) * estimate.scatter / np.abs(estimate.value)
    message = (
        f"The {CURVE_NAMES[quantity]} readings near the duty point cannot all be right, and too few others show which "
        "one is wrong. Correct that reading, leave it out with a reason, or test again."
    )
    return findings_of(tests.filter(difference_pct > rules.wild_reading_pct), "warning", READINGS_CLASH, message)


def _review_fit(tests: pl.DataFrame, quantity: str, bounds: Bounds, duty_flow: Floats) -> pl.DataFrame:
    """Where a polynomial misleads at the duty, the curve follows the points. Without a duty, that holds anywhere."""
    curve, has_duty = bounds.curve, np.isfinite(duty_flow)
    miss = curve.worst_miss()
    with np.errstate(all="ignore"):
        share = miss / curve.points.top
        misleads = np.abs(curve.at(duty_flow) / bounds.at(duty_flow).likely - 1) > _MISLEADING_SHARE
    is_poor = curve.exists & (share > _POOR_FIT_SHARE) & (quantity in ("head_m", "dlwl_m"))
    curve.interpolate_where(np.where(has_duty, misleads, is_poor))
    rows = tests.select(
        "test_key",
        miss_pct=nullable(100 * share),
        is_interpolated=pl.Series(curve.is_interpolated),
        has_duty=pl.Series(has_duty),
    ).filter(is_poor | curve.is_interpolated)
    consequence = (
        pl.when("is_interpolated")
        .then(pl.lit("The curve is drawn through the readings instead."))
        .otherwise(pl.lit("Near the duty point it fits, so it is used."))
    )
    message = pl.format(
        f"A polynomial fits the {CURVE_NAMES[quantity]} points poorly: it misses by up to {{}} % of the highest value. "
        "{}",
        shown(c("miss_pct"), 2),
        consequence,
    )
    # Many good curves end in a knee. That is worth a warning only where it is sharp, or bears on a verdict.
    matters = (c("miss_pct") > 100 * _SHARP_KNEE_SHARE) | (c("is_interpolated") & c("has_duty"))
    return pl.concat(
        [
            findings_of(rows.filter(matters), "warning", "poor_fit", message + " Check the readings."),
            findings_of(rows.filter(~matters), "info", "poor_fit", message),
        ]
    )


def _efficiency(tests: pl.DataFrame, head: Curves, power: Curves) -> tuple[list[pl.Series], pl.DataFrame]:
    """The best-efficiency point, where the test passed through it, and the efficiency curves' rows."""
    pct_per_unit = numbers(tests, 100 * water_power_kw(pl.lit(1.0), pl.lit(1.0), rated_density_kg_m3()))

    def efficiency_pct(flow_m3h: Floats) -> Floats:
        power_kw = power.at(flow_m3h)
        return pct_per_unit * flow_m3h * head.at(flow_m3h) / np.where(power_kw > 0, power_kw, np.nan)

    low, high = np.maximum(head.low, power.low), np.minimum(head.high, power.high)
    flow = peak(efficiency_pct, low, high)
    edge = 1e-3 * (high - low)
    flow = np.where((flow > low + edge) & (flow < high - edge) & (efficiency_pct(flow) <= 100), flow, np.nan)
    best_point = [
        nullable(flow).alias("bep_flow_m3h"),
        nullable(head.at(flow)).alias("bep_head_m"),
        nullable(efficiency_pct(flow)).alias("bep_efficiency_pct"),
    ]
    rows = tests.select(
        "test_key",
        quantity=pl.lit("efficiency_pct"),
        method=pl.lit("derived"),
        flow_min_m3h=nullable(low),
        flow_max_m3h=nullable(high),
        density_kg_m3=rated_density_kg_m3(),
    )
    return best_point, rows.filter(c("flow_min_m3h") < c("flow_max_m3h"))
