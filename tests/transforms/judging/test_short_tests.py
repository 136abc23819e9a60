"""What can be decided from a few flows, and from evidence that is weak."""

import numpy as np
import pytest

from tests.judge import FLOWS, JET_RATING, PUMP_RATING, jet, judge, judge_many, pump
from tests.lab import WATER_20C, G
from transforms.core.rules import Rules

POWER_KW = 10.9
RATING = PUMP_RATING | {"rated_power_kw": POWER_KW, "rated_efficiency_pct": WATER_20C * G * 3000 / 3.6e4 / POWER_KW}


def head(flow):
    return 30 * (1.25 - 0.25 * (flow / 100) ** 2)


def built(factor, *flows):
    flows = np.array(flows, float)
    return pump(lambda q: factor * head(q), flows, shaft_power_kw=factor * POWER_KW * (0.5 + flows / 200))


def verdicts(tests, rating=RATING, **options):
    return judge_many(tests, rating, **options).tests["verdict"].to_list()


def test_one_point_at_rated_flow():
    assert verdicts([built(factor, 100) for factor in (0.97, 0.9, 0.8, 1.03, 1.1, 1.25)]) == [
        *("pass", "inconclusive", "fail", "pass", "inconclusive", "fail")
    ]


def test_a_steeper_kind_of_pump_or_setting_leaves_more_open():
    """At 92 % of its flow, a pump that is 20 % low reaches 0.8 / 0.92³ = 103 % of rated head."""
    assert verdicts([built(0.8, 100)], RATING | {"pump_type": "axial flow"}) == ["inconclusive"]
    assert verdicts([built(0.8, 100)], rules=Rules(head_slope=3)) == ["inconclusive"]


def test_the_catalogue_curve_or_a_measured_slope_decides_what_one_point_cannot():
    curve = [{"quantity": "head_m", "flow_m3h": q, "value": head(q)} for q in FLOWS]
    assert verdicts([built(0.9, 100), built(1, 88)], PUMP_RATING, catalogue_points=curve) == ["fail", "pass"]
    assert verdicts([built(0.9, 98, 100, 102), built(0.9, 95, 100, 105)]) == ["fail", "fail"]


def test_readings_that_contradict_the_catalogues_shape_are_not_overruled_by_it():
    """At 108 % of its flow this pump gives 1.07 · (1.5 − 0.5 · 1.08²) = 98 % of rated head: on the flow bar."""
    curve = [{"quantity": "head_m", "flow_m3h": q, "value": head(q)} for q in FLOWS]
    steep = pump(lambda q: 32.1 * (1.5 - 0.5 * (q / 100) ** 2), np.array([0, 30, 60, 80, 97.0]))
    assert verdicts([steep], PUMP_RATING, catalogue_points=curve) != ["fail"]


def test_points_beside_the_duty():
    good = [
        built(1, 98),
        built(1, 102),
        built(1, 90, 110),
        built(1, 0, 100),
        built(1, 100, 100, 100),
        built(1, 100, 100.2),
    ]
    assert set(verdicts(good)) == {"pass"}


def test_far_from_the_duty_only_too_little_head_at_less_flow_decides():
    judged = judge_many([built(1, 60), built(1, 130), built(0.75, 60), built(0.7, 0), built(0.7, 0, 30, 60)], RATING)
    assert judged.tests["verdict"].to_list() == ["inconclusive", "inconclusive", "fail", "fail", "fail"]
    assert judged.tests["head_dev_pct"].null_count() == 5


def test_a_curve_that_still_rises_is_not_failed_from_afar():
    assert verdicts([pump(lambda q: 26 + q / 20, np.array([0, 15, 30.0]))]) == ["inconclusive"]


def test_litres_a_second_under_cubic_metres_fail_no_pump():
    result = judge(pump(lambda q: head(3.6 * q), FLOWS / 3.6), PUMP_RATING)
    assert (result.verdict, "unit_suspect" in result.codes) == ("inconclusive", True)


def test_a_short_jet_test_is_judged_on_the_current_at_its_duty():
    tests = [jet(flows=np.array(flows), current_a=amps) for flows in ([1.0], [0.95, 1, 1.05]) for amps in (6, 7.2)]
    judged = judge_many(tests, JET_RATING, "jet").tests
    assert judged["failed_criteria"].to_list() == [None, "current"] * 2
    assert judged["verdict"].to_list() == ["pass", "fail"] * 2 and judged["is_duty_only"].all()


