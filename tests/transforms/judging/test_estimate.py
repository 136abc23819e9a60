"""The value at the duty and its uncertainty, on pumps whose true curves are known."""

import numpy as np
import polars as pl
import pytest

from tests.judge import PUMP_RATING, judge_many, pump
from tests.transforms.judging.pump_shapes import GRADES, SHAPES, any_plan, loose_plan, near_plan, simulated
from transforms.fitting.outliers import few_point_misses

c = pl.col
SIZES = [1, 2, 3, 5, 9]
# A pump is clearly good or bad if its true curve is this far from changing the verdict.
CLEAR_PCT = 2.99


def repeated(shape, factor, flows, grade, noise=0.003, count=100):
    rng, x = np.random.default_rng(7), np.array(flows) / 100
    heads = [30 * factor * SHAPES[shape](x) * rng.normal(1, noise, len(x)) for _ in range(count)]
    return judge_many([pump(lambda _, own=own: own, 100 * x) for own in heads], PUMP_RATING | {"grade": grade})


@pytest.mark.parametrize("plan", [near_plan, any_plan])
def test_the_interval_covers_the_true_head_for_any_number_of_points(plan):
    rows = simulated(9001, 6000, plan, SIZES, "2B", lambda rng: rng.normal(1, 0.02)).drop_nulls("pct_of_rated")
    is_covered = (c("pct_of_rated") - 100 * c("factor")).abs() <= c("uncertainty_pct")
    covered = dict(rows.group_by("size").agg(is_covered.mean()).rows())
    print(plan.__name__, sorted(covered.items()))
    assert sorted(covered) == SIZES and all(0.90 <= share <= 0.98 for share in covered.values())


@pytest.mark.parametrize("grade", GRADES)
def test_a_clear_case_hardly_ever_gets_the_opposite_verdict_at_any_spacing(grade):
    rows = simulated(9002, 6000, any_plan, SIZES, grade, lambda rng: rng.choice([1, rng.uniform(0.8, 1.2)]))
    clear = rows.filter(c("true_margin_pct").abs() > CLEAR_PCT)
    opposite = pl.when(c("true_margin_pct") > 0).then(pl.lit("fail")).otherwise(pl.lit("pass"))
    print(grade, clear.filter(c("outcome") == opposite).height, clear.height)
    assert clear.height > 3000 and clear.filter(c("outcome") == opposite).height <= 0.002 * clear.height


@pytest.mark.parametrize("plan", [near_plan, loose_plan])
@pytest.mark.parametrize("grade", GRADES)
def test_a_good_pump_with_a_reading_near_the_duty_is_seldom_tested_again(grade, plan):
    rows = simulated(9003, 6000, plan, [3, 5, 9], grade, lambda _: 1.0)
    retested = dict(rows.group_by("size").agg((c("outcome") == "inconclusive").mean()).rows())
    print(grade, plan.__name__, sorted(retested.items()))
    assert max(retested.values()) <= 0.05


@pytest.mark.parametrize(
    ("shape", "flows"),
    [
        (lambda x: 1.2 - 0.2 * x**2 - 4 * np.maximum(0, x - 1.03) ** 2, [0, 40, 70, 100, 125]),
        (lambda x: 1.4 - 0.4 * x**2 - 0.15 * np.exp(-(((x - 0.6) / 0.13) ** 2)), [0, 30, 60, 85, 120]),
    ],
    ids=["sharp knee", "deep dip"],
)
def test_a_bend_that_looks_like_a_slip_passes_at_the_latest_with_the_flow_that_the_note_names(shape, flows):
    def judged(flows):
        return judge_many([pump(lambda flow: 30 * shape(flow / 100), np.array(flows, float))], PUMP_RATING)

    first = judged(flows).details.criteria.row(0, named=True)
    if first["outcome"] == "inconclusive":
        assert "Measure next" in first["note"]
        flows = [*flows, first["next_flow_m3h"]]
    assert judged(flows).tests["verdict"].item() == "pass"


@pytest.mark.parametrize("slipped", [1, 2, 3])
def test_a_gross_slip_among_five_readings_is_laid_on_its_own_row(slipped):
    rng, x, count = np.random.default_rng(305), np.array([0, 0.5, 0.8, 1, 1.25]), 500
    heads = np.array([SHAPES[rng.choice(list(SHAPES))](x) for _ in range(count)]) * rng.normal(1, 0.007, (count, 5))
    heads[:, slipped] += rng.choice([-1, 1], count) * rng.uniform(0.12, 0.6, count)
    misses = few_point_misses(count, np.arange(count).repeat(5), np.tile(x, count), heads.ravel(), falls=True)
    assert np.isfinite(misses[slipped::5]).mean() > 0.9


@pytest.mark.parametrize("factor", [1, 1.065])
def test_a_knee_between_far_readings_decides_nothing_and_the_note_names_the_next_flow(factor):
    judged = repeated("knee", factor, [0, 60, 130], "1B")
    assert set(judged.tests["verdict"]) == {"inconclusive"} and judged.tests["off_duty_uncertainty_pct"].min() > 1.5
    criteria = judged.details.criteria
    assert set(criteria["next_flow_m3h"]) == {100}
    assert criteria["note"].str.ends_with("Measure next at 100 % of rated flow.").all()


@pytest.mark.parametrize("flows", [[0, 80, 120], [0, 60, 130], [50, 85, 125]])
@pytest.mark.parametrize("factor", [1, 1.2])
def test_three_readings_around_a_sharp_knee_give_no_wrong_verdict(flows, factor):
    def head_m(flow):
        return 30 * factor * (1.1 - 0.1 * (flow / 100) ** 2 - 2.2 * np.maximum(0, flow / 100 - 1.05))

    verdict = judge_many([pump(head_m, np.array(flows, float))], PUMP_RATING | {"grade": "1B"}).tests["verdict"].item()
    assert verdict != ("fail" if factor == 1 else "pass")


def test_a_short_test_that_passes_by_its_noise_is_marginal():
    """The pump is 3.5 % low, which is 0.5 % outside grade 1B. Its flat curve misses the flow bar too."""
    criteria = repeated("flat", 0.965, [90, 100, 110], "1B", noise=0.01).details.criteria
    passed = criteria.filter(outcome="pass")
    assert passed.height > 10 and passed["is_marginal"].mean() > 0.9


def test_a_dip_at_half_flow_does_not_widen_the_uncertainty_at_the_duty():
    judged = repeated("saddle", 1, np.linspace(0, 132, 12), "1B")
    assert set(judged.tests["verdict"]) == {"pass"} and judged.details.criteria["next_flow_m3h"].null_count() == 100
