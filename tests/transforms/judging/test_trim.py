"""The pump has H = 53.76·(1.2 − 0.2·(Q/60)²) with a 200 mm impeller, and is sold for 60 m³/h at 48 m."""

import math

import numpy as np
import polars as pl
import pytest

from tests.judge import judge, judge_many, pump
from transforms.judging import all_kinds, trim

RATING = {"grade": "2B", "rated_speed_rpm": 2900, "rated_flow_m3h": 60, "rated_head_m": 48}
FLOWS = np.linspace(0, 84, 8)


def readings_of(head_at_duty_m=53.76, ratio=1.0, flows=FLOWS, **others):
    def head_m(flow):
        return head_at_duty_m * (1.2 * ratio**2 - 0.2 * (flow / 60) ** 2)

    return pump(head_m, np.array(flows, float), **{"impeller_diameter_mm": 200 * ratio, **others})


def diameter_mm(head_m, flow_m3h=60):
    """With which the curve goes through this point, by the plain rule."""
    return 200 * math.sqrt((head_m / 53.76 + 0.2 * (flow_m3h / 60) ** 2) / 1.2)


def test_the_range_is_that_of_the_grade_and_the_advice_is_high_in_it():
    test = judge(readings_of(), RATING).test
    assert test["trim_duty_mm"] == pytest.approx(190.9, abs=0.05)
    assert test["trim_least_mm"] == pytest.approx(diameter_mm(0.95 * 48), abs=0.05)
    assert test["trim_most_mm"] == pytest.approx(diameter_mm(1.05 * 48), abs=0.05)
    assert test["trim_duty_mm"] < test["trim_to_mm"] < test["trim_most_mm"] - 1


@pytest.mark.parametrize("terms", [{"grade": "1U"}, {"grade": "1B"}, {"grade": "3B"}, {"standard": "API 610"}])
def test_a_pump_that_is_cut_as_advised_passes(terms):
    heads = np.random.default_rng(1).uniform(54, 62, 12)
    ratios = judge_many([readings_of(head) for head in heads], RATING | terms).tests["trim_to_mm"] / 200
    again = judge_many([readings_of(*each) for each in zip(heads, ratios, strict=True)], RATING | terms).tests
    assert set(again["verdict"]) == {"pass"}
    assert again["trim_to_mm"].count() == 0


def test_the_models_own_exponents_are_used(monkeypatch):
    laws = pl.DataFrame({"model_key": "m", "flow_exponent": 1.5, "head_exponent": 3.0})
    monkeypatch.setattr(
        "tests.judge.judge_records",
        lambda records, sheets, rules: all_kinds.judge_records(records, {**sheets, trim.LAWS: laws}, rules),
    )
    # The head at the duty is 53.76·(1.2·d³ − 0.2).
    expected_mm = 200 * ((48 / 53.76 + 0.2) / 1.2) ** (1 / 3)
    assert judge(readings_of(), RATING).test["trim_duty_mm"] == pytest.approx(expected_mm, abs=0.05)


POWER_KW = 6 + 0.1 * FLOWS  # 73 % at the duty


@pytest.mark.parametrize(
    ("readings", "terms", "obstacle"),
    [
        (readings_of(48), {}, None),
        (readings_of(42), {}, None),
        (readings_of(80), {}, trim.TOO_DEEP),
        (readings_of(impeller_diameter_mm=np.nan), {}, trim.NO_DIAMETER),
        (readings_of(), {"pump_type": "axial"}, trim.NOT_RADIAL),
        (readings_of(shaft_power_kw=POWER_KW), {"rated_efficiency_pct": 85}, trim.STILL_FAILS),
        (readings_of(64, flows=[60]), {"grade": "1B"}, trim.TOO_FEW_READINGS),
    ],
)
def test_no_diameter_is_given_where_a_trim_is_not_known_to_help(readings, terms, obstacle):
    test = judge(readings, RATING | terms).test
    assert (test["trim_to_mm"], test["trim_obstacle"]) == (None, obstacle)


def test_a_failure_within_the_uncertainty_gets_no_advice():
    test = judge(readings_of(50.6), RATING, instruments=[{"measures": "head", "accuracy_pct": 1.5}]).test
    assert (test["verdict"], test["trim_to_mm"], test["trim_obstacle"]) == ("fail", None, trim.MARGINAL)


def test_a_limit_on_power_narrows_the_range():
    test = judge(readings_of(shaft_power_kw=POWER_KW), RATING | {"rated_power_kw": 9.8}).test
    ratio = test["trim_most_mm"] / 200
    assert test["trim_most_mm"] < diameter_mm(1.05 * 48) - 1
    cut = readings_of(ratio=ratio, shaft_power_kw=6 * ratio**3 + 0.1 * FLOWS * ratio**2)
    assert judge(cut, RATING | {"rated_power_kw": 9.8}).criteria["power"]["margin_pct"] == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("flows", [[63], [60, 66], [30, 60, 75]])
def test_the_range_from_a_short_test_lies_within_the_true_one(flows):
    test = judge(readings_of(flows=flows), RATING).test
    assert diameter_mm(0.95 * 48) - 0.3 < test["trim_least_mm"] <= test["trim_to_mm"]
    assert test["trim_to_mm"] <= test["trim_most_mm"] < diameter_mm(1.05 * 48) + 0.3
