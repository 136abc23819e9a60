"""What must not raise an alarm or be blamed, and what must be said where the data cannot tell."""

import numpy as np
import polars as pl
import pytest

from tests.statistics_lab import production, shifted, told, with_short_tests
from transforms.statistics.diagnosis import wording

pytestmark = pytest.mark.slow
c = pl.col
LATE, ROW = c("number") > 28, pl.int_range(pl.len())


def of(*models):
    return c("model").is_in(models)


def by_model(draft):
    """The open stories of each model."""
    return draft.frame("FROM stories WHERE state IN ('act', 'watch') ORDER BY rank").partition_by("model", as_dict=True)


def test_a_test_plan_calls_for_no_action_and_blames_nobody_but_hides_no_large_loss(study):
    tests = production(11, ("line", "operator", "new operator", "loss"), units=12).drop("rig")
    tests = tests.with_columns(operator=pl.when(of("new operator"), LATE).then(pl.lit("O9")).otherwise("operator"))
    is_short = pl.when(of("operator")).then(c("operator") == "O2").otherwise(LATE)
    tests = shifted(shifted(with_short_tests(tests, is_short), -1.5, is_short), -4, of("loss"), LATE)
    stories = by_model(study(tests.with_columns(rig=pl.lit(None, pl.String))))
    for model in ("line", "operator", "new operator"):
        assert set(stories[model,]["state"]) == {"watch"}
        assert stories[model,]["cause"][0].startswith("test plan")
        assert "needs no action" in stories[model,]["detail"][0]
        assert not stories[model,]["detail"].str.contains("operator O").any()
    assert stories["loss",]["state"][0] == "act"


@pytest.mark.parametrize(("failed", "is_excused"), [(1, True), (12, False)])
def test_a_test_plan_is_no_excuse_where_many_pumps_fail(failed, is_excused):
    change = {"metric": "flow_dev_pct", "units": 32, "failed_units": failed}
    cause = {"factor": "test_plan", "support": "cause", "size": -9.6, "rivals": None}
    assert wording.is_by_plan(change, [cause]) == is_excused


def test_a_changed_mix_of_stages_or_trims_and_a_new_test_speed_are_named(study):
    tests = production(12, ("stages", "trim", "speed")).with_columns(rig=pl.lit(None, pl.String))
    is_other = LATE & (of("speed") | (ROW % 3 > 0))
    slip = pl.Series(np.random.default_rng(0).uniform(0.997, 1.003, tests.height))
    tests = shifted(tests, -3, is_other).with_columns(
        stages=pl.when(of("stages") & is_other).then(3.0).otherwise(6.0),
        impeller_mm=pl.when(of("trim") & is_other).then(180.0).otherwise(200.0),
        speed_rpm=pl.when(of("speed") & is_other).then(1450.0).otherwise(2900.0) * slip,
        corrected_flow_m3h=pl.lit([100.0]),
    )
    assert {story["model"]: story["cause"] for story in told(study(tests))} == {
        "stages": "stages 3",
        "trim": "impeller diameter 180 mm",
        "speed": "began with test speed 1450 rpm",
    }


def test_a_cause_needs_enough_pumps_and_more_than_two_extreme_ones(study):
    """In the last batch of 16, the pumps of one level are 8 % low, or only two of them are 40 % low."""
    cases = {
        "two by a person": ("operator", 2, 2, -40),
        "five by a person": ("operator", 5, 5, -8),
        "ten by a person": ("operator", 10, 10, -8),
        "five of a supplier": ("supplier", 5, 5, -8),
        "two of a supplier's nine": ("supplier", 9, 2, -40),
    }
    tests = production(13, tuple(cases), batches=25, units=16).with_columns(rig=pl.lit(None, pl.String))
    for model, (factor, members, low, size) in cases.items():
        is_last = of(model) & (c("number") == 25)
        tests = tests.with_columns(
            pl.when(is_last, members > ROW % 16).then(pl.lit("X")).otherwise(factor).alias(factor)
        )
        tests = shifted(tests, size, is_last, low > ROW % 16)
    stories = told(study(tests))
    assert {story["model"] for story in stories} == set(cases)
    named = {story["model"]: story["cause"] for story in stories if " X" in story["headline"] + story["detail"]}
    assert named == {"ten by a person": "operator X", "five of a supplier": "supplier X"}


def test_a_rig_has_one_start_and_a_model_that_only_it_tests_is_not_called_stable(study):
    tests = production(14, ("P-1", "P-2", "P-3", "new")).filter(~of("new") | LATE)
    tests = tests.with_columns(rig=pl.when(of("new")).then(pl.lit("R2")).otherwise("rig"))
    draft = study(shifted(tests, 3, LATE, c("rig") == "R2"))
    (story,) = told(draft)
    changes = draft.frame("SELECT DISTINCT first_tested_at, part_of FROM changes WHERE faulty_rig = 'R2'")
    assert changes.rows() == [(story["since"], story["headline"])]
    assert draft.rows("SELECT model, summary FROM model_states WHERE state <> 'rig'") == [
        ("new", "new: cannot tell whether it has changed, as only rig R2 tested it")
    ]


def test_a_model_whose_latest_tests_are_too_uncertain_to_chart_is_not_called_stable(study):
    tests = production(17, ("P-1", "P-2"))
    draft = study(tests.with_columns(off_duty_uncertainty_pct=pl.when(of("P-2"), LATE).then(4.0).otherwise(0.0)))
    assert draft.rows("SELECT summary FROM model_states ORDER BY model") == [
        ("No change found",),
        ("P-2: cannot tell whether it has changed, as its latest tests are in doubt",),
    ]


def test_results_that_gather_just_inside_the_limit_get_a_note(study):
    rng = np.random.default_rng(15)
    honest = [f"P-{n}" for n in range(12)]
    tests = production(15, ("gathered", *honest), batches=25, units=6).with_columns(rig=pl.lit(None, pl.String))
    head = c("head_dev_pct") * 1.5 - 4 + (ROW // 150) / 4
    inside = pl.Series(rng.uniform(-5, -4.4, tests.height))
    draft = study(tests.with_columns(head_dev_pct=pl.when(of("gathered"), head < -4.4).then(inside).otherwise(head)))
    (note,) = draft.frame("FROM stories WHERE kind = 'gathering'").to_dicts()
    assert (note["headline"], note["state"]) == ("gathered: results gather just inside the limit", "watch")
    assert note["cause"] is None


@pytest.mark.parametrize(
    ("order", "state", "way"),
    [(None, "too few", None), ("No such column", "too few", None), ("rows", "act", "low"), ("Test No", "act", "high")],
)
def test_rows_are_no_time_unless_the_lab_says_so(study, order, state, way):
    """The file has its latest test first."""
    tests = shifted(production(16, batches=50, units=6), -4, c("number") > 25)
    tests = tests.drop("batch", "tested_at").with_columns(test_no=pl.format("T-{}", 300 - ROW))
    draft = study(tests, ("test_no",), undated_order=order)
    assert draft.value("SELECT state FROM model_states") == state
    assert draft.value("SELECT min(direction) FROM changes WHERE is_clear AND metric = 'head_dev_pct'") == way
