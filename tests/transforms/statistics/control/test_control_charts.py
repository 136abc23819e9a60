from datetime import timedelta
from statistics import fmean, stdev

import numpy as np
import polars as pl
import pytest

from tests.transforms.statistics.lines import START, alarmed, chart_of, one_line, simulated, yield_chart_of
from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.control.alarms import RULE_WORDS, yield_alarms
from transforms.statistics.control.constants import c4, d2, d3
from transforms.statistics.control.phases import with_baseline_numbers

c = pl.col
TEXTBOOK = BatchRules(limits="textbook", rules=tuple(RULE_WORDS))


def batch_at(z):
    """Four units with a standard deviation of 2, so that a mean is its own z."""
    return [z + side * 3**0.5 for side in (-1, -1, 1, 1)]


def after_baseline(*zs):
    """The baseline is centred on 0, and breaks no rule."""
    return one_line([batch_at(z) for z in (*[0.2, 1.1, -0.2, -1.1] * 4, 1.1, -1.1, 0, 0, *zs)])


def test_constants_are_those_of_the_tables():
    assert [c4(2), c4(5), c4(25)] == pytest.approx([0.7979, 0.9400, 0.9896], abs=5e-5)
    assert [d2(2), d2(5), d2(25)] == pytest.approx([2 / np.pi**0.5, 2.326, 3.931], abs=5e-4)
    assert [d3(2), d3(5), d3(25)] == pytest.approx([(2 - 4 / np.pi) ** 0.5, 0.864, 0.708], abs=5e-4)


@pytest.mark.parametrize(
    ("rule", "zs"),
    [
        ("limit", [2.99, -3.01]),
        ("run", [0.3] * 9),
        ("trend", [-0.5, -0.4, -0.2, 0.1, 0.2, 0.3]),
        ("zigzag", [0.5, -0.5] * 6 + [0.5]),
        ("two_of_three", [2.1, 0, 2.1]),
        ("four_of_five", [0, -1.1, -1.1, 0, -1.1, -1.1]),
        ("hugging", [0.5] * 13),
        ("mixture", [1.5, 1.5, -1.5, -1.5] * 2),
    ],
)
def test_each_of_nelsons_rules_fires_on_the_batch_that_completes_it(rule, zs):
    assert alarmed(after_baseline(*zs), TEXTBOOK, rule=rule) == [20 + len(zs)]


def test_only_the_chosen_rules_fire():
    assert alarmed(after_baseline(9), BatchRules(rules=("run",))) == []
    assert alarmed(after_baseline(9), BatchRules(rules=())) == []


def test_two_of_three_does_not_count_opposite_sides():
    assert alarmed(after_baseline(2.5, -2.5, 0), TEXTBOOK, rule="two_of_three") == []


def test_zones_are_those_of_the_mean_and_not_of_single_units():
    """A mean of 2.1 is about one sigma of a unit, but over two of a mean of four."""
    assert chart_of(after_baseline(2.1), TEXTBOOK)["z"][-1] == pytest.approx(2.1)


def test_a_batch_of_one_has_its_own_limits_and_no_spread():
    batches = one_line([batch_at(0)] * 20 + [[5.9], [6.1]])
    row = chart_of(batches, TEXTBOOK).row(-1, named=True)
    assert (row["upper_limit"], row["spread"], row["spread_upper_limit"]) == (pytest.approx(6), None, None)
    assert alarmed(batches, TEXTBOOK, rule="limit") == [22]


def test_a_batch_of_one_in_the_baseline_leaves_sigma_alone():
    assert chart_of(one_line([[0.5]] + [batch_at(0)] * 19), TEXTBOOK)["sigma_within"][0] == pytest.approx(2)


def test_the_centre_weighs_batches_by_their_units():
    batches = [[1.0, 2.0, 3.0] * 3, [10.0]]
    centre = chart_of(one_line(batches), BatchRules(limits="textbook", baseline_batches=2))["centre"][0]
    assert centre == pytest.approx(fmean(batches[0] + batches[1]))


def test_zero_variance_alarms_on_a_real_step_but_not_on_rounding():
    batches = one_line([[1.0] * 5] * 21 + [[1.001] * 5, [2.0] * 5])
    assert chart_of(batches)["z"].is_finite().all()
    assert alarmed(batches) == [23]


def test_later_data_never_moves_the_limits():
    batches = simulated(0, 1, 60, [5], shift=np.r_[np.zeros(20), np.linspace(0, 9, 40)])
    early, late = (chart_of(rows).select("centre", "upper_limit").unique() for rows in (batches.head(20), batches))
    assert late.height == 1
    assert late.row(0) == pytest.approx(early.row(0))


