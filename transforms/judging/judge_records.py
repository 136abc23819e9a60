"""Judges tests of any mix of kinds: stored readings and reference sheets in, verdicts out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from transforms.catalogue.ratings import with_ratings
from transforms.catalogue.stated_ratings import differing_ratings
from transforms.judging.criteria import verdicts
from transforms.judging.judgement import Evidence, Judgement, combined
from transforms.judging.measuring import by_kind, fill_conditions, measured, without_empty_columns
from transforms.judging.rules import Rules
from transforms.judging.uncertainty import with_uncertainty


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
    readings: pl.DataFrame  # measured, without the columns that no test uses
    details: Judgement


def judge_records(records: Records, sheets: Mapping[str, pl.DataFrame], rules: Rules) -> Judged:
    readings, carried_over = fill_conditions(records.readings)
    tests = with_ratings(records.tests, readings, sheets)
    parts, all_measured = [Judgement(findings=carried_over)], []
    parts += [Judgement(findings=found) for found in differing_ratings(tests, readings, records.attributes, rules)]
    for kind, own_tests, own_readings in by_kind(tests, readings):
        free_readings, attributes = (
            frame.join(own_tests, on="test_key", how="semi", maintain_order="left")
            for frame in (records.free_readings, records.attributes)
        )
        evidence = Evidence(own_tests, measured(kind, own_readings), free_readings, sheets, rules, attributes)
        judgement = combined([kind.judge(evidence)])
        parts.append(replace(judgement, criteria=with_uncertainty(kind, evidence, judgement.criteria)))
        all_measured.append(without_empty_columns(evidence.readings))
    details = combined(parts)
    judged_tests = (
        tests.join(details.results, on="test_key", how="left", maintain_order="left")
        .join(verdicts(details.criteria), on="test_key", how="left", maintain_order="left")
        .with_columns(pl.col("verdict").fill_null("unrated"), pl.col("is_marginal").fill_null(False))
    )
    return Judged(judged_tests, pl.concat(all_measured, how="diagonal_relaxed"), details)
