import numpy as np
import pytest

from tests.judge import PUMP_RATING, judge, judge_many, pump
from transforms.core.rules import Nfpa20, Rules

# The limits are shares of the rating, so 750 gpm at 75 psi can stand in the stored units.
RATING = PUMP_RATING | {"standard": "NFPA 20", "rated_flow_m3h": 750, "rated_head_m": 75}


def through(*heads, last_flow=1125):
    return pump(lambda _: np.array(heads), np.array([0, 750, last_flow]))


def test_the_published_limits():
    criteria = judge(through(90, 76, 55), RATING).criteria
    assert criteria["shut_off_head"]["upper_limit"] == pytest.approx(105)
    assert (criteria["overload_head"]["lower_limit"], criteria["overload_head"]["at_flow_m3h"]) == (48.75, 1125)


def test_each_limit_from_both_sides():
    tests = [through(105, 75, 48.75), through(105.1, 75, 49), through(100, 74.9, 49), through(100, 75, 48.7)]
    judged = judge_many(tests, RATING).tests
    assert judged["failed_criteria"].to_list() == [None, "shut_off_head", "rated_head", "overload_head"]
    assert judged["verdict"][0] == "pass"


def test_a_test_that_stops_short_cannot_pass():
    tests = [through(90, 78, 70, last_flow=1080), through(100, 76, 45, last_flow=1000)]
    assert judge_many(tests, RATING).tests["verdict"].to_list() == ["inconclusive", "fail"]
    assert judge(tests[0], RATING, rules=Rules(nfpa20=Nfpa20(overload_flow_pct=140))).verdict == "pass"
