import math

import numpy as np
import pytest

from tests.judge import JET_RATING, jet, judge
from transforms.core.rules import Rules


def judge_jet(readings, rating=JET_RATING, **options):
    return judge(readings, rating, test_type="jet", **options)


def test_limits_of_annex_d():
    criteria = judge_jet(jet()).criteria
    assert (criteria["total_head"]["lower_limit"], criteria["total_head"]["at_flow_m3h"]) == pytest.approx(
        (40.48, 0.92)
    )
    assert criteria["dlwl"]["lower_limit"] == pytest.approx(23)
    assert criteria["power"]["upper_limit"] == pytest.approx(1.32)
    assert criteria["current"]["upper_limit"] == pytest.approx(6.42)
    assert judge_jet(jet(power_kw=1.34)).test["failed_criteria"] == "power"


@pytest.mark.parametrize(
    ("criterion", "change", "outcome", "by_rounding"),
    [
        *((name, {key: pct}, *expected) for name, key in (("total_head", "head_pct"), ("dlwl", "dlwl_pct"))
          for pct, *expected in ((92, "pass", False), (91.5, "pass", True), (91.49, "fail", False))),
        ("power", {"power_kw": 1.32}, "pass", False),
        ("power", {"power_kw": 1.2 * 1.105}, "pass", True),  # a half goes to the even 110
        ("power", {"power_kw": 1.2 * 1.1051}, "fail", False),
        ("current", {"current_a": 6.42}, "pass", False),
        ("current", {"current_a": 6 * 1.0749}, "pass", True),
        ("current", {"current_a": 6 * 1.075}, "fail", False),  # and here to the even 108
    ],
)  # fmt: skip
def test_each_limit_from_both_sides_with_rounding_by_is_2(criterion, change, outcome, by_rounding):
    result = judge_jet(jet(**change))
    assert (result.outcome(criterion), result.verdict) == (outcome, outcome)
    assert result.criteria[criterion]["is_pass_by_rounding"] == by_rounding


def test_power_is_its_maximum_between_92_and_100_per_cent_of_flow():
    flows = np.linspace(0.1, 1.9, 10)
    result = judge_jet(jet() | {"motor_input_kw": 1.3 - 0.5 * (flows - 0.95) ** 2})
    assert result.criteria["power"]["value"] == pytest.approx(1.3, abs=1e-6)


def test_current_passes_only_over_the_whole_depth_range_but_fails_on_part():
    short = np.linspace(0.1, 1.2, 8)  # reaches 21.6 m, not 18
    assert judge_jet(jet(flows=short)).outcome("current") == "inconclusive"
    assert judge_jet(jet(flows=short, current_a=7)).outcome("current") == "fail"
    assert judge_jet(jet() | {"current_a": math.nan}).outcome("current") == "inconclusive"


def at_ratio(ratio, **others):
    rated = jet()
    powers = {"stated_flow_m3h": 1, "discharge_gauge_m": 2, "ejector_head_m": 2, "motor_input_kw": 3}
    return rated | {name: rated[name] * ratio**power for name, power in powers.items()} | others


@pytest.mark.parametrize(
    ("readings", "drive", "correction"),
    [
        (at_ratio(0.98, frequency_hz=49, speed_rpm=2700), None, "frequency"),
        (at_ratio(0.9, frequency_hz=math.nan, speed_rpm=2565), None, "speed"),
        (at_ratio(0.9, frequency_hz=50, speed_rpm=2565), "Engine", "speed"),
    ],
)
def test_correction_by_frequency_for_a_motor_and_speed_for_an_engine(readings, drive, correction):
    result = judge_jet(readings, identity={"drive": drive})
    assert (result.test["correction"], result.verdict) == (correction, "pass")
    assert [result.criteria[name]["value"] for name in ("total_head", "dlwl", "power")] == pytest.approx([44, 25, 1.2])
    assert result.points["current_a"].to_list() == pytest.approx(jet()["current_a"])
    assert ("current" in result.criteria) == (drive is None)


def test_gauge_heights_are_added_and_a_pressure_tank_is_subtracted():
    heights = {"ejector_gauge_height_m": 0.6, "discharge_gauge_height_m": 0.9}
    result = judge_jet(jet(**heights, submergence_gauge_m=2, submergence_gauge_height_m=0.2))
    assert result.criteria["dlwl"]["value"] == pytest.approx(25 + 0.6 - 2.2)
    assert result.criteria["total_head"]["value"] == pytest.approx(44 + 0.9 - 2.2)


@pytest.mark.parametrize(("field", "setting"), [(6, 0), (math.nan, 6)])
def test_the_suction_lift_allowance_is_added_after_correction(field, setting):
    readings = at_ratio(0.98, frequency_hz=49, suction_lift_allowance_m=field)
    result = judge_jet(readings, rules=Rules(suction_lift_allowance_m=setting))
    assert [result.criteria[name]["value"] for name in ("total_head", "dlwl")] == pytest.approx([50, 31])


def test_three_points_are_enough_and_two_are_not():
    assert judge_jet(jet(flows=np.array([0.1, 1.0, 1.9]))).verdict == "pass"
    assert judge_jet(jet(flows=np.array([0.1, 1.9]))).verdict == "inconclusive"
