import pytest

from tests.bench import judge, read, table
from tests.lab import SAMPLES
from transforms.core.rules import Rules
from transforms.standards.is12225_records import review_marking

CATALOGUE = SAMPLES / "drop/catalogue_jet.csv"
TWIN = {"Delivery pipe size [mm]": 50, "Pressure pipe size [mm]": 40}
LENGTHS = {"Field pipe length [m]": 30, "Rig pipe length [m]": 3}


def passing_jet(records):
    return "".join(f"{name},{value}\n" for name, value in records.items()) + (SAMPLES / "drop/jet_1.csv").read_text()


def plates(delivery_mm, pressure_mm):
    return {"Delivery plate bore [mm]": delivery_mm, "Pressure plate bore [mm]": pressure_mm}


@pytest.mark.parametrize("allowance_m", [0, 6])
def test_setting_depth_is_ejector_head_at_rated_flow_plus_6_m(allowance_m):
    rows = [(500, 30, 50), (900, 26, 45), (1300, 22, 40)]
    file = table({"Model": "JT-75", "Frequency [Hz]": 50}, "Flow [l/h],Ejector head [m],Discharge gauge [m]", rows)
    outcome = judge(file, CATALOGUE, rules=Rules(suction_lift_allowance_m=allowance_m))
    assert outcome.figures["Maximum jet setting depth"] == pytest.approx(25 + 6)


def test_plates_of_example_1_need_its_k():
    assert "wrong_plate" not in judge(passing_jet(TWIN | LENGTHS | plates(32.2, 24.9)), CATALOGUE).findings
    printed = TWIN | LENGTHS | plates(32.99, 24.86)
    outcome = judge(passing_jet(printed), CATALOGUE)
    assert "32.17 mm plate in the delivery pipe" in outcome.findings["wrong_plate"]
    assert outcome["verdict"] == "pass"
    assert "wrong_plate" not in judge(passing_jet(printed | {"Orifice recovery factor": 0.9}), CATALOGUE).findings


def test_plates_of_a_packer_take_their_pipe_sizes_from_the_catalogue():
    rating = (
        "Model,Pump type,Arrangement,Inner pipe size [mm],Pressure pipe size [mm],Outer pipe size [mm]\n"
        "JT-75,jet,packer,50,50,80\n"
    )
    lengths = {"Field pipe length [m]": 33, "Rig pipe length [m]": 6, "Outer pipe bore [mm]": 80.8}
    lengths |= {"Field annulus length [m]": 29, "Rig annulus length [m]": 3}
    outcome = judge(passing_jet(lengths | plates(32.2, 26.4)), rating)
    assert outcome.figures["Annex C plate, pressure pipe"] == pytest.approx(26.42, abs=0.005)
    assert "wrong_plate" not in outcome.findings


def test_plates_without_pipework_and_an_unknown_arrangement_get_findings():
    findings = judge(passing_jet(TWIN | plates(32, 25) | {"Arrangement": "triplex"}), CATALOGUE).findings
    assert "length in the field" in findings["plates_unchecked"]
    assert "triplex" in findings["unknown_arrangement"]


@pytest.mark.parametrize(("test_kpa", "verdict"), [(782, "pass"), (780, "fail")])
def test_a_casing_test_is_held_to_the_highest_gauge_reading(test_kpa, verdict):
    # 53.18 m of water is 520.6 kPa, and 1.5 times that is 780.9.
    file = passing_jet({"Casing test pressure [kPa]": test_kpa, "Casing hold time [min]": 1})
    assert judge(file, CATALOGUE)["verdict"] == verdict
    unrated = judge(file)
    assert (unrated["verdict"], "casing_test" in unrated.findings) == ("unrated", verdict == "fail")


def test_marking_names_what_a_jet_rating_lacks():
    remarks = review_marking(read(CATALOGUE, SAMPLES / "drop/catalogue_centrifugal.csv").sheets["ratings"])
    lacking = "rated submergence, delivery pipe size, pressure pipe size, discharge pipe size"
    assert remarks["source_row"].to_list() == [2, 3]
    assert f"lacks: {lacking}, rated voltage, phases, motor type." in remarks["message"][0]


def test_an_engine_set_needs_no_electrical_marking():
    rating = "Model,Pump type,Drive,Arrangement\nJ,jet,engine,duplex\n"
    message = review_marking(read(rating).sheets["ratings"])["message"].item()
    assert "outer pipe size" in message
    assert not any(word in message for word in ("voltage", "current", "motor type"))
