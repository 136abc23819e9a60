"""A criterion is decided only if every plausible reading of the evidence gives the same outcome.

Where there is a second reading of it, the tests are judged again that way, and what changes is inconclusive.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from transforms.core.criteria import DEVIATIONS, withheld
from transforms.core.judgement import READINGS_CLASH, Evidence, Judgement, combined, findings_of
from transforms.core.rules import Rules
from transforms.fitting.fits import nullable, numbers, owners
from transforms.fitting.outliers import few_point_misses, outlier_misses
from transforms.fitting.stored_curves import CURVE_NAMES, POINT_COLUMNS
from transforms.frames import finite, shown, stack
from transforms.judging.left_out import without_readings
from transforms.judging.uncertainty import withheld_if_too_wide
from transforms.kinds import Kind

c = pl.col
_CRITERION = ["test_key", "criterion"]
WILD = {
    **dict.fromkeys(("test_key", "point_no", "source_row"), pl.Int64),
    "quantity": pl.String,
    "miss_pct": pl.Float64,  # of the test's highest value
    "is_sure": pl.Boolean,  # False where the other readings say little: at an end of the curve, or if they are few
    "is_at_duty": pl.Boolean,  # no reading is nearer to the duty point
}
# A speed ratio that is off by this share moves head by 2 %, which is more than a form's rounding does.
_SAME_RATIO = 0.01
# Of the speed that the frequency should give. No motor runs much over its rated speed, or slips more than this.
_CREDIBLE_SPEED = (0.85, 1.08)


def wild_readings(evidence: Evidence, points: pl.DataFrame) -> pl.DataFrame:
    """For each test and quantity, the one reading that lies off the curve of the others."""
    tests, found = evidence.tests, []
    points = points.filter(c("left_out").is_null())
    owner, flow = owners(tests, points), numbers(points, "corrected_flow_m3h")
    flow_share = flow / numbers(tests, "rated_flow_m3h")[owner]
    is_near_duty = 100 * np.abs(flow_share - 1) <= evidence.rules.short_test_reach_pct
    points = points.with_columns(gap=nullable(np.abs(flow_share - 1)))
    points = points.with_columns(is_at_duty=(c("gap") == c("gap").min().over("test_key")) & pl.Series(is_near_duty))
    for quantity, column in POINT_COLUMNS.items():
        if points[column].null_count() == points.height:
            continue
        values = numbers(points, column)
        misses, sure_misses = outlier_misses(tests.height, owner, flow, values)
        misses = np.where(is_near_duty, misses, sure_misses)
        few = few_point_misses(tests.height, owner, flow_share, values, falls=quantity in ("head_m", "dlwl_m"))
        highest = np.zeros(tests.height)
        np.fmax.at(highest, owner, np.abs(values))
        with np.errstate(all="ignore"):
            miss_pct, sure_pct = (100 * np.abs(each) / highest[owner] for each in (np.fmax(misses, few), sure_misses))
        least_pct = evidence.rules.wild_reading_pct
        rows = points.select("test_key", "point_no", "source_row", "is_at_duty").with_columns(
            quantity=pl.lit(quantity), miss_pct=nullable(miss_pct), is_sure=pl.Series(sure_pct > least_pct)
        )
        found.append(rows.filter(c("miss_pct") > least_pct))
    return stack(found, WILD)


def despite_wild_readings(kind: Kind, evidence: Evidence, judged: Judgement, wild: pl.DataFrame) -> Judgement:
    """One reading never decides against the others, and the others never overrule the one at the duty point."""
    wild = wild.join(judged.criteria, on="test_key", how="semi").sort("test_key", -c("miss_pct"))
    if wild.is_empty():
        return judged
    affected = evidence.named_in(wild)
    # Readings that are wild in head and in power may be all that a short test has; then only the worst goes.
    emptied = ~c("test_key").is_in(without_readings(affected, wild).readings["test_key"].implode())
    wild = wild.filter(~emptied | c("test_key").is_first_distinct())
    doubts = _doubts(wild)
    again = combined([kind.judge(without_readings(affected, wild))])
    # The verdict may stand while a figure does not, which would then mislead the charts.
    both = judged.results.join(again.results.select("test_key", *DEVIATIONS), "test_key", "left", maintain_order="left")
    moves = {name: (c(name) - c(f"{name}_right")).abs() > evidence.rules.wild_reading_pct for name in DEVIATIONS}
    results = both.with_columns(pl.when(moved).then(None).otherwise(name).alias(name) for name, moved in moves.items())
    objections = _objections(kind, affected, judged, wild.filter("is_at_duty"))
    again = replace(again, criteria=again.criteria.update(objections, on=_CRITERION))
    return _unless_same(replace(judged, results=results[judged.results.columns]), again, doubts, is_about_readings=True)


def _objections(kind: Kind, evidence: Evidence, judged: Judgement, readings: pl.DataFrame) -> pl.DataFrame:
    """The criteria that these readings would decide otherwise on their own, with that outcome."""
    first = judged.criteria.select(*_CRITERION, "outcome")
    if readings.is_empty():
        return first.clear()
    evidence = evidence.named_in(readings)
    others = evidence.readings.join(readings, on=["test_key", "point_no"], how="anti")
    alone = combined([kind.judge(without_readings(evidence, others))]).criteria.select(first.columns)
    return alone.filter(c("outcome") != "inconclusive").join(first, on=first.columns, how="anti")


def _doubts(wild: pl.DataFrame) -> pl.DataFrame:
    """A warning for each test."""
    said = wild.group_by("test_key").agg(
        c("source_row").first(),
        c("is_sure").all(),
        what=c("quantity").replace(CURVE_NAMES).unique(maintain_order=True).str.join(" and "),
        rows=c("source_row").unique().sort().cast(pl.String).str.join(" and row "),
    )
    message = pl.format(
        "The {} in row {} lies off the curve of the other readings, and the outcome depends on it. {}Correct that "
        "reading, leave it out with a reason, or test again.",
        "what",
        "rows",
        pl.when("is_sure").then(pl.lit("")).otherwise(pl.lit("The slip may also be in a reading next to it. ")),
    )
    return findings_of(said, "warning", "wild_reading", message)


def despite_clashes(judged: Judgement, rules: Rules) -> Judgement:
    """Readings that contradict each other give a false slope, so no margin proves a pass.

    They are told only where they leave a criterion open. Then no deviation is known.
    """
    is_clash = c("code") == READINGS_CLASH
    clashing = judged.findings.filter(is_clash)["test_key"]
    if clashing.is_empty():
        return judged
    is_in_doubt = c("test_key").is_in(clashing.implode()) & (c("outcome") == "pass")
    criteria = withheld_if_too_wide(judged.criteria, is_in_doubt, rules)
    open_criteria = criteria.filter(c("outcome") == "inconclusive", c("next_flow_m3h").is_not_null())
    is_open = c("test_key").is_in(open_criteria["test_key"].implode())
    findings = judged.findings.filter(~is_clash | is_open)
    has_clash = c("test_key").is_in(findings.filter(is_clash)["test_key"].implode())
    results = judged.results.with_columns(pl.when(~has_clash).then(c(DEVIATIONS)))
    return replace(judged, criteria=criteria, findings=findings, results=results)


def despite_other_speeds(kind: Kind, evidence: Evidence, judged: Judgement) -> Judgement:
    """For a form whose frequency, speed and own corrected columns do not tell of the same speed."""
    readings, ours = evidence.readings, finite(c("corrected_flow_m3h") / c("flow_m3h"))
    theirs = {
        "flow": c("stated_corrected_flow_m3h") / c("flow_m3h"),
        "head": (c("stated_corrected_head_m") / c("head_m")).sqrt(),
        "depth": (c("stated_corrected_dlwl_m") / c("dlwl_m")).sqrt(),
    }
    stated = readings.select("test_key", "speed_rpm", lab=pl.coalesce(finite(ratio) for ratio in theirs.values()))
    if not stated["lab"].count() and not (judged.results["correction"] == "frequency").any():
        return judged
    by_speed = pl.when(c("correction") == "frequency").then(c("rated_speed_rpm") / c("speed_rpm"))
    by_lab = (c("lab") / c("ours") - 1).abs() > _SAME_RATIO
    others = (
        stated.group_by("test_key")
        .median()
        .join(judged.points.group_by("test_key").agg(ours=ours.median()), on="test_key")
        .join(judged.results.select("test_key", "correction"), on="test_key")
        .join(evidence.tests.filter("is_rated").select("test_key", "rated_speed_rpm"), on="test_key")
        .filter(c("correction").is_in(["frequency", "speed"]))
        .with_columns(
            other=pl.when(by_lab).then("lab").when(~(c("ours") / by_speed).is_between(*_CREDIBLE_SPEED)).then(by_speed),
            who=pl.when(by_lab).then(pl.lit("own corrected columns")).otherwise(pl.lit("speed readings")),
        )
        .drop_nulls("other")
    )
    if others.is_empty():
        return judged
    affected = evidence.named_in(others)
    scales = others.select("test_key", scale=c("ours") / c("other"))
    changed = affected.readings.join(scales, on="test_key", maintain_order="left")
    again = kind.judge(replace(affected, readings=changed.with_columns(c("speed_rpm", "frequency_hz") * c("scale"))))
    message = pl.format(
        "By its {} the pump ran at {} % of rated speed, but by the file's {} at {} %. Check that the file gives the "
        "frequency and speed that were measured, and not those of the nameplate.",
        "correction",
        shown(100 / c("ours"), 3),
        "who",
        shown(100 / c("other"), 3),
    )
    doubts = findings_of(others, "warning", "speeds_disagree", message)
    return _unless_same(judged, combined([again]), doubts, is_about_readings=False)


def _unless_same(judged: Judgement, again: Judgement, doubts: pl.DataFrame, *, is_about_readings: bool) -> Judgement:
    """Withholds the criteria that come out otherwise `again`, and their tests' deviations.

    A doubt about single readings is told only where it decides something, and another reading could settle it.
    """
    second = again.criteria.select(*_CRITERION, other_outcome="outcome", other_uncertainty_pct="uncertainty_pct")
    rows = judged.criteria.join(second, on=_CRITERION, how="left", maintain_order="left").join(
        doubts.select("test_key", "message"), on="test_key", how="left", maintain_order="left"
    )
    differs = c("outcome") != c("other_outcome")
    changed = rows.filter(differs)["test_key"].implode()
    # A wild reading that decides nothing must not count as scatter either.
    rows = rows.with_columns(uncertainty_pct=pl.min_horizontal("uncertainty_pct", "other_uncertainty_pct"))
    said = doubts.filter(c("test_key").is_in(changed)) if is_about_readings else doubts
    return combined(
        [
            replace(
                judged,
                criteria=withheld(rows, pl.when(differs).then("message"), needs_reading=is_about_readings),
                results=judged.results.with_columns(pl.when(~c("test_key").is_in(changed)).then(c(DEVIATIONS))),
            ),
            Judgement(findings=said),
        ]
    )
