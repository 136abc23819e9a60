"""Judges tests of any mix of kinds: stored readings and reference sheets in, verdicts out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import polars as pl

from transforms.catalogue.guarantees import with_guarantees
from transforms.core.criteria import verdicts, without_verdict
from transforms.core.judgement import Evidence, Judgement, combined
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


@dataclass(frozen=True)
class Records:
    """Tests as they were read, sorted by test_key."""

    tests: pl.DataFrame
    readings: pl.DataFrame  # with point_no, and only the columns in use
    free_readings: pl.DataFrame
    attributes: pl.DataFrame


@dataclass(frozen=True)
class Judged:
    tests: pl.DataFrame  # with ratings, results and verdict
    readings: pl.DataFrame  # measured, without those left out and the columns that no test uses
    details: Judgement
    wild_readings: pl.DataFrame


def judge_records(records: Records, sheets: Mapping[str, pl.DataFrame], rules: Rules) -> Judged:
    readings, carried_over = fill_conditions(records.readings)
    tests, duty_points, on_guarantees = with_guarantees(records.tests, readings, records.attributes, sheets, rules)
    parts, all_measured, all_wild = (
        [Judgement(findings=carried_over), Judgement(findings=on_guarantees, guarantees=duty_points)],
        [],
        [],
    )
    for kind, own_tests, own_readings in by_kind(tests, readings):
        free_readings, attributes = (
            frame.join(own_tests, on="test_key", how="semi", maintain_order="left")
            for frame in (records.free_readings, records.attributes)
        )
        evidence = Evidence(own_tests, measured(kind, own_readings), free_readings, sheets, rules, attributes)
        evidence, left_out, nothing_left = leave_out(kind, evidence)
        first, wild = _judge(kind, evidence)
        judgement = combined([first, *_further_points(kind, evidence, duty_points, first), left_out])
        parts.append(without_verdict(judgement, nothing_left))
        all_measured.append(without_empty_columns(evidence.readings))
        all_wild.append(wild)
    details = combined(parts)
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
