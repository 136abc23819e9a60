"""Judges tests of any mix of kinds: stored readings and reference sheets in, verdicts out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import polars as pl

from transforms.catalogue.guarantees import with_guarantees
from transforms.catalogue.pump_orders import no_pump_orders
from transforms.core.criteria import verdicts, without_verdict
from transforms.core.judgement import Evidence, Judgement, combined, findings_of
from transforms.core.rules import Rules
from transforms.frames import stack
from transforms.judging.left_out import leave_out
from transforms.judging.measuring import by_kind, fill_conditions, measured, without_empty_columns
from transforms.judging.uncertainty import with_uncertainty
from transforms.judging.weak_evidence import (
    WILD,
    despite_clashes,
    despite_other_speeds,
    despite_wild_readings,
    wild_readings,
)
from transforms.kinds import Kind

c = pl.col
# ISO 9906, 4.1: the grade for a further duty point that has no tolerance of its own.
_FURTHER_POINT_GRADE = "3B"


@dataclass(frozen=True)
class Records:
    """Tests as they were read, sorted by test_key."""

    tests: pl.DataFrame  # with arrived_at, if they are stored
    readings: pl.DataFrame  # with point_no, and only the columns in use
    free_readings: pl.DataFrame
    attributes: pl.DataFrame
    pump_orders: pl.DataFrame = field(default_factory=no_pump_orders)

    def only(self, keys: pl.Series) -> "Records":
        is_kept = c("test_key").is_in(keys.implode())
        frames = (self.tests, self.readings, self.free_readings, self.attributes, self.pump_orders)
        return Records(*(frame.filter(is_kept) for frame in frames))


@dataclass(frozen=True)
class Judged:
    tests: pl.DataFrame  # with ratings, results and verdict
    readings: pl.DataFrame  # measured, without those left out and the columns that no test uses
    details: Judgement
    wild_readings: pl.DataFrame


def judge_records(records: Records, sheets: Mapping[str, pl.DataFrame], rules: Rules) -> Judged:
    readings, carried_over = fill_conditions(records.readings)
    tests, duty_points, on_guarantees = with_guarantees(
        records.tests, readings, records.attributes, sheets, rules, records.pump_orders
    )
    parts = [Judgement(findings=carried_over), Judgement(findings=on_guarantees, guarantees=duty_points)]
    all_measured, all_wild = [], []
    for kind, own_tests, own_readings in by_kind(tests, readings):
        free_readings, attributes = (
            frame.join(own_tests, on="test_key", how="semi", maintain_order="left")
            for frame in (records.free_readings, records.attributes)
        )
        evidence = Evidence(own_tests, measured(kind, own_readings), free_readings, sheets, rules, attributes)
        evidence, left_out, nothing_left = leave_out(kind, evidence)
        first, wild = _judge(kind, evidence)
        judgement = combined([first, *_further_points(kind, evidence, duty_points, first), left_out])
        judgement = _with_note_on_inherited_grade(kind, evidence, duty_points, judgement)
        parts.append(without_verdict(judgement, nothing_left))
        all_measured.append(without_empty_columns(evidence.readings))
        all_wild.append(wild)
    details = _despite_possible_orders(combined(parts), records, sheets, rules)
    judged_tests = (
        tests.join(details.results, on="test_key", how="left", maintain_order="left")
        .join(verdicts(details.criteria), on="test_key", how="left", maintain_order="left")
        .with_columns(c("verdict").fill_null("unrated"), c("is_marginal", "is_duty_only").fill_null(False))
    )
    all_readings = pl.concat(all_measured, how="diagonal_relaxed")
    return Judged(judged_tests, all_readings, details, stack(all_wild, WILD))


def _judge(kind: Kind, evidence: Evidence) -> tuple[Judgement, pl.DataFrame]:
    """At one duty point; with the wild readings."""
    judged, wild = combined([kind.judge(evidence)]), pl.DataFrame()
    if kind.is_flow_sweep:
        wild = wild_readings(evidence, judged.points)
        judged = despite_clashes(kind, evidence, despite_wild_readings(kind, evidence, judged, wild), wild)
        judged = despite_other_speeds(kind, evidence, judged)
    return replace(judged, criteria=with_uncertainty(kind, evidence, judged.criteria)), wild


def _further_points(kind: Kind, evidence: Evidence, points: pl.DataFrame, first: Judgement) -> Iterator[Judgement]:
    """The criteria of each further duty point, under names that end in its number."""
    further = points.filter(c("duty_point") > 1, test_type=kind.name) if kind.is_flow_sweep else points.clear()
    for (number,), tests in further.sort("duty_point", "test_key").partition_by("duty_point", as_dict=True).items():
        judged, _ = _judge(kind, evidence.only(tests))
        criteria = judged.criteria.filter(~c("criterion").str.starts_with("casing"))
        findings = judged.findings.filter(c("code") != "poor_fit").join(first.findings, ["test_key", "code"], "anti")
        yield Judgement(criteria=criteria.with_columns(c("criterion") + f"_{number}"), findings=findings)


def _with_note_on_inherited_grade(kind: Kind, evidence: Evidence, points: pl.DataFrame, judged: Judgement) -> Judgement:
    """Says so where a test fails only because a further duty point took the first point's grade."""
    inherited = points.filter("is_grade_inherited").join(judged.criteria.filter(outcome="fail"), "test_key", "semi")
    if inherited.is_empty():
        return judged
    loosened = inherited.with_columns(grade=pl.lit(_FURTHER_POINT_GRADE))
    again = combined(_further_points(kind, evidence, loosened, judged)).criteria
    passing = again.filter(outcome="pass").select("test_key", "criterion", would_pass=True)
    criteria = judged.criteria.join(passing, on=["test_key", "criterion"], how="left", maintain_order="left")
    has_failed = c("outcome") == "fail"
    is_only_cause = has_failed & (~has_failed | c("would_pass").is_not_null()).all().over("test_key")
    number = c("criterion").str.extract(r"(\d+)$")
    note = pl.format(
        "Duty point {} has no grade of its own, so it took the first point's grade. It fails only for that reason: "
        f"it meets grade {_FURTHER_POINT_GRADE}, which ISO 9906 (4.1) gives such a point. If that is what was agreed, "
        "write the grade in this point's row of the order sheet or catalogue, or as Grade {} in the test's file.",
        number,
        number,
    )
    findings = findings_of(criteria.filter(is_only_cause), "info", "grade_inherited", note).unique(maintain_order=True)
    criteria = criteria.with_columns(
        note=pl.when(is_only_cause)
        .then(pl.concat_str("note", note, separator=" ", ignore_nulls=True))
        .otherwise("note")
    )
    return combined([replace(judged, criteria=criteria), Judgement(findings=findings)])


