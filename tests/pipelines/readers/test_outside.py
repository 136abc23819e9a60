"""Public pump files, through the whole product, against their authors' answers."""

import contextlib
import io
import json
from pathlib import Path

import pytest

from pipelines.inspection.examine import examine
from pumplab.cli import main

PUMPS = Path(__file__).parents[4] / "shared" / "outside" / "pumps"
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not PUMPS.is_dir(), reason="../shared/outside/pumps is not here")]

PROFILES = (
    """match = "two_tests.xlsx"
    sheet = "Dataset1*"
    [test]
    gauge_height_difference = "3 ft"
    water_temperature = "80 °F"
    voltage = "460 V"
    phases = 3
    power_factor = 0.875
    motor_efficiency = "90 %"
    """,
    """match = "two_tests.xlsx"
    sheet = "Dataset2*"
    test.water_temperature = "25 °C"
    """,
    """match = "h83_*"
    columns = { "#15" = "suction_pressure", "#17" = "discharge_pressure" }
    """,
    """match = "chinese_lab.csv"
    test = { density = "995.7 kg/m3", gauge_height_difference = "0.23 m", motor_efficiency = "60 %" }
    units = { flow = "m3/h", suction_pressure = "MPa", discharge_pressure = "MPa", motor_input = "kW" }
    """,
    """match = "logger_*"
    columns = { PT02 = "suction_pressure", PT03 = "discharge_pressure" }
    """,
    """match = "megaline*"
    units = { flow = "m3/h", head = "m", power = "hp" }
    """,
    # Its flow, head and power are already at rated speed, so the speed of the test must not correct them again.
    """match = "factory_export*"
    [columns]
    PumpType = "model"
    cal_Flow = { field = "flow", unit = "m3/h" }
    Head = { field = "head", unit = "m" }
    Pumpbkw_WKW = { field = "shaft_power", unit = "kW" }
    Total_Head = "ignore"
    Speed = "ignore"
    Motor_Input = "ignore"
    Pump_Detail_Impeller_Dia_1st_Stage = { field = "impeller_diameter", unit = "mm" }
    """,
)


@pytest.fixture(scope="module")
def sql(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    (home / "profiles").mkdir()
    for number, text in enumerate(PROFILES):
        (home / "profiles" / f"{number}.toml").write_text(text, encoding="utf-8")
    assert main(["ingest", str(PUMPS), "--home", str(home)]) == 3

    def query(text):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            assert main(["sql", text, "--format", "json", "--home", str(home)]) == 0
        return [tuple(row.values()) for row in json.loads(output.getvalue())]

    return query


@pytest.mark.parametrize(
    ("test", "row", "columns", "answer"),
    [
        ("bench_900rpm", 2, "head_m, efficiency_pct", (2.145, 29.2)),
        ("bench_900rpm", 7, "head_m, efficiency_pct", (1.924, 65.0)),
        ("bench_900rpm", 11, "head_m, efficiency_pct", (1.914, 70.7)),
        ("two_tests Dataset1%", 5, "head_m, power_kw, efficiency_pct", (27.60, 21.27, 80.0)),
        ("two_tests Dataset2%", 10, "head_m, power_kw, efficiency_pct", (2.97, 0.1958, 40.2)),
        ("chinese_lab", 9, "head_m, efficiency_pct", (11.90, 43.3)),
        # The rig prints efficiency to a whole per cent, from a torque of two digits.
        ("h83%", 7, "flow_m3h / 3.6, head_m * 9.789, ceil(efficiency_pct)", (0.72, 66, 41)),
        ("logger%", 2, "flow_m3h, head_m * 0.09789", (4.66, 0.176 + 0.123)),
    ],
)
def test_points(sql, test, row, columns, answer):
    found = sql(f"select {columns} from points where test_id like '{test}' and source_row = {row}")
    assert found == [pytest.approx(answer, rel=0.005)]


def test_only_the_log_with_one_pressure_is_set_aside(sql):
    [(path, reason)] = sql("select path, reason from files where status <> 'loaded'")
    assert path.endswith("valve_log.csv")
    assert "suction and discharge pressure" in reason


def test_the_sign_slip_gets_a_finding(sql):
    assert sql("select 1 from findings where test_id = 'chinese_lab' and source_row = 10")


def test_two_pumps_told_apart_by_a_column(sql):
    assert sql("select test_id, count(*) from points where source_file like '%two_pumps%' group by 1 order by 1") == [
        ("B1", 7),
        ("B2", 7),
    ]
    assert sql("select 1 from findings where test_id = 'B1' and message like '%polynomial%'")


def test_a_makers_builds(sql):
    export = "from tests where source_file like '%factory_export%'"
    assert sql(f"select stages, impeller_mm {export} and source_row = 2") == [(6, 212)]  # its id is #NAME?
    counted = f"select test_key from attributes where name = 'stages' intersect select test_key {export}"
    assert sql(f"select count(*) > 400, count(*) - count(stages) from tests where test_key in ({counted})") == [
        (True, 0)
    ]


def test_a_makers_readings_give_its_own_efficiency(sql):
    rows = "source_file like '%factory_export%' and source_row in (14, 265)"
    found = sql(f"select efficiency_pct from points where {rows} order by source_row")
    assert found == [pytest.approx((stated,), rel=0.005) for stated in (59.66, 36.84)]


def test_the_units_of_a_unitless_file_are_proposed_at_once():
    [best, *_] = examine((PUMPS / "chinese_lab.csv").read_bytes(), "chinese_lab.csv").proposals
    assert [line["unit"] for line in best.columns.values()] == ["m3/h", "MPa", "MPa", "kW", "°C"]


def test_a_log_is_one_point(sql):
    assert sql("select count(*) from points where test_id like 'logger%'") == [(1,)]


def test_digitised_curves(sql):
    curves = "from catalogue_points where model = 'megaline_40-250'"
    assert sql(f"select count(distinct variant), count(distinct (variant, quantity)) {curves}") == [(5, 20)]
    first = sql(f"select flow_m3h, value {curves} and variant = '261 mm' and quantity = 'head_m' and source_row = 3")
    assert first == [pytest.approx((3.383, 33.70), rel=2e-4)]


def test_curves_by_voltage(sql):
    found = sql(
        "select quantity, value from catalogue_points where variant = '60 V' and abs(flow_m3h / 0.06 - 21.4) < 0.01"
    )
    assert dict(found) == pytest.approx(
        {"head_m": 10.6, "motor_input_kw": 0.139, "efficiency_pct": 27, "current_a": 2.3}
    )


def test_epanet_curves(sql):
    curves = "from catalogue_points where model = 'anytown 2' and quantity"
    assert sql(f"select count(*) {curves} = 'head_m'") == [(9,)]
    assert sql(f"select max(value), arg_max(flow_m3h, value) / 0.2271247 {curves} = 'efficiency_pct'") == [
        pytest.approx((65, 4000))
    ]
