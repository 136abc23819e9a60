"""Faults planted in stable lines, and what is said about them."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from pipelines.demo import BAD_LOT, DRIFT, MODELS, RIG_BIAS
from pipelines.demo.production import runs_of
from tests.statistics_lab import START, production, shifted, told

pytestmark = pytest.mark.slow
c = pl.col
LATE = c("number") > 32
THREE = ("P-1", "P-2", "P-3")


def main_change(draft):
    return draft.frame("FROM changes WHERE metric = 'head_dev_pct' ORDER BY strength DESC").row(0, named=True)


def test_stable_lines_need_no_attention(study):
    assert told(study(production(0, [f"P-{n}" for n in range(15)], batches=60))) == []


def test_a_shift_is_dated_and_sized_and_gets_no_forecast(study):
    draft = study(shifted(production(1), -2.5, LATE))
    change = main_change(draft)
    assert (change["shape"], change["first_batch"], change["batches_left"]) == ("shift", "B33", None)
    assert change["size"] == pytest.approx(-2.5, abs=0.35)
    (story,) = told(draft)
    assert story["cause"] is None
    assert "No single operator, rig or supplier explains it" in story["detail"]


def test_a_drift_is_dated_and_its_forecast_holds_the_truth(study):
    """From batch 25 it loses 0.2 % a batch, so after batch 40 there are 9 left to the limit of 5 %."""
    change = main_change(study(shifted(production(2), -0.2 * (c("number") - 24), c("number") > 24)))
    assert change["shape"] == "drift"
    assert change["first_batch_no"] == pytest.approx(25, abs=2)
    assert change["slope"] == pytest.approx(-0.2, abs=0.04)
    assert change["batches_left_low"] < 9 < change["batches_left_high"] < 16


def test_a_drift_that_has_levelled_off_gets_no_forecast(study):
    ramp = (-0.25 * (c("number") - 22)).clip(-3.5, 0)
    draft = study(shifted(production(3, batches=44, units=20), ramp, pl.lit(True)))
    assert main_change(draft)["batches_left"] is None
    assert "At this rate" not in told(draft)[0]["detail"]


@pytest.mark.parametrize(("factor", "level"), [("supplier", "B"), ("operator", "O2"), ("rig", "R1")])
def test_the_attribute_behind_a_shift_ranks_first(study, factor, level):
    draft = study(shifted(production(4), -4, LATE, c(factor) == level))
    (story,) = told(draft)
    assert story["cause"] == f"{factor} {level}"
    causes = draft.frame("FROM causes WHERE change = ? ORDER BY rank", [main_change(draft)["change"]])
    assert causes["verdict"].to_list() == ["cause", "no", "no"]
    assert causes["explained_pct"][0] > 80


def test_attributes_that_go_together_are_not_told_apart(study):
    tests = production(5).with_columns(operator="O" + c("supplier"))
    (story,) = told(study(shifted(tests, -4, LATE, c("supplier") == "B")))
    assert story["cause"] == "supplier B or operator OB"
    assert "cannot tell supplier and operator apart" in story["detail"]


def test_a_new_supplier_for_whole_batches_only_coincides(study):
    tests = production(6).with_columns(supplier=pl.when(LATE).then(pl.lit("C")).otherwise("supplier"))
    (story,) = told(study(shifted(tests, -3, LATE)))
    assert story["cause"] == "began with supplier C"
    assert "cannot be told apart" in story["detail"]


def test_a_supplier_of_every_other_batch_is_found(study):
    tests = production(7).with_columns(supplier=pl.format("S{}", c("number") % 2))
    (story,) = told(study(shifted(tests, -3, c("number") > 28, c("supplier") == "S0")))
    assert story["cause"] == "supplier S0"


def test_a_difference_that_was_always_there_is_not_blamed_for_a_shift(study):
    tests = shifted(shifted(production(8), -1.5, c("supplier") == "B"), -2, LATE)
    assert [story["cause"] for story in told(study(tests))] == [None]


def test_a_supplier_that_comes_back_to_the_others_has_not_shifted_away(study):
    draft = study(shifted(production(8), -3, c("supplier") == "B", c("number") < 25))
    assert draft.rows("SELECT size FROM standing_differences WHERE first_batch IS NOT NULL") == []


def test_one_wild_unit_does_not_convict_its_operator(study):
    tests = production(9)
    draft = study(shifted(tests, -30, pl.int_range(pl.len()) == tests.height - 1))
    assert [story["cause"] for story in told(draft)] == [None]


def test_an_operator_who_only_scatters_is_found(study):
    tests = production(10, units=20)
    stories = told(study(shifted(tests, 3 * c("head_dev_pct"), LATE, c("operator") == "O3")))
    assert {story["cause"] for story in stories} == {"operator O3"}


@pytest.mark.parametrize(
    "rig",
    [c("rig"), pl.format("R{}", 1 + c("number") % 2), pl.format("R{}", 1 + c("number") % 3)],
    ids=["mixed batches", "whole batches", "three rigs"],
)
def test_a_rig_that_reads_high_across_models_takes_the_blame(study, rig):
    tests = production(11, THREE).with_columns(rig=rig)
    draft = study(shifted(tests, 2.5, c("number") > 28, c("rig") == "R2"))
    (story,) = told(draft)
    assert (story["rig"], story["model"]) == ("R2", None)
    assert float(story["headline"].split()[4]) == pytest.approx(2.5, abs=0.3)
    assert abs(story["since"] - START - timedelta(weeks=30)) <= timedelta(weeks=1)
    late = "SELECT DISTINCT cause FROM signals WHERE direction = 'high' AND batch > 'B30' AND length(batch) = 3"
    assert draft.rows(late) == [("rig R2",)]


def test_a_rig_with_models_of_its_own_is_named_with_a_caveat(study):
    tests = production(12, (*THREE, "P-4")).with_columns(rig=pl.format("R{}", 1 + (c("model") > "P-2")))
    (story,) = told(study(shifted(tests, 2, LATE, c("rig") == "R2")))
    assert story["rig"] == "R2"
    assert "cannot be ruled out" in story["detail"]


def test_two_rigs_that_always_differed_do_not_show_which_is_right(study):
    (story,) = told(study(shifted(production(13, THREE), 2, c("rig") == "R2")))
    assert sorted(story["cause"].split(" or ")) == ["rig R1", "rig R2"]


def test_a_rig_that_was_mended_is_past(study):
    draft = study(shifted(production(14, THREE, batches=50), 3, c("number").is_between(25, 34), c("rig") == "R2"))
    assert told(draft) == []
    assert [story["rig"] for story in told(draft, "past")] == ["R2"]


def test_a_faulty_rig_does_not_hide_a_models_own_fault(study):
    tests = shifted(production(15, (*THREE, "P-4")), 2, c("number") > 26, c("rig") == "R2")
    stories = told(study(shifted(tests, -8, c("number") > 37, c("model") == "P-1", c("supplier") == "B")))
    assert [story["cause"] for story in stories] == ["supplier B", "rig R2"]


def test_a_drift_that_a_high_rig_masks_is_not_laid_on_the_sound_rig(study):
    tests = shifted(production(1, (*THREE, "P-4")), 2.5, c("number") > 28, c("rig") == "R2")
    stories = told(study(shifted(tests, -0.2 * (c("number") - 22), c("number") > 22, c("model") == "P-1")))
    rig, drift = sorted(stories, key=lambda story: story["rig"] is None)
    assert (rig["cause"], drift["model"], drift["cause"]) == ("rig R2", "P-1", None)
    assert "The error of rig R2 is in these figures too." in drift["detail"]


def test_a_shift_on_top_of_a_rigs_error_is_still_the_models_own(study):
    tests = shifted(production(20, (*THREE, "P-4")), -3, LATE, c("rig") == "R2")
    stories = told(study(shifted(tests, -1.8, LATE, c("model") == "P-1")))
    assert {story["model"] or story["rig"] for story in stories} == {"P-1", "R2"}


def test_two_faults_of_two_models_are_not_laid_on_their_one_rig(study):
    tests = production(16, THREE[:2]).with_columns(rig=pl.lit("R1"))
    tests = shifted(tests, -0.2 * (c("number") - 24), c("number") > 24, c("model") == "P-1")
    stories = told(study(shifted(tests, -7, c("number") > 36, c("model") == "P-2", c("supplier") == "B")))
    assert [(story["model"], story["cause"]) for story in stories] == [("P-2", "supplier B"), ("P-1", None)]


def test_a_standing_difference_is_told_with_the_yield_that_it_costs(study):
    tests = shifted(production(21), -4.5, c("supplier") == "B")
    (story,) = told(study(tests))
    assert story["headline"].startswith("P-1: head has always been 4.")
    assert (story["cause"], story["kind"]) == ("supplier B", "standing")
    assert f"costs the model {100 * (tests['head_dev_pct'] < -5).mean():.1f} points of yield" in story["detail"]


def test_a_number_behind_a_shift_is_named_with_its_slope(study):
    clearance_mm = pl.Series(np.random.default_rng(0).normal(0.3, 0.05, 320)) + 0.1 * LATE
    tests = production(22).with_columns(clearance=pl.format("{} mm", clearance_mm.round(3)))
    draft = study(shifted(tests, -30 * (clearance_mm - 0.3), True), ("supplier", "clearance"))
    (story,) = told(draft)
    assert story["cause"] == "clearance"
    assert "for each 0.1 mm more clearance" in story["detail"]
    assert draft.value("SELECT slope FROM causes WHERE verdict = 'cause'") == pytest.approx(-30, abs=4)


def test_a_rig_that_alone_tests_a_suppliers_parts_cannot_be_told_from_the_supplier(study):
    tests = production(23, THREE).with_columns(supplier=c("rig").replace({"R1": "A", "R2": "B"}))
    (story,) = told(study(shifted(tests, -3, LATE, c("supplier") == "B")))
    assert story["cause"] == "rig R2 or supplier B"


def test_a_forms_own_result_is_no_cause(study):
    tests = shifted(production(24), -4, LATE, c("supplier") == "B")
    tests = tests.with_columns(final_result=c("head_dev_pct") > -2.5, total_head=c("head_dev_pct").round(2))
    (story,) = told(study(tests, ("supplier", "final_result", "total_head")))
    assert story["cause"] == "supplier B"


def test_a_young_model_that_fails_needs_attention_without_limits(study):
    draft = study(shifted(production(17, batches=3), -9, c("supplier") == "B"))
    assert [story["headline"] for story in told(draft)] == ["P-1: first-pass yield is only 50 %"]


def test_missing_values_are_left_out_and_never_counted_as_zero(study):
    gaps = pl.when(c("rig") == "R1").then(3.0).when(c("supplier") == "A").then(float("nan"))
    tests = production(18).with_columns(head_dev_pct=pl.when(c("number") != 5).then(gaps))
    assert study(tests).rows("SELECT count(*), min(units), max(units), min(mean) FROM batch_metrics") == [(39, 4, 4, 3)]


def test_capability_is_against_the_models_own_limits_and_absent_without_scatter(study):
    tests = production(19, batches=25)
    row = study(tests).frame("FROM capability").row(0, named=True)
    assert (row["lower_tolerance"], row["upper_tolerance"], row["units"]) == (-5, 5, 200)
    assert row["pp"] == pytest.approx(10 / 6 / tests["head_dev_pct"].std())
    # Chi-square with 199 degrees of freedom has 2.5 % below 161.83 and above 239.96.
    assert [row["pp_low"], row["pp_high"]] == pytest.approx(
        row["pp"] * np.sqrt(np.array([161.83, 239.96]) / 199), rel=1e-4
    )
    assert study(tests.with_columns(head_dev_pct=1.0)).rows("SELECT cp, cpk, ppk FROM capability") == [(None,) * 3]


@pytest.mark.parametrize("seed", range(1, 4))
def test_the_demos_stories_are_found_for_other_seeds(study, seed):
    rng = np.random.default_rng(seed)
    tests = pl.DataFrame(
        {
            **{name: getattr(run, name) for name in ("serial", "batch", "rig", "supplier", "lot", "operator", "mould")},
            "model": model.name,
            "tested_at": START - timedelta(days=run.days_ago, minutes=-run.minute),
            "head_dev_pct": run.head_pct + run.gauge_error_pct - model.head_pct[0],
            "efficiency_dev_pct": run.efficiency_pct + run.gauge_error_pct,
        }
        for model in MODELS
        for run in runs_of(model, rng, 1)
    )
    lot, rig, drift = told(study(tests, ("supplier", "lot", "operator", "mould")))
    assert lot["model"] == BAD_LOT.model
    assert BAD_LOT.lot in lot["cause"]
    assert rig["rig"] == RIG_BIAS.rig
    assert drift["headline"] == f"{DRIFT.model}: head is drifting down"
