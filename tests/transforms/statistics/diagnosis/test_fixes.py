"""Whether a fix worked, on lines whose truth is known."""

from datetime import timedelta

import polars as pl
import pytest

from tests.statistics_lab import START, add_sheet, production, shifted
from tests.transforms.statistics.diagnosis.rates import FAULT_PCT, first_answer, line, moved, watch
from transforms.statistics.diagnosis.fixes import EARLY, FAILED, WORKED, outcome_of_gap, outcome_of_poor_yield
from transforms.statistics.diagnosis.sides import HEAD, with_value
from transforms.statistics.metrics import YIELD
from warehouse.queries.fixes import all_fixes

c = pl.col


@pytest.mark.parametrize(("left_pct", "verdict"), [(0.0, WORKED), (FAULT_PCT / 2, FAILED), (FAULT_PCT, FAILED)])
def test_the_first_answer_is_the_true_one(left_pct, verdict):
    assert sum(first_answer(seed, left_pct).verdict == verdict for seed in range(12)) >= 11


def test_good_pumps_in_two_batches_are_no_proof():
    outcomes = list(watch(1, 0.0, most_batches=2))
    assert [(each.verdict, each.pumps) for each in outcomes] == [(EARLY, 0), (EARLY, 8), (EARLY, 16)]
    assert outcomes[0].more_pumps > outcomes[2].more_pumps > 0


def test_a_fault_that_has_just_come_back_is_not_called_fixed():
    is_faulty = c("number").is_between(20, 24) | (c("number") >= 52)
    pumps = with_value(moved(line(2, 55), FAULT_PCT, is_faulty), HEAD).with_columns(is_own=c("number") >= 20)
    before, after = pumps.filter(c("number") < 25), pumps.filter(~c("number").is_between(20, 24))
    assert outcome_of_gap(before, after.filter(c("number") < 52), HEAD).verdict == WORKED
    assert outcome_of_gap(before, after, HEAD).verdict != WORKED


@pytest.mark.parametrize(("pumps", "failing", "verdict"), [(56, 0, EARLY), (64, 0, WORKED), (80, 2, FAILED)])
def test_a_poor_yield_must_be_shown_to_be_above_90_pct(pumps, failing, verdict):
    # With no failure, Wilson's lower end at 99 % is n/(n + 6.63): 89.4 % for 56 pumps, and 90.6 % for 64.
    rows = with_value(line(3), YIELD).with_columns(value=100.0 * (c("test_key") % 8 >= failing))
    assert outcome_of_poor_yield(rows.with_columns(value=50.0), rows.head(pumps)).verdict == verdict


@pytest.mark.slow
def test_actions_on_a_model_a_rig_and_a_supplier_are_watched_from_their_day(study):
    in_fault = c("number").is_between(26, 33)
    tests = production(1, ("P-1", "P-2", "P-3", "P-4"), batches=45)
    tests = shifted(tests, 3, c("rig") == "R2", in_fault)
    tests = shifted(tests, -3, c("model") == "P-1", c("number") > 36)
    tests = shifted(tests, -3, c("model") == "P-2", c("supplier") == "B", c("number") <= 33)
    draft = study(tests)
    rows = [(None, None, "rig R2", 33), ("P-1", "p-1", "head low", 40), ("P-2", "p-2", "supplier B", 33)]
    actions = pl.DataFrame(rows, ["model", "model_key", "alarm", "number"], orient="row").with_columns(
        decision=pl.lit("dealt with"),
        decided_at=START + timedelta(weeks=50),
        baseline_since=START + timedelta(weeks=1) * c("number"),
    )
    add_sheet(draft, "decisions", actions)
    found = {fix.alarm: fix.outcome for fix in all_fixes(draft)}
    assert {alarm: each.verdict for alarm, each in found.items()} == {
        "rig R2": WORKED,
        "head low": FAILED,
        "supplier B": WORKED,
    }
    assert (found["rig R2"].fault, found["rig R2"].pumps) == (pytest.approx(3, abs=0.5), 4 * 12 * 4)
    assert (found["head low"].left, found["head low"].pumps) == (pytest.approx(-3, abs=0.6), 5 * 8)
