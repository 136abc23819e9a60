import math
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.judge import FLOWS, PUMP_RATING, judge, judge_many, pump
from tests.lab import WATER_20C, G
from transforms.core.criteria import against_limits
from transforms.core.rules import Grade, Rules

# Flow, head, power and efficiency tolerances in per cent.
TABLE = {
    "1U": ((0, 10), (0, 6), 10, 0),
    "1E": ((-5, 5), (-3, 3), 4, 0),
    "1B": ((-5, 5), (-3, 3), 4, -3),
    "2B": ((-8, 8), (-5, 5), 8, -5),
    "2U": ((0, 16), (0, 10), 16, -5),
    "3B": ((-9, 9), (-7, 7), 9, -7),
    "small": ((-10, 10), (-8, 8), None, None),
}
WATER_KW = WATER_20C * G * 100 * 30 / 3.6e6


def on_guarantee(flow):
    return 40 - 0.001 * flow**2


@pytest.mark.parametrize("grade", list(TABLE)[:6])
def test_worked_example(grade):
    rating = PUMP_RATING | {"grade": grade, "rated_efficiency_pct": 50}
    result = judge(pump(lambda q: 38.4 - 0.001 * q**2, shaft_power_kw=12), rating)
    assert result.test["flow_dev_pct"] == pytest.approx(-8.35, abs=0.005)
    assert result.test["head_dev_pct"] == pytest.approx(-5.33, abs=0.005)
    assert result.criteria["efficiency"]["at_flow_m3h"] == pytest.approx(96.78, abs=0.005)
    assert result.verdict == ("pass" if grade == "3B" else "fail")


def both_sides(limit, outwards):
    return [(limit - 0.01 * outwards, "pass"), (limit, "pass"), (limit + 0.01 * outwards, "fail")]


@pytest.mark.parametrize("grade", TABLE)
@pytest.mark.parametrize("side", [0, 1])
def test_each_end_of_the_cross_from_both_sides(grade, side):
    flow_pct, head_pct = (limits[side] for limits in TABLE[grade][:2])
    cases = [
        # So flat that only the head bar can be touched, and so steep that only the flow bar can.
        *(
            (pump(lambda q, p=p: 30 * (1 + p / 100) - 0.001 * (q - 100)), v)
            for p, v in both_sides(head_pct, side * 2 - 1)
        ),
        *((pump(lambda q, p=p: 30 - 0.7 * (q - 100 - p)), v) for p, v in both_sides(flow_pct, side * 2 - 1)),
    ]
    judged = judge_many([readings for readings, _ in cases], PUMP_RATING | {"grade": grade})
    assert judged.tests["verdict"].to_list() == [verdict for _, verdict in cases]
    criteria = judged.details.criteria
    is_within = pl.col("value").is_between(pl.col("lower_limit") - 1e-6, pl.col("upper_limit") + 1e-6)
    assert criteria.select((is_within == (pl.col("outcome") == "pass")).all()).item()
    assert criteria.select(((pl.col("margin_pct") > -1e-6) == (pl.col("outcome") == "pass")).all()).item()


@pytest.mark.parametrize("grade", list(TABLE)[:6])
def test_power_and_efficiency_limits_from_both_sides(grade):
    power_pct, efficiency_pct = TABLE[grade][2:]
    cases = both_sides(power_pct, 1)
    tests = [pump(on_guarantee, shaft_power_kw=10 * (1 + pct / 100)) for pct, _ in cases]
    judged = judge_many(tests, PUMP_RATING | {"grade": grade, "rated_power_kw": 10})
    assert judged.tests["verdict"].to_list() == [verdict for _, verdict in cases]

    tests = [
        pump(on_guarantee, shaft_power_kw=WATER_KW / (0.75 * (1 + (efficiency_pct + d) / 100))) for d in (0.01, -0.01)
    ]
    judged = judge_many(tests, PUMP_RATING | {"grade": grade, "rated_efficiency_pct": 75})
    assert judged.tests["failed_criteria"].to_list() == [None, "efficiency"]


