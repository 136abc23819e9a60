"""A column of unknown name is judged by its unit and values, and what may depend on it is not decided."""

import random
from pathlib import Path

import pytest

from tests.bench import judge_all, table
from tests.lab import Lab
from tests.pipelines.readers.reader_tools import curve, messages, read

CASES = Path(__file__).parents[3] / "cases" / "reading"
RATING = "Model,Rated flow [m3/h],Rated head [m],Rated speed [rpm],Rated efficiency [%],Grade\nP,30,40,2900,65,2B\n"
FLOWS = (0, 10, 20, 30, 40)


def case(name):
    return read((CASES / name).read_bytes(), name)


def good_pump(heading=None, values=(), above=None):
    """It gives 40 m at 30 m³/h for 5 kW, which is 65 %."""
    columns = "Flow [m3/h],Suction pressure [kPa],Discharge pressure [kPa],Speed [rpm],Torque [N m],Velocity head [m]"
    rows = [[q, 0, 9.79 * (49 - q * q / 100), 2900, 10.5 + q / 5, 0] for q in FLOWS]
    if heading:
        columns, rows = f"{columns},{heading}", [[*row, value] for row, value in zip(rows, values, strict=True)]
    return table({"Test ID": "T", "Serial": "7", "Model": "P", **(above or {})}, columns, rows)


def undecided(text):
    criteria = judge_all(RATING, text)["T"].criteria
    assert {"flow_head", "efficiency"} == criteria.keys()
    return {name for name, row in criteria.items() if row["outcome"] == "inconclusive"}


ALL, POWER, NONE = {"flow_head", "efficiency"}, {"efficiency"}, set()


@pytest.mark.parametrize(
    ("unit", "values", "expected"),
    [
        ("cP", [310, 309, 307, 306, 305], ALL),
        ("mm2/s", [1.0] * 5, NONE),
        ("kg/m3", [1180] * 5, ALL),
        ("kg/l", [0.998] * 5, NONE),
        ("kg/m3", [1.2] * 5, NONE),  # air
        ("N m", [3, 4, 5, 6, 7], POWER),
        ("N m", [45] * 5, NONE),  # more than the shaft's, and steady
        ("m3/h", [9, 8, 7, 5, 2], ALL),
        ("l/s", [q / 3.6 for q in FLOWS], NONE),
        ("l/s", [q / 4 / 3.6 for q in FLOWS], ALL),  # a bypass takes a fixed share
        ("l/min", [2, 3, 2, 3, 4], NONE),  # a flush
    ],
)
def test_unit_and_values_decide_whatever_the_name(unit, values, expected):
    name = "".join(random.Random(f"{unit}{values}").choices("bcdfgjklmrwxz", k=7))
    assert undecided(good_pump(f"{name} [{unit}]", values)) == expected


@pytest.mark.parametrize(
    ("value", "expected"), [(1.2, ALL), (1200, ALL), (0.84, ALL), (0.998, NONE), (1, NONE), (415, NONE), (2026, NONE)]
)
def test_a_steady_column_without_a_unit_may_be_a_density(value, expected):
    assert undecided(good_pump("Gest", [value] * 5)) == expected


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [("Lepkość", "310 cP", ALL), ("Gęstość", "1180 kg/m3", ALL), ("Pulley ratio", 1.1, ALL), ("CT ratio", 20, POWER)],
)
def test_above_the_table_too(name, value, expected):
    assert undecided(good_pump(above={name: value})) == expected


@pytest.mark.slow
def test_a_stored_test_is_undecided_until_a_profile_passes_over_the_column(tmp_path):
    lab = Lab(tmp_path)
    lab.drop("ratings.csv", RATING)
    lab.drop("open.csv", good_pump("Xq [kg/m3]", [1180] * 5))
    lab.drop("answered.csv", good_pump("Xq [kg/m3]", [1180] * 5, {"Test ID": "U", "Serial": "8"}))
    lab.profile("rig.toml", 'match = "answered*"\n[columns]\n"Xq [kg/m3]" = "ignore"\n')
    lab.ingest()
    assert lab.rows("SELECT test_id, verdict FROM tests ORDER BY 1") == [("T", "inconclusive"), ("U", "pass")]


def test_a_viscous_liquid_gets_no_verdict():
    [outcome] = judge_all(CASES / "unused_viscosity.csv").values()
    assert outcome["verdict"] == "inconclusive" and "viscous_liquid" in outcome.warnings


def test_a_curve_with_its_own_flow_column_is_read_at_those_flows():
    readout = case("own_flow_columns.csv")
    assert (55, 74) in curve(readout, "efficiency_pct") and (60, 2.8) in curve(readout, "npshr_m")
    assert curve(readout, "head_m") == [(0, 41), (20, 40), (40, 37), (60, 32), (80, 24)]
    text = "Model,A\n\nFlow [m3/h],Head [m],Q NPSHr [m3/h],NPSHr [m]\n0,40,10,2\n50,30,20,3\n90,20,35,4\n"
    assert curve(read(text), "npshr_m") == [(10, 2), (20, 3), (35, 4)]
    other_unit = read(text.replace("NPSHr [m3/h]", "NPSHr [l/s]"))
    assert curve(other_unit, "npshr_m") == [] and "is not applied" in messages(other_unit, "warning")


def test_beside_a_flow_of_unknown_meaning_only_the_head_is_read():
    readout = read("Model,A\n\nFlow [m3/h],Head [m],Xq [m3/h],Efficiency [%]\n5,40,22,48\n20,38,38,66\n40,30,55,74\n")
    assert readout.sheets["catalogue_points"]["quantity"].to_list() == ["head_m"] * 3
    assert '"Xq [m3/h]" is not applied' in messages(readout, "warning")


def test_a_falling_pressure_is_a_catalogues_head():
    assert curve(case("pressure_as_head.txt"), "head_m") == [(100, 22.5), (150, 20.8), (200, 18.1), (250, 14.2)]


def test_a_power_that_does_not_give_the_efficiency_is_only_warned_of():
    readout = read("Serial,7\n\nFlow [m3/h],Head [m],Xq [kW],Efficiency [%]\n30,55.5,4.5,53.9\n60,47,7.7,71\n")
    assert "shaft_power_kw" not in readout.readings and "is not applied" in messages(readout, "warning")
