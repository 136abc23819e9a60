import polars as pl
import pytest
from pydantic import ValidationError
from scipy.stats import binomtest

from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.lot_plans import accepted_pct, plan_in_force, step_for, tabled_plan
from transforms.statistics.yields import most_defective_pct, with_lot_decisions, with_yields

PLAN = BatchRules(
    sampling_plan=[
        {"lot_size_up_to": 500, "sample_size": 8, "acceptance_number": 1},
        {"lot_size_up_to": 50, "sample_size": 3, "acceptance_number": 0},
    ]
).sampling_plan


@pytest.mark.parametrize(("passes", "units"), [(0, 1), (1, 1), (7, 11), (20, 20), (990, 1000)])
def test_intervals_and_bounds_agree_with_scipy(passes, units):
    row = with_yields(pl.DataFrame({"decided_units": units, "first_passes": passes, "final_passes": units}))
    wilson = binomtest(passes, units).proportion_ci(method="wilson")
    assert row.select("^first_pass_yield.*$").row(0) == pytest.approx([100 * e for e in (passes / units, *wilson)])
    exact = binomtest(units - passes, units, alternative="less").proportion_ci().high
    assert most_defective_pct(pl.Series([units - passes]), pl.Series([units]))[0] == pytest.approx(100 * exact)


def test_no_decided_unit_gives_no_yield_and_no_bound():
    row = with_yields(pl.DataFrame({"decided_units": 0, "first_passes": 0, "final_passes": 0}))
    assert set(with_lot_decisions(row, ()).select("^.*_pct$").row(0)) == {None}


@pytest.mark.parametrize(
    ("lot_size", "units", "failure_places", "decision"),
    [
        (50, 3, None, "accept"),
        (50, 3, [3], "reject"),
        (50, 1, [1], "reject"),
        (50, 2, None, "incomplete"),
        (50, 4, [4], "accept"),
        (50, 6, [4, 6], "reject"),
        (10, 10, [6, 7, 8, 9, 10], "reject"),
        (2, 2, None, "accept"),
        (51, 8, [2], "accept"),
        (51, 8, [2, 8], "reject"),
        (501, 8, None, "outside plan"),
        (None, 8, None, "no lot size"),
    ],
)
def test_lot_decisions(lot_size, units, failure_places, decision):
    assert decided(lot_size, units, failure_places) == decision


def decided(lot_size, units, failure_places=None, plan=PLAN, **changes):
    batch = {"lot_size": lot_size, "decided_units": units, "first_passes": units - len(failure_places or ())}
    batch |= {"failure_places": failure_places, "undecided_units": 0, "unrated_units": 0, "grouped_by": "batch"}
    batch |= {"failed_units": 0, "suspect_units": 0, "set_aside_tests": 0}
    types = {"lot_size": pl.Int64, "failure_places": pl.List(pl.Int64)}
    return with_lot_decisions(pl.DataFrame([batch | changes], schema_overrides=types), plan)["lot_decision"][0]


def test_a_pump_that_fails_after_its_pass_counts_against_its_lot():
    assert decided(50, 3, failed_units=1) == "reject"


def test_no_lot_is_accepted_over_a_unit_without_a_verdict_and_a_day_is_no_lot():
    assert decided(50, 9, undecided_units=1) == decided(50, 9, unrated_units=1) == "incomplete"
    assert decided(50, 9, [1], undecided_units=1) == "reject"
    assert decided(50, 9, grouped_by="day") is None


@pytest.mark.parametrize(
    ("lot_size", "level", "aql_pct", "plan"),
    [
        (3201, "II", 1.5, (200, 7)),
        (10_000, "II", 1.5, (200, 7)),
        (3200, "II", 1.5, (125, 5)),
        (100, "II", 2.5, (20, 1)),
        (8, "III", 10, (5, 1)),
        (600_000, "III", 0.4, (2000, 14)),
        (600_000, "S-1", 4.0, (13, 1)),
    ],
)
def test_plans_by_level_and_aql(lot_size, level, aql_pct, plan):
    step = step_for(tabled_plan(level, aql_pct), lot_size)
    assert (step.sample_size, step.acceptance_number) == plan


def test_the_risk_of_a_plan():
    assert [accepted_pct(200, 7, share) for share in (1.5, 4, 6)] == pytest.approx([98.87, 45.01, 8.29], abs=0.005)
    assert accepted_pct(20, 1, 10) == pytest.approx(39, abs=0.5)


def test_a_small_lot_is_tested_whole_and_the_labs_own_lines_come_first():
    tabled = plan_in_force(BatchRules(aql_pct=0.4))
    assert [decided(10, units, plan=tabled) for units in (9, 10)] == ["incomplete", "accept"]
    both = plan_in_force(BatchRules(aql_pct=1.5, sampling_plan=PLAN))
    assert [step_for(both, size).sample_size for size in (500, 501)] == [8, 80]


@pytest.mark.parametrize(
    ("lot_size", "failure_places", "decision"), [(1, [1], "reject"), (2, [2], "reject"), (4, [1], "accept")]
)
def test_a_lot_smaller_than_its_sample_is_rejected_by_the_plans_share_of_failures(lot_size, failure_places, decision):
    """At AQL 10, two failures of five reject."""
    assert decided(lot_size, lot_size, failure_places, plan_in_force(BatchRules(aql_pct=10))) == decision


def test_a_plan_that_cannot_reject_or_is_ambiguous_is_refused():
    step = {"lot_size_up_to": 9, "sample_size": 2, "acceptance_number": 1}
    with pytest.raises(ValidationError, match="less than sample_size"):
        BatchRules(sampling_plan=[{**step, "acceptance_number": 2}])
    with pytest.raises(ValidationError, match="same lot_size_up_to"):
        BatchRules(sampling_plan=[step, step])
