import shutil

import polars as pl
import pytest
from pydantic import ValidationError
from pytest import approx

from pipelines.steps.energy import present_energy
from tests.lab import WATER_20C, G
from tests.order_range import FADING_PCT, law_point, order_lab_fixture  # noqa: F401
from transforms.energy.estimates import _beyond_limits, summarise
from transforms.energy.laws import MEI, PEI, in_scope
from transforms.energy.mei import with_mei
from transforms.energy.pei import with_pei
from transforms.energy.rules import EnergyRules, TableRow, table_row
from warehouse.home import Home
from warehouse.settings import Settings
from warehouse.storage.draft import Draft
from warehouse.storage.generations import current_generation

RULES = EnergyRules()


def unit(best_pct, row, **more):
    """The pump of `law_point`, taken to the speed that the row names."""
    place = table_row(row)
    r = place.nominal_rpm / 2900
    figures = {"row": row, "speed_rpm": 2900 * r, "stages": 1.0, "power_basis": "shaft", "motor_size_kw": 0.0}
    figures |= place._asdict()
    for load in (75, 100, 110, 120):
        flow, head, power = law_point(load, best_pct)
        efficiency = WATER_20C * G * flow * head / 3.6e4 / power
        named = {"flow": flow * r, "head": head * r**2, "power": power * r**3, "efficiency": efficiency}
        figures |= {f"{name}_{load}": value for name, value in named.items()}
    return pl.DataFrame([figures | more])


@pytest.mark.parametrize(("best_pct", "mei"), [(76, 0.294), (80, 0.638), (85, 0.7), (70, 0)])
def test_the_mei_of_the_check_pump(best_pct, mei):
    found = with_mei(unit(best_pct, "ESOB 2900"), RULES).row(0, named=True)
    assert (found["ns"], found["surface"]) == approx((35.92, 207.72), abs=0.006)
    assert found["index"] == approx(mei, abs=6e-4)
    assert found["margin_pct"] <= best_pct - 77.44


@pytest.mark.parametrize(("load", "needed_pct"), [(100, 77.45), (75, 73.35), (110, 76.29)])
def test_each_load_point_can_decide_the_mei(load, needed_pct):
    found = with_mei(unit(90, "ESOB 2900", **{f"efficiency_{load}": needed_pct}), RULES).row(0, named=True)
    assert (found["index"], found["margin_pct"]) == (approx(0.4, abs=1e-3), approx(0, abs=0.01))


@pytest.mark.parametrize(("best_pct", "pei"), [(76, 1.004), (80, 0.956)])
def test_the_pei_of_the_check_pump(best_pct, pei):
    assert with_pei(unit(best_pct, "ESFM 3600"), RULES)["index"].item() == approx(pei, abs=6e-4)


def test_a_pump_with_the_default_motor_has_the_pei_of_the_bare_pump():
    bare = unit(76, "ESFM 3600")
    inputs = {}
    for load in (75, 100, 110):  # a motor of 40 hp and 92.4 %
        x = bare[f"power_{load}"].item() / 0.7457 / 40
        loss_hp = 40 * (100 / 92.4 - 1) * (-0.4508 * x**3 + 1.2399 * x**2 - 0.4301 * x + 0.6410)
        inputs[f"power_{load}"] = (40 * x + loss_hp) * 0.7457
    whole = unit(76, "ESFM 3600", power_basis="input", motor_size_kw=30.0, **inputs)
    assert with_pei(whole, RULES)["index"].item() == approx(1.004, abs=6e-4)


@pytest.mark.parametrize(("row", "service_factor"), [("ST 3600", 1.15), ("ESFM 3600", 1.0)])
def test_only_a_submersibles_default_motor_may_carry_15_pct_more_than_its_size(row, service_factor):
    """10 CFR 431, subpart Y, appendix A: the motor is sized on the power at 120 % of the best flow."""
    most_kw = 30 * 0.7457 * service_factor
    pumps = pl.concat(unit(76, row, power_120=share * most_kw) for share in (0.999, 1.001))
    assert with_pei(pumps, RULES)["motor_hp"].to_list() == [30, 40]


def test_two_passing_units_can_make_a_failing_model():
    units = pl.DataFrame({"model_key": "m", "index": [0.96, 1.0], "margin_pct": [3.0, 0.0]})
    assert summarise(units, PEI).select("declared", "failing_pct").row(0) == approx((1.1063 / 1.05, 0), abs=1e-4)


def test_a_lab_can_replace_a_row_and_keeps_the_others():
    rules = EnergyRules(mei_c={"ESOB 2900": [c + 1.34 for c in RULES.mei_c["ESOB 2900"]]})
    assert with_mei(unit(77.45 - 1.34, "ESOB 2900"), rules)["index"].item() == approx(0.4, abs=1e-3)
    assert rules.mei_c["MSS 2900"] == RULES.mei_c["MSS 2900"]
    with pytest.raises(ValidationError, match="seven falling"):
        EnergyRules(mei_c={"ESOB 2900": [1, 2]})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mei_type": "ms v"}, None),
        ({"mei_type": "MS-V", "speed_rpm": 1450.0}, "does not cover MS-V pumps at 1450 rpm"),
        ({"speed_rpm": 960.0}, "at 960 rpm"),
        ({"pump_type": "self-priming"}, "exempt"),
        ({"is_jet": True}, "jet pumps"),
        ({"mei_type": "split case"}, 'no MEI type "split case"'),
    ],
)
def test_out_of_scope_says_why(changes, words):
    model = {"mei_type": "ESOB", "speed_rpm": 2950.0, "pump_type": "", "standard": "", "is_jet": False}
    note = in_scope(pl.DataFrame([model | changes]), MEI, RULES)["note"].item()
    assert words in note if words else note is None


