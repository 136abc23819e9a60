"""What the default rules promise, by seeded simulation. Run with -s to see the rates."""

import numpy as np
import polars as pl
import pytest

from tests.transforms.statistics.lines import alarms_of, simulated, yield_chart_of
from transforms.statistics.control.alarms import yield_alarms

pytestmark = pytest.mark.slow
c = pl.col
LINES, BATCHES = 1000, 200


@pytest.mark.parametrize(
    ("sizes", "between"),
    [([7], 0), ([7], 0.4), ([7], 1), ([1], 0), ([2], 0), (range(1, 13), 0), (range(1, 13), 0.5), ([30], 0.2)],
)
def test_a_stable_line_alarms_on_under_two_per_cent_of_its_batches(sizes, between):
    alarms = alarms_of(simulated(1, LINES, BATCHES, list(sizes), between))
    counts = alarms.group_by("model_key").agg(c("batch_no").n_unique())["batch_no"]
    rate, unlucky = counts.sum() / LINES / BATCHES, (counts > 0.02 * BATCHES).sum() / LINES
    print(f"\nsizes {sizes}, between {between}: {rate:.2%} of batches; {unlucky:.1%} of lines over 2 %")
    assert 0.0005 < rate < 0.01
    assert unlucky < 0.12


@pytest.mark.parametrize("freedom", [3, 5])
def test_heavy_tails_alarm_on_about_one_per_cent(freedom):
    alarms = alarms_of(simulated(5, LINES, 60, [6], 0.625, freedom=freedom))
    rate = alarms.n_unique(["model_key", "batch_no"]) / LINES / 60
    print(f"\nStudent's t with {freedom} degrees of freedom: {rate:.2%} of batches")
    assert rate < 0.015


@pytest.mark.parametrize(("batches", "sizes"), [(4, [6]), (8, [6]), (15, [6]), (12, [1])])
def test_provisional_limits_keep_the_promise(batches, sizes):
    rate = alarms_of(simulated(6, LINES, batches, sizes, 0.625)).n_unique(["model_key", "batch_no"]) / LINES / batches
    print(f"\n{batches} batches of {sizes}: {rate:.2%} of batches")
    assert rate < 0.01


def test_a_centre_found_again_after_a_change_of_rating_keeps_the_promise():
    batches = simulated(4, LINES, 125, [7], 0.4).with_columns(reference=c("batch_no") > 25)
    rate = alarms_of(batches).filter(c("batch_no") > 25).n_unique(["model_key", "batch_no"]) / LINES / 100
    print(f"\nafter a change of rating: {rate:.2%} of batches")
    assert rate < 0.015


@pytest.mark.parametrize("failing", [0.002, 0.03, 0.3])
@pytest.mark.parametrize("units", [1, 7, 50])
def test_a_stable_yield_hardly_ever_alarms(failing, units):
    passes = np.random.default_rng(2).binomial(units, 1 - failing, (200, BATCHES))
    assert yield_alarms(yield_chart_of(passes, units)).height / passes.size < 0.003


@pytest.mark.parametrize(("shift", "direction"), [(1.5, "high"), (-1.5, "low")])
def test_a_shift_of_one_and_a_half_sigma_is_flagged_within_two_batches_of_seven(shift, direction):
    batches = simulated(3, 2000, 32, [7], shift=np.r_[np.zeros(30), shift, shift])
    found = alarms_of(batches).filter(c("batch_no") > 30, direction=direction)
    at_once, in_time = (rows["model_key"].n_unique() / 2000 for rows in (found.filter(batch_no=31), found))
    print(f"\nshift {shift}: {at_once:.1%} in the first batch, {in_time:.1%} within two")
    assert in_time > 0.95
