import math

import polars as pl
import pytest
from iapws import IAPWS97

from tests.judge import PUMP_RATING, judge
from tests.lab import WATER_20C, G
from transforms.core.rules import Rules
from transforms.units.water import water_density_kg_m3, water_vapour_pressure_kpa


def point(rating=None, rules=None, **readings):
    return judge(readings, rating, rules=rules).points.row(0, named=True)


@pytest.mark.parametrize("celsius", [1, 4, 10, 20, 35, 50, 70, 90])
def test_water_follows_iapws(celsius):
    density, vapour_kpa = pl.select(
        a=water_density_kg_m3(pl.lit(float(celsius))), b=water_vapour_pressure_kpa(pl.lit(float(celsius)))
    ).row(0)
    assert density == pytest.approx(IAPWS97(T=celsius + 273.15, P=0.101325).rho, rel=1e-4)
    assert vapour_kpa == pytest.approx(IAPWS97(T=celsius + 273.15, x=0).P * 1000, rel=1e-3)


def test_published_point_of_a_multistage_pump():
    """The source takes g as 9.81, which moves head by 0.03 %."""
    result = point(
        {"rated_speed_rpm": 3550, "rated_density_kg_m3": 1000},
        stated_flow_m3h=400,
        speed_rpm=3583,
        shaft_power_kw=1615.14,
        suction_pressure_kpa=1.27 * 98.0665,
        discharge_pressure_kpa=115 * 98.0665,
        suction_diameter_mm=8 * 25.4,
        discharge_diameter_mm=6 * 25.4,
        density_kg_m3=1000,
    )
    assert result["head_m"] == pytest.approx(1138.2, rel=5e-4)
    assert result["efficiency_pct"] == pytest.approx(76.81, abs=0.01)
    assert result["corrected_flow_m3h"] == pytest.approx(396.32, abs=0.005)
    assert result["corrected_head_m"] == pytest.approx(1117.3, rel=5e-4)
    assert result["corrected_power_kw"] == pytest.approx(1570.9, abs=0.05)


GAUGES = {
    "stated_flow_m3h": 36,
    "suction_pressure_kpa": -G,
    "discharge_pressure_kpa": 19 * G,
    "density_kg_m3": 1000,
}


def kinetic_m(bore_m):
    return (0.01 / (math.pi / 4 * bore_m**2)) ** 2 / (2 * G)


@pytest.mark.parametrize(
    ("more", "head_m"),
    [
        ({}, 20),
        ({"suction_gauge_height_m": 0.1, "discharge_gauge_height_m": 0.6}, 20.5),
        ({"gauge_height_difference_m": 0.3}, 20.3),
        ({"suction_velocity_m_s": 1, "discharge_velocity_m_s": 3}, 20 + 8 / (2 * G)),
        ({"velocity_head_m": 0.25}, 20.25),
        ({"suction_diameter_mm": 100, "discharge_diameter_mm": 50}, 20 + kinetic_m(0.05) - kinetic_m(0.1)),
        ({"suction_pressure_kpa": math.nan, "suction_vacuum_kpa": 2 * G}, 21),
        ({"suction_pressure_kpa": math.nan, "differential_pressure_kpa": 7 * G}, 7),
        ({"suction_pressure_kpa": math.nan, "suction_lift_m": 3, "discharge_velocity_m_s": 2}, 22 + 2 / G),
        ({"suction_pressure_kpa": math.nan, "suction_lift_m": 3, "gauge_height_difference_m": 0.5}, 22.5),
        ({"stated_head_m": 99}, 20),
        (
            {"suction_diameter_mm": 50, "discharge_diameter_mm": 50, "friction_factor": 0.02}
            | {"suction_tapping_length_m": 0.1, "discharge_tapping_length_m": 0.4},
            20 + 0.02 * 0.5 / 0.05 * kinetic_m(0.05),
        ),
    ],
)
def test_head_from_gauges(more, head_m):
    assert point(**GAUGES | more)["head_m"] == pytest.approx(head_m)


def test_assumptions_are_recorded():
    result = judge({"stated_flow_m3h": 1, "suction_pressure_kpa": 0, "discharge_pressure_kpa": 100})
    assert result.points["head_m"][0] == pytest.approx(1e5 / WATER_20C / G, rel=1e-4)
    assert {"assumed_temperature", "no_velocity_head", "assumed_level_gauges"} <= result.codes
    assert "20 °C" in result.test["assumptions"] and "101.325" in result.test["assumptions"]


def test_a_blank_flow_is_not_blamed_on_missing_bores():
    bores = {"suction_diameter_mm": 80, "discharge_diameter_mm": 65}
    codes = judge(
        {"stated_flow_m3h": [1, None], "suction_pressure_kpa": 0, "discharge_pressure_kpa": 100} | bores
    ).codes
    assert "incomplete_reading" in codes and "no_velocity_head" not in codes