def slipped(readings, place, factor, column="stated_head_m"):
    return readings | {column: readings[column] * np.where(np.arange(len(readings[column])) == place, factor, 1)}


@pytest.mark.parametrize("flows", [(95, 100, 105), (0, 60, 100, 115, 130), (0, 20, 40, 60, 80, 90, 100), FLOWS])
def test_one_reading_never_decides_against_the_others(flows):
    place = list(flows).index(100)
    tests = [slipped(built(0.85, *flows), place, 1 / 0.85), slipped(built(1, *flows), place, 1.3, "shaft_power_kw")]
    weak, sound = verdicts(tests)
    assert weak != "pass" and sound == "inconclusive"


@pytest.mark.parametrize("flows", [(0, 30, 60, 90, 110, 130), (0, 25, 50, 70, 90, 110, 130)])
def test_a_slip_beside_the_duty_does_not_pass_a_weak_pump_of_six_or_seven_readings(flows):
    assert verdicts([slipped(built(0.88, *flows), flows.index(90), 1.13)], PUMP_RATING) != ["pass"]


def test_a_head_that_rises_towards_the_duty_is_a_slip():
    assert verdicts([slipped(built(0.8, 0, 60, 100), 2, 1.25)], PUMP_RATING) == ["inconclusive"]


def test_a_wild_reading_that_changes_nothing_withholds_nothing():
    assert verdicts([slipped(built(factor, *FLOWS), 2, 0.7) for factor in (1, 0.8)]) == ["pass", "fail"]


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_breakdown_is_no_part_of_the_curve_but_must_come_after_the_duty(order):
    def breaking_at(flow):
        flows = np.array([*np.linspace(0, flow, 7), flow + 1, flow - 2])
        return pump(lambda q: (head(flows) * [*[1] * 7, 0.8, 0.5])[order], flows[order])

    assert verdicts([breaking_at(flow) for flow in (106, 96, 85)], PUMP_RATING) == ["pass", "inconclusive", "fail"]


@pytest.mark.parametrize(
    ("accuracy_pct", "factor", "verdict"), [(4, 1, "pass"), (7, 1, "inconclusive"), (7, 0.7, "fail")]
)
def test_an_uncertainty_wider_than_the_tolerance_decides_only_what_is_clear_of_it(accuracy_pct, factor, verdict):
    gauge = {"measures": "head", "accuracy_pct": accuracy_pct}
    assert verdicts([built(factor, *FLOWS)], PUMP_RATING, instruments=[gauge]) == [verdict]


def test_a_meter_that_reads_nothing_passes_nothing():
    rating = PUMP_RATING | {"pump_type": "monoset", "max_current_a": 24}
    assert verdicts([built(1, *FLOWS) | {"current_a": amps} for amps in (0, 20)], rating) == ["inconclusive", "pass"]


def test_a_current_at_a_drives_low_frequency_passes_only_with_room_for_the_torque():
    rating = PUMP_RATING | {"pump_type": "monoset", "max_current_a": 24}
    slow = pump(lambda q: 0.64 * head(q / 0.8), 0.8 * FLOWS, frequency_hz=40, speed_rpm=2320)
    assert verdicts([slow | {"current_a": amps} for amps in (15, 23, 25)], rating) == ["pass", "inconclusive", "fail"]


def test_viscosity_counts_from_its_limit():
    assert verdicts([built(1, 100) | {"viscosity_cst": cst} for cst in (5, 5.1)]) == ["pass", "inconclusive"]


def test_a_set_is_judged_on_its_input_and_its_frequency_follows_from_its_speed():
    rating = PUMP_RATING | {"rated_motor_input_kw": 13, "max_current_a": 24}
    readings = pump(head, frequency_hz=50, motor_input_kw=13, motor_efficiency_pct=85, current_a=23)
    result = judge(readings | {"speed_rpm": 2800}, rating)
    assert (result.verdict, result.test["correction"], result.test["power_basis"]) == ("pass", "frequency", "input")
    # No motor runs at 3450 rpm on 50 Hz.
    result = judge(readings | {"speed_rpm": 3450}, rating)
    assert (result.verdict, "speeds_disagree" in result.codes) == ("inconclusive", True)


