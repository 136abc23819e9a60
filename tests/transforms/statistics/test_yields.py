import polars as pl
import pytest
from pydantic import ValidationError
from scipy.stats import binomtest

from transforms.statistics.batch_rules import BatchRules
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
        (2, 2, None, "accept"),
        (51, 8, [2], "accept"),
        (51, 8, [2, 8], "reject"),
        (501, 8, None, "outside plan"),
        (None, 8, None, "no lot size"),
    ],
)
def test_lot_decisions(lot_size, units, failure_places, decision):
    batch = pl.DataFrame(
        [(lot_size, units, units - len(failure_places or ()), failure_places)],
        {
            **dict.fromkeys(("lot_size", "decided_units", "first_passes"), pl.Int64),
            "failure_places": pl.List(pl.Int64),
        },
        orient="row",
    )
    assert with_lot_decisions(batch, PLAN)["lot_decision"][0] == decision


def test_a_plan_that_cannot_reject_or_is_ambiguous_is_refused():
    step = {"lot_size_up_to": 9, "sample_size": 2, "acceptance_number": 1}
    with pytest.raises(ValidationError, match="less than sample_size"):
        BatchRules(sampling_plan=[{**step, "acceptance_number": 2}])
    with pytest.raises(ValidationError, match="same lot_size_up_to"):
        BatchRules(sampling_plan=[step, step])