def test_only_declared_and_graded_criteria_are_judged():
    readings = pump(on_guarantee, shaft_power_kw=20)
    assert list(judge(readings, PUMP_RATING).criteria) == ["flow_head"]
    small = PUMP_RATING | {"grade": "small", "rated_power_kw": 9, "rated_efficiency_pct": 90}
    assert judge(readings, small).verdict == "pass"


def test_wire_to_water_is_never_judged_against_pump_efficiency():
    readings = pump(on_guarantee, motor_input_kw=WATER_KW / 0.6)
    result = judge(readings, PUMP_RATING | {"rated_efficiency_pct": 75, "rated_power_kw": WATER_KW / 0.75})
    assert (result.outcome("efficiency"), result.outcome("power"), result.verdict) == ("inconclusive",) * 3
    assert judge(readings, PUMP_RATING | {"rated_overall_efficiency_pct": 60}).verdict == "pass"


@pytest.mark.parametrize(
    ("factor", "flows", "verdict"),
    [
        (1.0, np.linspace(0, 80, 10), "inconclusive"),
        (1.0, np.linspace(0, 90, 10), "pass"),
        (0.8, np.linspace(0, 95, 10), "fail"),
        (0.8, np.linspace(0, 101, 10), "fail"),
        (1.07, np.linspace(0, 101, 10), "fail"),  # at the end of the flow bar, 1.07 · 28.34 m is still over 30 m
        (1.07, np.array([0, 50, 101.0]), "inconclusive"),  # too few readings show that
        (1.0, np.array([0, 110.0]), "inconclusive"),
        (1.0, np.array([0, 110, 110.1, 110.2]), "inconclusive"),
        (1.0, np.array([0, 60, 110.0]), "pass"),
    ],
)
def test_beyond_the_tested_range_only_what_is_sure_is_decided(factor, flows, verdict):
    assert judge(pump(lambda q: factor * on_guarantee(q), flows), PUMP_RATING).verdict == verdict


@pytest.mark.parametrize("value", [math.nan, math.inf, None])
@pytest.mark.parametrize("limit", ["lower", "upper"])
def test_what_is_no_number_never_passes(value, limit):
    rows = pl.DataFrame({"x": [value]}, {"x": pl.Float64})
    judged = against_limits(rows, "c", "m", value=pl.col("x"), rated=pl.lit(1.0), **{limit: pl.lit(1.0)})
    assert judged["outcome"].to_list() == ["inconclusive"]


@pytest.mark.parametrize("column", ["stated_flow_m3h", "stated_head_m", "speed_rpm", "shaft_power_kw"])
@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_a_column_of_no_numbers_never_passes(column, value):
    readings = pump(on_guarantee, shaft_power_kw=10) | {column: np.full(len(FLOWS), value)}
    assert judge(readings, PUMP_RATING | {"rated_power_kw": 10}).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"grade": None}, "no grade"),
        ({"grade": "9Z"}, "unknown"),
        ({"standard": "IS 12225"}, "judged by ISO 9906"),
    ],
)
def test_a_rating_that_cannot_be_applied_says_why(change, words):
    result = judge(pump(on_guarantee), PUMP_RATING | change)
    assert result.verdict == "inconclusive"
    assert words in result.criteria["flow_head"]["note"]


def test_no_speed_and_wrong_units_get_no_verdict():
    unknown_speed = judge(pump(on_guarantee) | {"speed_rpm": math.nan}, PUMP_RATING)
    metres_under_feet = judge(pump(lambda q: 0.3048 * on_guarantee(q)), PUMP_RATING)
    assert (unknown_speed.verdict, metres_under_feet.verdict) == ("inconclusive", "inconclusive")
    assert "no_speed" in unknown_speed.codes and "unit_suspect" in metres_under_feet.codes


def test_a_lab_can_add_and_override_grades():
    wide = Grade(flow_pct=(-20, 20), head_pct=(-20, 20))
    weak = pump(lambda q: 0.85 * on_guarantee(q))
    assert judge(weak, PUMP_RATING).verdict == "fail"
    assert judge(weak, PUMP_RATING, rules=Rules(grades={"2b": wide})).verdict == "pass"
    assert judge(weak, PUMP_RATING | {"grade": "House"}, rules=Rules(grades={"house": wide})).verdict == "pass"


