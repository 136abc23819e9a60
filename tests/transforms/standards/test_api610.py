import numpy as np
import pytest

from tests.judge import PUMP_RATING, judge, judge_many, pump
from transforms.core.rules import Api610, Rules

RATING = PUMP_RATING | {"standard": "API 610, 11th ed.", "grade": None}


def curve(rated_m, shut_off_m, **others):
    return pump(lambda q: shut_off_m + (rated_m - shut_off_m) * (q / 100) ** 2, **others)


def failures(tests, rating, **options):
    judged = judge_many(tests, rating, **options).tests
    assert "inconclusive" not in judged["verdict"]
    return judged["failed_criteria"].to_list()


def test_head_has_three_per_cent_and_no_flow_bar():
    tests = [curve(30 * share, 55) for share in (0.969, 0.97, 1.03, 1.031)]
    assert failures(tests, RATING) == ["rated_head", None, None, "rated_head"]
    assert failures(tests, RATING, rules=Rules(api610=Api610(head_pct=(-4, 4)))) == [None] * 4


@pytest.mark.parametrize(("head_m", "pct"), [(75, 10), (75.1, 8), (300, 8), (301, 5)])
def test_the_shut_off_tolerance_narrows_with_head(head_m, pct):
    rating = RATING | {"rated_head_m": head_m, "rated_shut_off_head_m": 1.2 * head_m}
    tests = [curve(head_m, 1.2 * head_m * (1 + off / 100)) for off in (-pct - 0.1, -pct, pct, pct + 0.1)]
    assert failures(tests, rating) == ["shut_off_head", None, None, "shut_off_head"]


def test_power_has_four_per_cent_and_efficiency_is_said_not_to_be_judged():
    rating = RATING | {"rated_power_kw": 10, "rated_efficiency_pct": 82}
    assert failures([curve(30, 36, shaft_power_kw=kw) for kw in (10.4, 10.41)], rating) == [None, "power"]
    assert "not_judged" in judge(curve(30, 36, shaft_power_kw=10), rating).codes


def test_a_head_rise_is_a_criterion_of_its_own():
    """Quoted 10 %, tested 4 %: both heads are within their tolerances."""
    rating = RATING | {"rated_head_m": 100, "rated_shut_off_head_m": 110}
    drooping = pump(lambda q: 111 + 0.25 * q - 0.0036 * q**2)
    tests = [curve(102, 106.08), curve(100, 110), drooping]
    assert failures(tests, rating) == [None] * 3
    assert failures(tests, rating | {"rated_head_rise_pct": 10}) == ["head_rise", None, "head_rise"]


def test_a_quoted_shut_off_head_must_be_tested():
    result = judge(curve(30, 36, flows=np.linspace(40, 120, 6)), RATING | {"rated_shut_off_head_m": 36})
    assert (result.outcome("rated_head"), result.verdict) == ("pass", "inconclusive")