@pytest.mark.parametrize(
    ("law", "kind", "changes", "words"),
    [
        (MEI, "ESOB", {}, None),
        (MEI, "ESOB", {"power_basis": "input"}, "wire-to-water"),
        (MEI, "ESCC", {"stages": 2.0}, "has one stage"),
        (MEI, "ESOB", {"flow_100": 5.9}, "under 6 m³/h"),
        (MEI, "ESOB", {"ns": 5.9}, "outside 6 to 80"),
        (MEI, "ESOB", {"ns": 81.0}, "outside 6 to 80"),
        (MEI, "ESOB", {"power_100": 151.0}, "over 150 kW"),
        (MEI, "ESOB", {"head_100": 91.0}, None),
        (MEI, "ESOB", {"head_100": 91.0, "speed_rpm": 1450.0}, "over 90 m"),
        (MEI, "ESOB", {"head_100": 141.0}, "over 140 m"),
        (MEI, "ESOB", {"max_discharge_pressure_kpa": 1700.0}, "over 16 bar"),
        (MEI, "MS-V", {"stages": 3.0, "max_discharge_pressure_kpa": 2500.0, "head_100": 150.0}, None),
        (MEI, "MS-V", {"stages": 3.0, "max_discharge_pressure_kpa": 2600.0}, "over 25 bar"),
        (MEI, "MS-V", {"stages": 3.0, "flow_100": 101.0}, "over 100 m³/h"),
        (MEI, "MS-V", {}, "number of stages"),
        (MEI, "MSS", {}, "number of stages"),
        (PEI, "ESFM", {}, None),
        (PEI, "ESFM", {"power_basis": "input"}, "no motor size"),
        (PEI, "IL", {"stages": 2.0}, "has one stage"),
        (PEI, "ST", {}, "number of stages"),
        (PEI, "ESFM", {"flow_100": 5.6}, "under 25 gpm"),
        (PEI, "ESFM", {"head_100": 140.0}, "best efficiency is over 459 ft"),
        (PEI, "RSV", {"head_100": 140.0, "stages": 3.0}, "best efficiency is over 459 ft"),
        (PEI, "RSV", {"head_100": 140.0, "stages": 8.0}, "sell it with fewer"),
        (PEI, "ESFM", {"power_100": 0.7}, "1 to 200 hp"),
        (PEI, "ESFM", {"power_100": 150.0}, "1 to 200 hp"),
        (PEI, "ESCC", {"ns": 5001.0}, "over 5000"),
    ],
)
def test_each_limit_of_scope(law, kind, changes, words):
    pump = unit(76, "ESOB 2900", model_key="m", kind=kind, ns=36.0, index=0.5, max_discharge_pressure_kpa=1600.0)
    pump = pump.with_columns(motor_size_kw=None).with_columns(pl.lit(new).alias(name) for name, new in changes.items())
    pump = pump.with_columns(is_end_suction=TableRow(kind, 2900).is_end_suction)
    note = _beyond_limits(pump.cast({"motor_size_kw": pl.Float64}), law)["limit"].item()
    assert words in note if words else note is None


@pytest.mark.parametrize("stages", [3.0, 12.0])
def test_a_multistage_pump_is_held_to_the_specific_speed_of_one_stage(stages):
    """The check pump needs a C of 207.72 − 76, which lies between those of MS-V for 0.60 and 0.70."""
    pump = unit(76, "MS-V 2900", stages=stages, head_100=32 * stages)
    assert with_mei(pump, RULES)["index"].item() == approx(0.6 + 0.1 * (131.87 - 131.72) / 1.5, abs=2e-3)


@pytest.mark.slow
def test_the_energy_view_has_the_median_full_impeller_unit_of_each_own_model(order_lab):
    rows = order_lab.frame("FROM energy").rows_by_key("model", named=True, unique=True)
    assert set(rows) == {"E76", "E80", "FADING", "SHORT", "MS", "E-1", "JET"}
    figures = ("units", "mei", "pei", "declared_mei", "mei_failing_pct")
    assert [rows["E76"][name] for name in figures] == approx([3, 0.294, 1.004, 0.29, 100], abs=6e-4)
    assert [rows["E80"][name] for name in figures] == approx([3, 0.638, 0.956, 0.63, 0], abs=6e-4)
    assert rows["E76"]["mei_missing_points"] == approx(77.45 - 76, abs=0.01)
    assert rows["FADING"]["mei_days_left"] == approx(7 * (FADING_PCT[-1] - 77.45) / 0.1, abs=2)
    assert (rows["E80"]["mei_days_left"], rows["MS"]["mei"]) == (None, None)
    assert order_lab.value("SELECT state FROM model_states WHERE model = 'FADING'") in ("act", "watch")


@pytest.mark.slow
def test_only_models_whose_tests_or_rules_changed_are_worked_out_anew(order_lab, tmp_path):
    home = Home(shutil.copytree(order_lab.home.root, tmp_path / "copy"))
    draft = Draft(home, current_generation(home))
    assert present_energy(draft, Settings())[1] == 0
    draft.execute("DELETE FROM store.tests WHERE test_key = (SELECT min(test_key) FROM tests WHERE model = 'E76')")
    assert present_energy(draft, Settings())[1] == 1
    indices, renewed = present_energy(draft, Settings(energy={"least_mei": 0.2}))
    assert renewed == 7
    assert indices.filter(model="E76").select("units", "mei_failing_pct").rows() == [(2, 0)]
    draft.close()
