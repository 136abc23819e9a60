"""Which passes a rig's error puts in doubt."""

from datetime import datetime

import polars as pl
import pytest

from tests.statistics_lab import add_tests, production, run_statistics, shifted
from transforms.statistics.diagnosis.rigs import RigFault
from transforms.statistics.diagnosis.suspects import rig_errors, suspect_tests

c = pl.col


def fault(offset, has_moved=True):
    return RigFault("R2", "head_dev_pct", offset, datetime(2026, 1, 1), None, ("p",), 9, ("R1",), has_moved, 9.0)


@pytest.mark.parametrize(
    ("head", "limits", "rounding", "error", "margin"),
    [
        (97, (95, 105), None, 3, -1),
        (98.5, (95, 105), None, 3, None),
        (104, (95, 105), None, 3, None),  # the error only takes it away from its nearer limit
        (104, (95, 105), None, -3, -2),
        (104, (95, 105), None, 12, -3),  # and a large one takes it past the other
        (93, (92, None), 0.5, -3, None),
        (94.6, (92, None), 0.5, 3, None),  # 91.6 rounds to 92
        (94.4, (92, None), 0.5, 3, -0.6),
    ],
)
def test_a_pass_is_suspect_if_it_fails_once_the_error_is_taken_out(head, limits, rounding, error, margin):
    low, high = limits
    figures = {"value": head, "pct_of_rated": head, "head_dev_pct": head - 100, "lower_limit": low, "upper_limit": high}
    figures |= {"margin_pct": min(head - low, (high or 999) - head), "rounding_pct": rounding}
    criteria = pl.DataFrame([figures], dict.fromkeys(figures, pl.Float64)).with_columns(
        test_key=1, duty_point=None, criterion=pl.lit("flow_head"), unit=pl.lit("m")
    )
    found = suspect_tests(criteria.join(rig_errors([fault(error)]).head(1), how="cross"))
    assert found["corrected_margin_pct"].to_list() == ([] if margin is None else [pytest.approx(margin)])


def test_of_two_rigs_that_always_differed_either_may_be_wrong():
    errors = rig_errors([fault(2, has_moved=False)]).select("rig", "rig_error_pct").unique().sort("rig")
    assert errors.rows() == [("R1", -2), ("R2", 2)]


@pytest.mark.slow
def test_the_suspects_are_the_pumps_that_truly_fail_and_stay_so_when_the_fault_is_long_past(study):
    tests = shifted(production(1, ("P-1", "P-2", "P-3"), batches=110), -3, True).with_columns(true="head_dev_pct")
    tests = shifted(tests, 3, c("number").is_between(29, 40), c("rig") == "R2")
    early = tests.filter(c("number") <= 40)
    draft = study(early)
    suspects = draft.frame("FROM units WHERE status = 'suspect'")["test_key"]
    hidden = early.with_row_index().filter(c("head_dev_pct") > -5)
    assert (
        set(hidden.filter(c("true") < -5.3)["index"]) < set(suspects) <= set(hidden.filter(c("true") < -4.7)["index"])
    )
    assert draft.value("SELECT min(reason) FROM suspect_tests").startswith("Rig R2 reads head ")
    add_tests(draft, tests.filter(c("number") > 40))
    run_statistics(draft, run_id=2)
    assert draft.rows("SELECT count(*), max(first_run_id) FROM suspect_tests") == [(len(suspects), 1)]
