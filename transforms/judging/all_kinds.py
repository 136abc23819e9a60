"""Judges tests of any mix of kinds: stored readings and reference sheets in, verdicts out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import polars as pl

from transforms.catalogue.guarantees import with_guarantees
from transforms.core.criteria import verdicts, without_verdict
from transforms.core.judgement import Evidence, Judgement, combined, findings_of
from transforms.core.rules import Rules
from transforms.frames import stack
from transforms.judging.declared_limits import judge_declared_limits
from transforms.judging.left_out import leave_out
from transforms.judging.measuring import by_kind, fill_conditions, measured, without_empty_columns
from transforms.judging.other_guarantees import despite_possible_orders, despite_terms_in_file
from transforms.judging.records import Records
from transforms.judging.trim import TRIM_COLUMNS, TRIMS, advise_trims
from transforms.judging.uncertainty import with_next_flow, with_uncertainty
from transforms.judging.weak_evidence import (
    WILD,
    despite_clashes,
    despite_other_speeds,
    despite_wild_readings,
    wild_readings,
)
from transforms.kinds import Kind
from transforms.standards.is12225_casing import CASING_CRITERIA

__all__ = ["Judged", "Records", "judge_records"]

c = pl.col
# ISO 9906, 4.1: the grade for a further duty point that has no tolerance of its own.
_FURTHER_POINT_GRADE = "3B"


@dataclass(frozen=True)
class Judged:
    tests: pl.DataFrame  # with ratings, results and verdict
    readings: pl.DataFrame  # measured, without those left out and the columns that no test uses
    details: Judgement
    wild_readings: pl.DataFrame


def judge_records(records: Records, sheets: Mapping[str, pl.DataFrame], rules: Rules) -> Judged:
    def judge_again(some: Records, other_sheets: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
        return _with_verdicts(_judge_all_kinds(some, other_sheets, rules)).tests.select("test_key", "verdict")

    judged = _judge_all_kinds(records, sheets, rules)
    details = despite_possible_orders(judged.details, records, sheets, judge_again)
    details = despite_terms_in_file(details, records, sheets, judge_again)
    return _with_verdicts(replace(judged, details=details))


def _with_verdicts(judged: Judged) -> Judged:
    tests = (
        judged.tests.join(judged.details.results, on="test_key", how="left", maintain_order="left")
        .join(verdicts(judged.details.criteria), on="test_key", how="left", maintain_order="left")
        .with_columns(c("verdict").fill_null("unrated"), c("is_marginal", "is_duty_only").fill_null(False))
        .with_columns(pl.when(verdict="fail").then(c(*TRIM_COLUMNS)))
    )
    return replace(judged, tests=tests)


def _judge_all_kinds(records: Records, sheets: Mapping[str, pl.DataFrame], rules: Rules) -> Judged:
    """The tests that it returns have their guarantees, but no results or verdicts yet."""
    readings, carried_over = fill_conditions(records.readings)
    tests, duty_points, on_guarantees = with_guarantees(
        records.tests, readings, records.attributes, sheets, rules, records.pump_orders
    )
    parts = [Judgement(findings=carried_over), Judgement(findings=on_guarantees, guarantees=duty_points)]
    all_measured, all_wild, trims = [], [], []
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
        judgement = combined([judgement, judge_declared_limits(kind, evidence, judgement)])
        parts.append(without_verdict(judgement, nothing_left))
        all_measured.append(without_empty_columns(evidence.readings))
        all_wild.append(wild)
        trims.append(advise_trims(kind, evidence, duty_points, judgement, wild))
    all_readings = pl.concat(all_measured, how="diagonal_relaxed")
    tests = tests.join(stack(trims, TRIMS), on="test_key", how="left", maintain_order="left")
    return Judged(tests, all_readings, combined(parts), stack(all_wild, WILD))


def _judge(kind: Kind, evidence: Evidence) -> tuple[Judgement, pl.DataFrame]:
    """Judges at one duty point. Also returns the readings that lie far off their curve."""
    judged, wild = combined([kind.judge(evidence)]), pl.DataFrame()
    if kind.is_flow_sweep:
        wild = wild_readings(evidence, judged.points)
        judged = despite_wild_readings(kind, evidence, judged, wild)
        judged = despite_other_speeds(kind, evidence, judged)
    judged = replace(judged, criteria=with_uncertainty(kind, evidence, judged.criteria))
    judged = despite_clashes(judged, evidence.rules)
    return replace(judged, criteria=with_next_flow(judged.criteria, evidence.tests)), wild


def _further_points(kind: Kind, evidence: Evidence, points: pl.DataFrame, first: Judgement) -> Iterator[Judgement]:
    """The criteria of each further duty point, with its number in `duty_point` and at the end of their names."""
    further = points.filter(c("duty_point") > 1, test_type=kind.name) if kind.is_flow_sweep else points.clear()
    for (number,), tests in further.sort("duty_point", "test_key").partition_by("duty_point", as_dict=True).items():
        judged, _ = _judge(kind, evidence.only(tests))
        # The casing is tested once, whatever the duty.
        criteria = judged.criteria.filter(~c("criterion").is_in(CASING_CRITERIA))
        criteria = criteria.with_columns(c("criterion") + f"_{number}", duty_point=pl.lit(number))
        findings = judged.findings.filter(c("code") != "poor_fit").join(first.findings, ["test_key", "code"], "anti")
        yield Judgement(criteria=criteria, findings=findings)


def _with_note_on_inherited_grade(kind: Kind, evidence: Evidence, points: pl.DataFrame, judged: Judgement) -> Judgement:
    """Says so where a test fails only because a further duty point took the first point's grade."""
    inherited = points.filter("is_grade_inherited").join(judged.criteria.filter(outcome="fail"), "test_key", "semi")
    if inherited.is_empty():
        return judged
    loosened = inherited.with_columns(grade=pl.lit(_FURTHER_POINT_GRADE))
    again = combined(_further_points(kind, evidence, loosened, judged)).criteria
    passing = again.filter(outcome="pass").select("test_key", "criterion", "duty_point", would_pass=True)
    criteria = judged.criteria.join(
        passing, on=["test_key", "criterion", "duty_point"], how="left", maintain_order="left"
    )
    has_failed = c("outcome") == "fail"
    is_only_cause = has_failed & (~has_failed | c("would_pass").is_not_null()).all().over("test_key")
    note = pl.format(
        "Duty point {} has no grade of its own, so it took the first point's grade. It fails only for that reason: "
        f"it meets grade {_FURTHER_POINT_GRADE}, which ISO 9906 (4.1) gives such a point. If that is what was agreed, "
        "write the grade in this point's row of the order sheet or catalogue, or as Grade {} in the test's file.",
        "duty_point",
        "duty_point",
    )
    findings = findings_of(criteria.filter(is_only_cause), "info", "grade_inherited", note).unique(maintain_order=True)
    criteria = criteria.with_columns(
        note=pl.when(is_only_cause)
        .then(pl.concat_str("note", note, separator=" ", ignore_nulls=True))
        .otherwise("note")
    )
    return combined([replace(judged, criteria=criteria), Judgement(findings=findings)])