def _despite_possible_orders(
    judged: Judgement, records: Records, sheets: Mapping[str, pl.DataFrame], rules: Rules
) -> Judgement:
    """Judges a test again by each order that only may be its own. Its pass stands only if none speaks against it."""
    possible = records.pump_orders.filter(c("choice") > 0)
    if possible.is_empty():
        return judged
    trials = []
    for orders in possible.partition_by("choice"):
        as_settled = replace(records, pump_orders=orders.with_columns(choice=0)).only(orders["test_key"])
        tried = judge_records(as_settled, sheets, rules).tests.select("test_key", verdict_by_order="verdict")
        trials.append(orders.unique("test_key").join(tried, on="test_key"))
    own = verdicts(judged.criteria).select("test_key", "verdict")
    differing = (
        pl.concat(trials)
        .join(own, on="test_key", how="left")
        .filter(c("verdict_by_order") != c("verdict").fill_null("unrated"), c("verdict_by_order") != "unrated")
        .sort("test_key", "choice")
        .unique("test_key", keep="first", maintain_order=True)
    )
    order = pl.format("{} in {}", pl.format('order "{}"', "order_no").fill_null("the guarantee"), "stated_in")
    cause = (
        pl.when("is_same_pump")
        .then(pl.format("This test names no order, and its pump has several, such as {}.", order))
        .otherwise(pl.format("This serial also has {}, which may be for another pump.", order))
    )
    message = cause + " The verdict depends on it. State this test's own order and guarantee in its file."
    # If it may be another pump, its own failure stands: a doubt must not take a failure away.
    is_withheld = ((c("verdict") == "pass") | c("is_same_pump")).fill_null(False)
    withheld = findings_of(differing.filter(is_withheld), "warning", "guarantee_unclear", message)
    standing = findings_of(differing.filter(~is_withheld), "warning", "order_possible", message)
    return combined([without_verdict(judged, withheld), Judgement(findings=standing)])
