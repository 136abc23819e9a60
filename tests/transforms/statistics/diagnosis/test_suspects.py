"""Which verdicts a rig's error puts in doubt."""

from datetime import datetime

import polars as pl
import pytest

from tests.statistics_lab import add_tests, production, run_statistics, shifted
from transforms.pumps.status import QUESTIONS
from transforms.statistics.diagnosis.rigs import RigFault
from transforms.statistics.diagnosis.suspects import rig_errors, suspect_tests
from warehouse.queries.news import undecided_counts
from warehouse.queries.worklist import open_units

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
        test_key=1,
        duty_point=None,
        criterion=pl.lit("flow_head"),
        unit=pl.lit("m"),
        verdict=pl.lit("pass"),
        outcome=pl.lit("pass"),
    )
    found = suspect_tests(criteria.join(rig_errors([fault(error)]).head(1), how="cross"))
    assert found["corrected_margin_pct"].to_list() == ([] if margin is None else [pytest.approx(margin)])


@pytest.mark.parametrize(
    ("head", "limits", "error", "fails_on_more", "margin"),
    [
        (93, (95, 105), -4, False, 2),
        (93, (95, 105), -4, True, None),  # the rig does not explain the other criterion
        (88, (95, 105), -4, False, None),
        (90.5, (95, 105), -4, False, -0.5),  # the error is known to ± 3·4/9
        (94.9, (95, 105), 0.6, False, None),  # the rig flatters it
        (107, (95, 105), 4, False, 2),
        (107, (None, 105), -4, False, None),
        (90, (92, None), -4, False, 2),
    ],
)
def test_a_fail_is_in_doubt_if_the_error_explains_all_that_failed(head, limits, error, fails_on_more, margin):
    low, high = limits
    figures = {"value": head, "pct_of_rated": head, "head_dev_pct": head - 100, "lower_limit": low, "upper_limit": high}
    figures |= {"margin_pct": min(head - (low or 0), (high or 999) - head), "rounding_pct": None}
    failed = pl.DataFrame([figures], dict.fromkeys(figures, pl.Float64)).with_columns(
        test_key=1, duty_point=None, unit=pl.lit("m"), verdict=pl.lit("fail"), outcome=pl.lit("fail")
    )
    rows = [failed.with_columns(criterion=pl.lit("flow_head")).join(rig_errors([fault(error)]).head(1), how="cross")]
    if fails_on_more:
        rows.append(failed.with_columns(criterion=pl.lit("npsh3")))
    found = suspect_tests(pl.concat(rows, how="diagonal"))
    assert found["corrected_margin_pct"].to_list() == ([] if margin is None else [pytest.approx(margin)])


@pytest.mark.slow
def test_a_rig_that_reads_low_condemns_no_good_pump_and_makes_none_conform(study):
    tests = shifted(production(2, ("P-1", "P-2", "P-3")), -1.5, True)
    tests = shifted(tests, -9, pl.int_range(pl.len()) % 100 == 99).with_columns(true="head_dev_pct")
    tests = shifted(tests, -4, c("number") > 28, c("rig") == "R2").with_row_index("key")
    draft = study(tests.drop("key"))
    pumps = draft.frame("FROM units").join(tests, left_on="test_key", right_on="key").filter(first_verdict="fail")
    good, bad = pumps.filter(c("true") > -5), pumps.filter(c("true") < -6)
    assert good.height > 50 and set(good["status"]) == {"undecided"}
    assert good["status_reason"].str.contains("Rig R2 reads head .* low.* on a good rig").all()
    assert set(bad["status"]) == {"failed"} and set(pumps["status"]) == {"failed", "undecided"}
    assert undecided_counts(draft) == {"failed on faulty rig": pumps.filter(status="undecided").height}
    assert set(good["test_key"]) <= set(open_units(draft, "undecided", None, but_for=tuple(QUESTIONS))["test_key"])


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
