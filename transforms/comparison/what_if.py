"""Judging a model's tests again under another rating. Nothing is stored."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from transforms.catalogue.rating_review import review_ratings
from transforms.core.rules import Rules
from transforms.errors import Refusal
from transforms.fields import FIELDS
from transforms.judging.all_kinds import Judged, Records, judge_records
from transforms.statistics.yields import with_yields

c = pl.col
Changes = Mapping[str, float | str]  # by column of the ratings


@dataclass(frozen=True)
class Trial:
    """Every test of some units of one model, and what judges them."""

    records: Records
    order: pl.DataFrame  # test_key and unit, earliest first
    chosen: pl.DataFrame  # test_key and is_short of the tests that stand for the units
    sheets: Mapping[str, pl.DataFrame]  # with the one build's rating, main duty point first, and its curves
    rules: Rules


def judge_under(trial: Trial, changes: Changes) -> Judged:
    """By the same code as an ingest, so that no change gives the verdicts of the present rating."""
    fields = {field.column: field for field in FIELDS.values()}
    for column, value in changes.items():
        if not isinstance(value, str) and not value > 0:
            raise Refusal(f"The {fields[column].label} must be more than zero.")
    is_main = pl.int_range(pl.len()) == 0
    rating = trial.sheets["ratings"].with_columns(
        pl.when(is_main).then(pl.lit(value, fields[column].dtype)).otherwise(column).alias(column)
        for column, value in changes.items()
    )
    faults = review_ratings(rating).filter(severity="error")
    if faults.height:
        cause = faults["message"][0].split(". ")[0]
        raise Refusal(f"No catalogue could hold this rating. {cause}.")
    return judge_records(trial.records, {**trial.sheets, "ratings": rating}, trial.rules)


def unit_yields(trial: Trial, judged: Judged) -> pl.DataFrame:
    """One row: units, decided_units and both yields. A unit passes if each kind of test that it had does."""
    tests = trial.order.join(judged.tests, on="test_key", maintain_order="left")
    has_passed = c("verdict") == "pass"
    counts = (
        tests.filter(c("verdict").is_in(["pass", "fail"]))
        .group_by("unit", "test_type")
        .agg(first_passes=has_passed.first(), final_passes=has_passed.last())
        .group_by("unit")
        .agg(c("first_passes", "final_passes").all())
        .select(c("first_passes", "final_passes").sum().cast(pl.Int64), decided_units=pl.len().cast(pl.Int64))
    )
    return with_yields(counts.with_columns(units=tests["unit"].n_unique()))


def failures_by_criterion(trial: Trial, judged: Judged) -> pl.DataFrame:
    """How many units each criterion fails the first time that it is decided."""
    return (
        trial.order.join(judged.details.criteria, on="test_key", maintain_order="left")
        .filter(c("outcome") != "inconclusive")
        .unique(["unit", "criterion"], keep="first")
        .group_by("criterion")
        .agg(failures=(c("outcome") == "fail").sum().cast(pl.Int64))
        .sort("criterion")
    )