def test_a_young_line_has_provisional_limits_from_its_fourth_batch():
    batches = after_baseline()
    assert chart_of(batches.head(3))["upper_limit"].count() == 0
    assert [chart_of(batches.head(count))["is_provisional"][-1] for count in (4, 19, 20)] == [True, True, False]


@pytest.mark.parametrize(("stable", "count"), [(7, 8), (6, 10), (11, 20), (11, 40)])
def test_a_step_inside_the_baseline_does_not_hide_in_it(stable, count):
    batches = simulated(6, 1, count, [6], between=0.4, shift=-6 * (np.arange(count) >= stable))
    assert alarmed(batches) == list(range(stable + 1, count + 1))


def test_one_stray_unit_is_no_alarm_unless_it_is_wild_or_comes_again():
    """Sigma is 2, so these units are 8 and 15 sigmas off."""
    calm = [batch_at(0) * 2] * 20
    stray, wild = ([*batch_at(0), *batch_at(0)[1:], unit] for unit in (-16, -30))
    assert alarmed(one_line([*calm, stray])) == []
    assert alarmed(one_line([*calm, wild])) == [21]
    assert alarmed(one_line([*calm, stray, stray])) == [22]


def test_batches_that_differ_more_than_their_units_get_wider_limits():
    batches = simulated(4, 1, 120, [20], between=2)
    assert len(alarmed(batches, TEXTBOOK, rule="limit")) > 60
    assert len(alarmed(batches)) <= 2
    assert chart_of(batches)["sigma_between"][0] == pytest.approx(stdev(batches["mean"][:20]), rel=0.02)


def test_one_wild_batch_in_the_baseline_is_flagged_and_does_not_blind_the_chart():
    shift = np.r_[np.zeros(7), -12, np.zeros(22), 3]
    assert {8, 31} <= set(alarmed(simulated(5, 1, 31, [7], shift=shift), rule="limit"))


def test_alarms_stop_when_the_line_is_back():
    assert alarmed(after_baseline(*[9] * 30, *[0] * 10)) == list(range(21, 51))


def test_a_wide_batch_alarms_although_its_mean_is_right():
    assert alarmed(one_line([batch_at(0)] * 20 + [[-9, -9, 9, 9]]), rule="spread") == [21]


def test_a_new_rating_moves_the_centre_and_a_later_shift_still_shows():
    batches = after_baseline(*[-8] * 9, -14).with_columns(reference=1 + (c("batch_no") > 20))
    assert chart_of(batches)["centre"][-1] == pytest.approx(-8)
    assert alarmed(batches) == [30]
    assert chart_of(batches.head(24))["centre"][-1] is None


@pytest.mark.parametrize(("level", "centre"), [(-8, -8), (-3, -3), (0, 0), (-14, -8), (5, 0)])
def test_a_new_rating_moves_the_centre_by_no_more_than_it_explains(level, centre):
    batches = after_baseline(*[level] * 6).with_columns(reference=c("batch_no") > 20, rating_step_pct=-8.0)
    assert chart_of(batches)["centre"][-1] == pytest.approx(centre, abs=1e-9)
    assert bool(alarmed(batches)) == (level != centre)


@pytest.mark.parametrize("start", [{"day": (START + timedelta(days=24)).date()}, {"first_batch": "B24"}])
def test_a_lab_can_start_a_new_baseline(start):
    starts = pl.DataFrame(
        [{"model_key": "0", **start}], {"model_key": pl.String, "day": pl.Date, "first_batch": pl.String}
    )
    assert alarmed(with_baseline_numbers(after_baseline(*[6] * 25).drop("baseline_no"), starts)) == [21, 22, 23]


def test_the_yield_centre_is_pooled_and_not_a_mean_of_rates():
    chart = yield_chart_of([0, 99], [1, 99], BatchRules(baseline_batches=2))
    assert chart["centre"][0] == pytest.approx(99)


def test_one_failure_after_a_spotless_baseline_is_no_alarm_but_two_are():
    """At 1 in 142, two or more of seven fail with a chance of 0.001."""
    assert yield_alarms(yield_chart_of([7] * 20 + [6, 5], 7))["row"].to_list() == [21]


def test_laneys_correction_keeps_overdispersed_yields_quiet():
    passes = [900, 960] * 15
    assert yield_alarms(yield_chart_of(passes, 1000, TEXTBOOK)).height == 15
    chart = yield_chart_of([*passes, 700], 1000)
    assert chart["std_error"][0] == pytest.approx(6 / 1.128, rel=2e-3)
    assert yield_alarms(chart)["row"].to_list() == [30]
