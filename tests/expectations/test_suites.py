"""One inbox of faulty files, through the real pipeline and Great Expectations."""

import numpy as np
import pytest

from expectations.engine import Bound, CheckCrashed, find_rows_at_fault
from pipelines.preview import preview
from pipelines.readers import read_sources
from pipelines.readers.profiles import load_profiles
from pipelines.readers.readout import Source
from tests.lab import (
    PUMP_HEADER,
    PUMP_RIG,
    SAMPLES,
    Lab,
    catalogue,
    csv_text,
    many_pumps_file,
    pump_file,
    pump_rows,
)

FIRST_ROW = 14
JET = (SAMPLES / "drop/jet_1.csv").read_text(encoding="utf-8")


def with_cell(point, column, value):
    rows = list(pump_rows())
    rows[point][column] = value
    return rows


def with_suction(kpa_at):
    """The same heads, from other gauge readings."""
    return [[q, kpa_at(float(q)), float(p) + 10 + kpa_at(float(q)), *rest] for q, _, p, *rest in pump_rows()]


def variant(name, old, new):
    return pump_file(name).replace(old, new)


def rated_as(pump_type):
    return catalogue(pump_type).replace("Family", "Pump type").replace(",P,", f",{pump_type},")


STATED = [[*row, f"{40 - 0.001 * float(row[0]) ** 2 + 2 * (place == 5):.2f}"] for place, row in enumerate(pump_rows())]
# The suction gauge reads -10 kPa, as 91.325 kPa absolute.
ABSOLUTE = [[flow, 91.325, *rest] for flow, _, *rest in pump_rows()]
CAVITATION_ABSOLUTE = csv_text(
    {"Test type": "cavitation", **PUMP_RIG},
    PUMP_HEADER[:4],
    [[100, kpa, kpa + rise, 2900] for kpa, rise in ((95, 290), (70, 290), (50, 290), (40, 287), (30, 270))],
)
FILES = {
    "clean": pump_file("clean"),
    "zero_offset": pump_file("zero_offset", rows=with_cell(0, 0, -0.2)),
    "negative_flow": pump_file("negative_flow", rows=with_cell(3, 0, -39)),
    "bar_for_kpa": variant("bar_for_kpa", "Discharge pressure [kPa]", "Discharge pressure [bar]"),
    "kgfm_for_nm": variant("kgfm_for_nm", "Torque [N m]", "Torque [N cm]"),
    "watts_under_kw": csv_text(
        {}, ["Flow [m3/h]", "Head [m]", "Shaft power [kW]"], [[q, 30, 9000 + q] for q in (0, 40, 80, 99)]
    ),
    "few": pump_file("few", rows=list(pump_rows(flows_m3h=(0, 50, 90, 120)))),
    "no_shut_off": pump_file("no_shut_off", rows=list(pump_rows(flows_m3h=range(20, 130, 10)))),
    "short": pump_file("short", rows=list(pump_rows(flows_m3h=range(0, 91, 9)))),
    "mixed": pump_file("mixed", model="mixed flow", rows=list(pump_rows(flows_m3h=range(40, 150, 10)))),
    "axial": pump_file("axial", model="axial flow", rows=list(pump_rows(flows_m3h=range(101, 150, 4)))),
    "at_40_degrees": pump_file("at_40_degrees", above={"Water temperature [°C]": 40}),
    "hot": pump_file("hot", above={"Water temperature [°C]": 40.5}),
    "slow": pump_file("slow", rows=list(pump_rows(speed_rpm=1400))),
    "outlier": pump_file("outlier", rows=with_cell(2, 2, 345)),
    "flooded": pump_file("flooded", rows=with_suction(lambda flow: 30 - 0.1 * flow)),
    "unsigned_vacuum": pump_file("unsigned_vacuum", rows=with_suction(lambda flow: 10 + 0.1 * flow)),
    "fed_at_one_bar": pump_file("fed_at_one_bar", rows=with_suction(lambda flow: 100 - 0.1 * flow)),
    "absolute": pump_file("absolute", rows=ABSOLUTE),
    "absolute_so_named": pump_file("absolute_so_named", rows=ABSOLUTE).replace("[kPa],Dis", "[kPa abs],Dis"),
    "absolute_cavitation": CAVITATION_ABSOLUTE,
    "same_duty": pump_file("same_duty", above={"Rated flow [gpm]": 440, "Rated head [m]": 30, "Grade": "2b"}),
    "same_build": pump_file("same_build", above={"Impeller [in]": 7.1, "Stages": 1, "Rated speed [rpm]": 2900}),
    "materials": pump_file("materials", above={"Impeller": "316 SS", "Grade": "FG 260", "Impeller supplier": 7}),
    "at_rest": pump_file("at_rest", rows=[[0, 0, 0, 0, 0], *pump_rows()]),
    "blank": pump_file("blank", rows=with_cell(4, 2, None)),
    "own_head": csv_text(PUMP_RIG, [*PUMP_HEADER, "Head [m]"], STATED),
    "own_power": csv_text(PUMP_RIG, [*PUMP_HEADER, "Power [kW]"], [[*row, 9000] for row in pump_rows()]),
    "lapsed": pump_file("lapsed", above={"Rig": "r 9"}),
    "low_frequency": JET.replace("49.1", "48.4"),
    "edge_of_supply": JET.replace("T-J1", "T-J8").replace("49.1", "48.5").replace(",230,", ",195.5,"),
    "high_voltage": JET.replace("T-J1", "T-J9").replace(",230,", ",244,"),
    "many": many_pumps_file({"m1": 1, "m2": 1, "m3": 1}).replace("m2,S-m2,26.000", "m2,S-m2,-26.000"),
    "catalogue": catalogue().replace("Family", "Impeller [mm],Stages").replace(",P,", ",180,1,"),
    "catalogue_mixed": rated_as("mixed flow"),
    "catalogue_axial": rated_as("axial flow"),
    "catalogue_watts": catalogue("W-1").replace("Rated power [kW]", "Rated power [W]"),
    "catalogue_feet": catalogue("F-1").replace("Rated head [m]", "Rated head [ft]"),
    "catalogue_twice": catalogue("D-1") + catalogue("d-1", head_m=35).partition("\n")[2],
    "catalogue_jet": "Model,Rated frequency [Hz],Rated voltage [V],Rated flow [l/h],Rated head [m],Rated DLWL [m]\n"
    "JT-75,50,230,1000,44,25\n",
    "rigs": "Rig,Instrument,Measures,Accuracy [%],Calibrated on,Calibration due\n"
    "R9,FT,flow,0.5,2025-03-01,2026-03-01\n",
}


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("checked"))
    for name, text in FILES.items():
        lab.drop(f"{name}.csv", text)
    lab.ingest()
    return lab


