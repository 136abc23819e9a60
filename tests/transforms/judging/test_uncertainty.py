from datetime import datetime

import numpy as np
import polars as pl
import pytest

from tests.judge import FLOWS, JET_RATING, PUMP_RATING, jet, judge, judge_many, pump, sheets_of
from transforms.sheets.instruments import calibration_lapses

RATING = PUMP_RATING | {"rated_power_kw": 11, "rated_efficiency_pct": 74}
GAUGES = {
    "stated_flow_m3h": FLOWS,
    "suction_pressure_kpa": -10 - 0.001 * FLOWS**2,
    "discharge_pressure_kpa": 380 - 0.0118 * FLOWS**2,
    "suction_diameter_mm": 80,
    "discharge_diameter_mm": 65,
    "speed_rpm": 2900,
    "torque_nm": 18 + 0.18 * FLOWS,
}
PUMP_RIG = {
    "stated_flow_m3h": 1.5,
    "suction_pressure_kpa": 2,
    "discharge_pressure_kpa": 0.6,
    "speed_rpm": 0.3,
    "torque_nm": 1,
}
JET_RIG = {
    "stated_flow_m3h": 2,
    "ejector_head_m": 1,
    "discharge_gauge_m": 1,
    "motor_input_kw": 0.5,
    "current_a": 1,
    "frequency_hz": 0.2,
}


def instruments(accuracies):
    names = {column: column.removeprefix("stated_").rpartition("_")[0] for column in accuracies}
    return [{"measures": names[column], "accuracy_pct": pct} for column, pct in accuracies.items()]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("readings", "rating", "test_type", "rig"),
    [(GAUGES, RATING, "centrifugal", PUMP_RIG), (jet(), JET_RATING, "jet", JET_RIG)],
)
def test_propagation_agrees_with_monte_carlo(readings, rating, test_type, rig):
    rng = np.random.default_rng(1)
    runs = [
        readings | {column: readings[column] * rng.normal(1, pct / 100 / 1.96) for column, pct in rig.items()}
        for _ in range(2000)
    ]
    spread = (
        judge_many(runs, rating, test_type).details.criteria.group_by("criterion").agg(pl.col("pct_of_rated").std())
    )
    criteria = judge(readings, rating, test_type=test_type, instruments=instruments(rig)).criteria
    assert len(criteria) >= 3
    for criterion, sd_pct in spread.iter_rows():
        assert criteria[criterion]["uncertainty_pct"] == pytest.approx(1.96 * sd_pct, rel=0.05), criterion


@pytest.mark.slow
def test_the_scatter_interval_covers_the_true_value_95_times_in_100():
    rng = np.random.default_rng(2)
    runs = [pump(lambda q: 40 - 0.001 * q**2 + rng.normal(0, 0.1, len(q))) for _ in range(2000)]
    criteria = judge_many(runs, PUMP_RATING).details.criteria
    covered = ((criteria["pct_of_rated"] - 100).abs() < criteria["uncertainty_pct"]).mean()
    assert covered == pytest.approx(0.95, abs=0.02)


def test_an_accuracy_of_full_scale_is_an_amount():
    gauge = {"measures": "Discharge pressure", "accuracy_pct": 0.5, "full_scale": "10 bar"}
    result = judge(GAUGES, PUMP_RATING, instruments=[gauge])
    assert result.criteria["flow_head"]["uncertainty_pct"] == pytest.approx(100 * 5 / 9.789 / 30, rel=1e-3)


@pytest.mark.parametrize(
    ("head_m", "verdict", "is_marginal"),
    [(29, "pass", False), (28.6, "pass", True), (28.4, "fail", True), (28, "fail", False)],
)
def test_a_result_near_its_limit_is_marginal_and_keeps_its_verdict(head_m, verdict, is_marginal):
    flat = pump(lambda q: head_m - 0.001 * (q - 100))
    result = judge(flat, PUMP_RATING, instruments=[{"measures": "head", "accuracy_pct": 1}])
    assert (result.verdict, result.test["is_marginal"]) == (verdict, is_marginal)


def test_only_tests_between_a_due_date_and_the_next_calibration_are_flagged():
    meter = {"instrument": "FT-1", "measures": "flow"}
    rows = [
        meter | {"calibrated_on": datetime(2025, 1, 1), "calibration_due": datetime(2026, 1, 1)},
        meter | {"calibrated_on": datetime(2026, 2, 1), "calibration_due": datetime(2027, 2, 1)},
    ]
    days = [
        datetime(2024, 5, 5),
        datetime(2026, 1, 1, 17),
        datetime(2026, 1, 2),
        datetime(2026, 2, 1, 9),
        None,
    ]
    tests = pl.DataFrame({"test_key": range(5), "rig_key": ["r"] * 5, "tested_at": days})
    lapses = calibration_lapses(tests, sheets_of(instruments=rows)["instruments"])
    assert lapses.rows() == [(2, 1, "FT-1 (due 2026-01-01)")]


@pytest.mark.parametrize(
    "listed", [["discharge_pressure"], ["discharge_gauge"], ["discharge_pressure", "discharge_gauge"]]
)
def test_a_gauge_counts_once_under_either_name(listed):
    rig = [{"measures": name, "accuracy_pct": 1} for name in listed]
    criteria = judge(jet(), JET_RATING, test_type="jet", instruments=rig).criteria
    assert criteria["total_head"]["uncertainty_pct"] == pytest.approx(1)


def test_a_test_has_the_same_uncertainty_alone_and_among_many():
    """Few tests are judged in one call for all instruments, and many in a call for each."""
    alone, among_many = (
        judge_many([GAUGES] * count, RATING, instruments=instruments(PUMP_RIG)).details.criteria.filter(test_key=0)
        for count in (1, 400)
    )
    expected = dict(among_many.select("criterion", "uncertainty_pct").rows())
    assert dict(alone.select("criterion", "uncertainty_pct").rows()) == pytest.approx(expected)