@pytest.mark.parametrize(("day", "head_m"), [(datetime(2026, 2, 28, 23), 30), (datetime(2026, 3, 1), 36), (None, 36)])
def test_the_rating_of_the_day_applies(day, head_m):
    ratings = [PUMP_RATING, PUMP_RATING | {"rated_head_m": 36, "valid_from": datetime(2026, 3, 1)}]
    assert judge(pump(on_guarantee), ratings=ratings, identity={"tested_at": day}).test["rated_head_m"] == head_m


def test_a_test_before_the_first_rating_is_unrated():
    assert judge(pump(on_guarantee), PUMP_RATING | {"valid_from": datetime(2027, 1, 1)}).verdict == "unrated"


def test_best_efficiency_point():
    """At constant power, efficiency peaks with Q·H: at Q = √(40 / 0.003)."""
    result = judge(pump(on_guarantee, shaft_power_kw=12), PUMP_RATING).test
    flow = math.sqrt(40 / 0.003)
    assert result["bep_flow_m3h"] == pytest.approx(flow, abs=0.01)
    assert result["bep_efficiency_pct"] == pytest.approx(WATER_KW / 3000 * flow * on_guarantee(flow) / 0.12, rel=1e-4)
    assert judge(pump(on_guarantee, FLOWS[:9], shaft_power_kw=12)).test["bep_flow_m3h"] is None


def test_a_knee_near_the_duty_is_judged_on_the_points():
    heads = np.array([33, 33, 32.8, 32.5, 32, 31.2, 30, 24, 16.0])
    result = judge(pump(lambda _: heads, np.array([0, 20, 40, 60, 75, 90, 100, 110, 120.0])), PUMP_RATING)
    assert result.curves["head_m"]["method"] == "interpolation"
    assert result.test["head_dev_pct"] == pytest.approx(0, abs=0.3)
    assert "poor_fit" in result.codes and result.verdict == "pass"


def test_tests_are_compared_along_the_catalogue_curve_of_their_impeller():
    def curve(impeller_mm, factor):
        shared = {"quantity": "head_m", "variant": str(impeller_mm), "impeller_diameter_mm": impeller_mm}
        # Printed at half the speed, so a quarter of the head at half the flow.
        return [shared | {"speed_rpm": 1450, "flow_m3h": q / 2, "value": factor * on_guarantee(q) / 4} for q in FLOWS]

    rating = PUMP_RATING | {"impeller_diameter_mm": 160}
    result = judge(pump(lambda q: 0.97 * on_guarantee(q)), rating, catalogue_points=curve(160, 1) + curve(140, 0.7))
    assert result.test["catalogue_curve_dev_pct"] == pytest.approx(-3)


@pytest.mark.slow
@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.floats(0.85, 1.15), st.floats(0.9, 1.15), st.floats(0.5, 1.2), st.randoms(use_true_random=True))
def test_speed_and_row_order_do_not_change_a_verdict(head_factor, power_factor, ratio, random):
    noise = np.array([random.gauss(1, 0.004) for _ in FLOWS])
    heads, powers = (
        head_factor * on_guarantee(FLOWS) * noise,
        power_factor * (5.4 + 0.054 * FLOWS) * noise[::-1],
    )
    plain = pump(lambda _: heads, shaft_power_kw=powers)
    slowed = pump(lambda _: heads * ratio**2, FLOWS * ratio, shaft_power_kw=powers * ratio**3)
    order = random.sample(range(len(FLOWS)), len(FLOWS))
    shuffled = pump(lambda _: heads[order], FLOWS[order], shaft_power_kw=powers[order])
    rating = PUMP_RATING | {"rated_power_kw": 10.8, "rated_efficiency_pct": 75}
    tests = judge_many([plain, slowed | {"speed_rpm": 2900 * ratio}, shuffled], rating).tests
    assert tests.select("verdict", "failed_criteria").n_unique() == 1
    assert tests["margin_pct"].to_list() == pytest.approx([tests["margin_pct"][0]] * 3, abs=1e-6)