def codes(lab, name, severity):
    query = "SELECT code, min(source_row) FROM findings WHERE source_file = ? AND severity = ? GROUP BY code"
    return dict(lab.rows(query, f"{name}.csv", severity))


@pytest.mark.parametrize(
    ("name", "code", "row"),
    [
        ("negative_flow", "out_of_range", FIRST_ROW + 3),
        ("bar_for_kpa", "efficiency_over_100", FIRST_ROW + 1),
        ("kgfm_for_nm", "efficiency_over_100", FIRST_ROW + 1),
        ("watts_under_kw", "efficiency_near_zero", 5),
        ("catalogue_watts", "rating_physics", 2),
        ("catalogue_feet", "rating_physics", 2),
        ("catalogue_twice", "rating_conflict", 2),
    ],
)
def test_an_impossible_file_is_set_aside_naming_its_row(checked, name, code, row):
    assert codes(checked, name, "error") == {code: row}
    status, reason = checked.rows("SELECT status, reason FROM files WHERE path = ?", f"{name}.csv")[0]
    assert status == "quarantined"
    assert reason.startswith(f"{name}.csv, row {row}: ")
    assert checked.value("SELECT count(*) FROM tests WHERE source_file = ?", f"{name}.csv") == 0


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *((name, set()) for name in ("clean", "zero_offset", "at_40_degrees", "mixed", "edge_of_supply")),
        ("few", set()),
        ("no_shut_off", {"no_shut_off"}),
        ("short", {"no_point_below_rated_head"}),
        ("axial", {"no_point_above_rated_head"}),
        ("hot", {"water_temperature"}),
        ("slow", {"speed"}),
        ("outlier", {"outlier", "poor_fit"}),
        ("flooded", set()),
        ("unsigned_vacuum", {"suction_rises"}),
        *((name, set()) for name in ("fed_at_one_bar", "absolute_so_named", "same_duty", "same_build", "materials")),
        ("at_rest", {"incomplete_reading"}),
        ("blank", {"incomplete_reading"}),
        ("own_head", {"lab_result_differs"}),
        ("own_power", {"lab_result_differs"}),
        ("lapsed", {"calibration_lapsed"}),
        ("low_frequency", {"supply_frequency"}),
        ("high_voltage", {"supply_voltage"}),
    ],
)
def test_a_doubtful_test_loads_with_a_warning(checked, name, expected):
    # These files are made from one set of readings, so some are rightly called copies too.
    assert set(codes(checked, name, "warning")) - {"copied_readings"} == expected
    verdict = "unrated" if name in ("own_head", "own_power") else "pass"
    assert checked.value("SELECT verdict FROM tests WHERE source_file = ?", f"{name}.csv") == verdict


