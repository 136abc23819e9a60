"""Judging a model's tests again under another rating. Nothing is stored."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from transforms.catalogue.rating_review import review_ratings
from transforms.core.rules import Rules
from transforms.errors import Refusal
from transforms.fields import FIELDS
from transforms.frames import Schema, conform
from transforms.judging.all_kinds import Judged, Records, judge_records
from transforms.pumps.grouping import places
from transforms.pumps.statuses import pump_statuses
from transforms.pumps.strictness import terms_of_tests
from transforms.statistics.yields import with_yields

c = pl.col
Changes = Mapping[str, float | str]  # by column of the ratings
TRIAL_YIELDS: Schema = {
    **dict.fromkeys(("units", "decided_units", "first_passes", "final_passes"), pl.Int64),
    **{
        f"{name}_yield_{part}": pl.Float64
        for name in ("first_pass", "final")
        for part in ("pct", "low_pct", "high_pct")
    },
}
CRITERION_FAILURES: Schema = {"criterion": pl.String, "failures": pl.Int64}


@dataclass(frozen=True)
class Trial:
    """Every test of some units of one model, and what judges them."""

    records: Records
    order: pl.DataFrame  # test_key and unit, earliest first
    chosen: pl.DataFrame  # test_key and is_short of the tests that stand for the units
    sheets: Mapping[str, pl.DataFrame]  # with the one build's rating, main duty point first, and its curves
    rules: Rules
    histories: pl.DataFrame  # HISTORIES of the pumps and their namesakes, with the stored verdicts
    different_pumps: pl.DataFrame  # PAIRS


def judge_under(trial: Trial, changes: Changes) -> Judged:
    """Judges with the same code as an ingest. Without changes, it gives the verdicts of the present rating."""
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
        raise Refusal(f"No catalogue could hold this rating. {faults['message'][0]}")
    return judge_records(trial.records, {**trial.sheets, "ratings": rating}, trial.rules)


def unit_yields(trial: Trial, judged: Judged) -> pl.DataFrame:
    """One row of `TRIAL_YIELDS`, by the same rules as the stored yields."""
    histories = trial.histories.with_columns(stored_verdict="verdict")
    histories = histories.update(judged.tests.select("test_key", "verdict"), on="test_key")
    histories = histories.with_columns(pl.when(verdict=c("stored_verdict")).then(c("suspect_reason", "suspect_run_id")))
    own = histories.filter(c("unit_key").is_in(trial.order["unit"].implode()))
    placed = places(own.with_columns(pump="unit_key"))
    histories = histories.update(placed.select("test_key", "place"), on="test_key")
    held_to = judged.details.guarantees.join(judged.tests.select("test_key", "judged_by", "grade"), on="test_key")
    held_to = held_to.with_columns(grade=pl.coalesce("grade", "grade_right"))
    terms = terms_of_tests(held_to, judged.details.criteria, trial.rules)
    pumps = (
        own.select("test_key", "unit_key")
        .join(placed.drop("unit_key"), on="test_key")
        .unique("unit_key")
        .join(pump_statuses(histories, trial.different_pumps, lambda _: terms), on="unit_key")
    )
    is_decided = c("is_in_yield") & c("first_verdict").is_in(["pass", "fail"])
    counts = pumps.select(
        units=pl.len(),
        decided_units=is_decided.sum(),
        first_passes=(is_decided & (c("first_verdict") == "pass")).sum(),
        final_passes=(is_decided & (c("final_verdict") == "pass")).sum(),
    )
    return conform(with_yields(counts.cast(pl.Int64)), TRIAL_YIELDS)


def failures_by_criterion(trial: Trial, judged: Judged) -> pl.DataFrame:
    """Rows of `CRITERION_FAILURES`: how many pumps fail each criterion the first time that it is decided."""
    rows = (
        trial.order.join(judged.details.criteria, on="test_key", maintain_order="left")
        .filter(c("outcome") != "inconclusive")
        .unique(["unit", "criterion"], keep="first")
        .group_by("criterion")
        .agg(failures=(c("outcome") == "fail").sum().cast(pl.Int64))
        .sort("criterion")
    )
    return conform(rows, CRITERION_FAILURES)