PLANS = [(100,), (100,), (92, 108), (95, 100, 105), (0, 60, 100), (0, 50, 80, 100, 120), tuple(FLOWS[:12])]


def simulated(count, seed):
    """Tests of pumps with H = a·(1 + s − s·x²) and P = p·(1 + x)/2, and each pump's true margin under grade 2B."""
    rng, tests, margins = np.random.default_rng(seed), [], []
    for _ in range(count):
        a, p = (
            rng.choice([1, 1, 1, 0.8, 0.75, 0.9]) + rng.normal(0, 0.01),
            rng.choice([1, 1, 1, 1, 1.2]) + rng.normal(0, 0.01),
        )
        s, p = rng.uniform(0.15, 0.35), p * min(a, 1) ** 0.9
        x = np.array(PLANS[rng.integers(len(PLANS))]) / 100
        x = x * rng.normal(1, 0.01, len(x))
        readings = {
            "stated_flow_m3h": 100 * x,
            "stated_head_m": 30 * a * (1 + s - s * x**2) * rng.normal(1, 0.004, len(x)),
            "shaft_power_kw": POWER_KW * p * (1 + x) / 2 * rng.normal(1, 0.004, len(x)),
            "speed_rpm": 2900,
        }
        # A slip can only be seen where other readings stand near it.
        if len(x) >= 5 and rng.random() < 0.2:
            column = rng.choice(["stated_head_m", "shaft_power_kw"])
            readings = slipped(readings, rng.integers(len(x)), rng.choice([0.8, 1.15, 1.3]), column)
        duty = (np.sqrt(1 + 4 * a * a * s * (1 + s)) - 1) / (2 * a * s)  # where the curve meets H = x
        power = p * (1 + duty) / 2
        flow_head = min(max(a - 0.95, a * (1 + s - s * 0.92**2) - 1), max(1.05 - a, 1 - a * (1 + s - s * 1.08**2)))
        margins.append(100 * min(flow_head, 1.08 - power, duty**2 / power - 0.95))
        tests.append(readings)
    return tests, np.array(margins)


@pytest.mark.slow
def test_no_failing_pump_passes_and_the_clear_ones_are_decided():
    tests, margins = simulated(2000, seed=11)
    found = np.array(verdicts(tests))
    # Within about two deviations of a reading, the readings themselves can be on the other side.
    assert (margins < -1).sum() > 500 and not (found[margins < -1] == "pass").any()
    assert not (found[margins > 1.5] == "fail").any()
    for is_clear in (margins > 3, margins < -10):
        assert is_clear.sum() > 300 and (found[is_clear] != "inconclusive").mean() >= 0.95


def readings_at(flows, heads, powers=POWER_KW):
    return pump(lambda _: np.array(heads, float), np.array(flows, float), shaft_power_kw=np.array(powers, float))


@pytest.mark.parametrize(
    "readings",
    [
        readings_at([100, 100], [24, 36]),
        readings_at([99.6, 100.4], [26, 32]),
        readings_at([95, 105], [26, 34]),
        readings_at([100] * 6, [27, 33] * 3),
        readings_at([100, 100], [30, 30], [1.2 * POWER_KW, 0.85 * POWER_KW]),
    ],
)
def test_readings_that_contradict_each_other_do_not_pass_by_their_mean(readings):
    outcome = judge(readings, RATING)
    assert outcome.verdict == "inconclusive" and outcome.codes & {"readings_clash", "wild_reading"}
    assert outcome.test["head_dev_pct"] is None


@pytest.mark.parametrize(("heads", "verdict"), [([29.8, 30.2], "pass"), ([29.4, 30.6], "pass"), ([18, 22], "fail")])
def test_repeats_decide_where_each_alone_would(heads, verdict):
    outcome = judge(readings_at([100, 100], heads), PUMP_RATING)
    assert outcome.verdict == verdict and "readings_clash" not in outcome.codes


def test_a_slip_gives_no_deviation_even_where_the_verdict_stands():
    readings = pump(lambda flow: 1.25 * head(flow) * np.where(flow == 100, -1, 1))
    outcome = judge(readings, PUMP_RATING)
    assert outcome.verdict != "pass" and outcome.test["head_dev_pct"] is None