@pytest.mark.parametrize("name", ["absolute", "absolute_cavitation"])
def test_a_suction_gauge_that_may_be_absolute_is_pointed_out(checked, name):
    assert "suction_may_be_absolute" in codes(checked, name, "warning")


def test_findings_point_at_the_reading_at_fault(checked):
    assert codes(checked, "outlier", "warning")["outlier"] == FIRST_ROW + 2
    assert codes(checked, "blank", "warning") == {"incomplete_reading": FIRST_ROW + 4}
    assert codes(checked, "own_head", "warning") == {"lab_result_differs": 12}


def test_one_bad_test_does_not_cost_the_rest_of_its_file(checked):
    assert checked.rows("SELECT test_id FROM tests WHERE source_file = 'many.csv' ORDER BY 1") == [
        ("m1",),
        ("m3",),
    ]
    assert checked.rows("SELECT test_id FROM findings WHERE source_file = 'many.csv' AND severity = 'error'") == [
        ("m2",)
    ]
    assert checked.value("SELECT status FROM files WHERE path = 'many.csv'") == "loaded"


@pytest.mark.slow
def test_all_rows_at_fault_are_found_and_bounds_are_inclusive():
    values = np.array([0, 1, np.nan, *[1.01] * 500, -0.01])
    assert find_rows_at_fault([Bound("ranges", values, 0, 1)]) == [list(range(3, 504))]


def test_a_preview_gives_the_findings_and_verdicts_of_a_run(checked):
    files = checked.rows("SELECT file_id, path FROM files ORDER BY 1")
    sources = [Source(file_id, path, (checked.home.inbox / path).read_bytes()) for file_id, path in files]
    shown = preview(checked.home, read_sources(sources, load_profiles(checked.home.profiles)))
    columns = ["file_id", "source_row", "code", "message"]
    stored = checked.frame("FROM store.findings WHERE stage IN ('read', 'judge')")
    assert stored.height > 20 and set(shown.findings[columns].rows()) == set(stored[columns].rows())
    assert set(shown.tests["test_key", "verdict"].rows()) == set(checked.rows("SELECT test_key, verdict FROM tests"))


def test_each_expectation_is_kept_with_its_name_description_and_count(checked):
    results = checked.frame("FROM check_results")
    assert results.filter(description="")["name"].to_list() == []
    (temperature,) = results.filter(suite="conditions", low=10, high=40).to_dicts()
    assert "temperature" in temperature["name"] and (temperature["at_fault"], temperature["example"]) == (11, 40.5)


@pytest.mark.slow
def test_a_check_that_crashes_is_not_taken_for_bad_data():
    with pytest.raises(CheckCrashed):
        find_rows_at_fault([Bound("ranges", np.array(["a", "b"], dtype=object), 0, 1)])