SUPPLY = {"voltage_v": 400, "current_a": 10, "power_factor": 0.8}


@pytest.mark.parametrize(
    ("readings", "power_kw", "basis"),
    [
        ({"shaft_power_kw": 4, "torque_nm": 30, "speed_rpm": 1450, "motor_input_kw": 9}, 4, "shaft"),
        (
            {"torque_nm": 3 * G, "speed_rpm": 1450, "motor_input_kw": 9},
            3 * 1450 / 974,
            "shaft",
        ),  # DRS 249, C.3
        ({"motor_input_kw": 5, "motor_efficiency_pct": 90}, 4.5, "shaft"),
        (SUPPLY | {"phases": 3, "motor_efficiency_pct": 50}, 1.6 * math.sqrt(3), "shaft"),
        (SUPPLY | {"phases": 1}, 3.2, "input"),
        ({"stated_efficiency_pct": 50}, 2 * 20 * 10 / 102, "shaft"),  # C.2
    ],
)
def test_power_in_order_of_preference(readings, power_kw, basis):
    result = judge(GAUGES | readings)
    assert result.points["power_kw"][0] == pytest.approx(power_kw, rel=4e-4)
    assert result.points["efficiency_pct"][0] == pytest.approx(100 * 20 * 10 / 102 / power_kw, rel=5e-4)
    assert result.test["power_basis"] == basis


def test_the_number_of_phases_is_not_guessed():
    assert point(**GAUGES | SUPPLY)["power_kw"] is None


def test_npsh_from_a_gauge_and_from_a_tank():
    above_vapour_m = (101.325 - 2.339) * 1000 / WATER_20C / G
    known = {"stated_flow_m3h": 36, "stated_head_m": 20}
    gauge = point(**known, suction_pressure_kpa=-20, suction_velocity_m_s=2, suction_gauge_height_m=0.3)
    assert gauge["npsh_m"] == pytest.approx(above_vapour_m - 20e3 / WATER_20C / G + 2 / G + 0.3, abs=1e-3)
    assert point(**known, suction_lift_m=4)["npsh_m"] == pytest.approx(above_vapour_m - 4, abs=1e-3)


def test_correction_to_rated_speed_and_density():
    readings = {"stated_flow_m3h": 50, "stated_head_m": 10, "shaft_power_kw": 3, "stated_npsh_m": 2}
    result = point(PUMP_RATING, Rules(npsh_exponent=1.5), **readings, speed_rpm=1450, density_kg_m3=1200)
    assert (result["corrected_flow_m3h"], result["corrected_head_m"]) == pytest.approx((100, 40))
    assert result["corrected_power_kw"] == pytest.approx(24 * WATER_20C / 1200, rel=1e-5)
    assert result["corrected_npsh_m"] == pytest.approx(2 * 2**1.5)


def test_a_temperature_written_once_holds_for_the_whole_test():
    gauges = {"stated_flow_m3h": [0, 1], "differential_pressure_kpa": 100}
    result = judge(gauges | {"water_temperature_c": [80, math.nan]})
    assert result.points["head_m"].to_list() == pytest.approx([1e5 / 971.79 / G] * 2, rel=1e-4)
    assert "carried_over" in result.codes


VENTURI = {"meter_inlet_diameter_mm": 100, "meter_throat_diameter_mm": 50, "discharge_coefficient": 0.98}


@pytest.mark.parametrize(
    ("readings", "flow_m3h"),
    [
        ({"collected_mass_kg": 100, "collection_time_s": 60}, 6.0),
        ({"collected_volume_m3": 0.1, "collection_time_s": 60}, 6.0),
        ({"collected_volume_m3": 0, "collection_time_s": 0}, 0),
        ({"notch_head_cm": 10}, 4.364 * 3.6),
        ({"weir_head_cm": 10, "weir_length_cm": 50, "end_contractions": 0}, 29.09 * 3.6),
        ({"weir_head_cm": 10, "weir_length_cm": 50, "end_contractions": 2}, 27.93 * 3.6),
        # Bernoulli: 2 m/s in the pipe is 8 m/s in the throat, and ½ρ(64 − 4) is 30 kPa.
        (VENTURI | {"meter_differential_kpa": 30}, 0.98 * 2 * math.pi / 4 * 0.1**2 * 3600),
        ({"meter_reading": 25, "meter_constant_m3h": 3}, 15),
    ],
)
def test_discharge_methods_of_annex_b(readings, flow_m3h):
    assert point(**readings, stated_head_m=5, density_kg_m3=1000)["flow_m3h"] == pytest.approx(flow_m3h, rel=2e-4)
