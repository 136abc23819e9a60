"""What was read must look like a pump, and where it does not, the advice must work."""

import re
from pathlib import Path

import pytest

from pipelines.inspection.examine import examine
from tests.pipelines.readers.reader_tools import column, curve, messages, read, status

CASES = Path(__file__).parents[3] / "cases"
# H = 40 − Q²/1000, and the shaft power of a pump that reaches 71.3 % at 100 m³/h.
FLOWS = (0, 25, 50, 75, 100, 125)
DUTIES = ((10, 39, 2.4), (20, 36, 3.0), (30, 31, 3.6), (40, 24, 4.2))  # m³/h, m, kW


def case(name, profile=""):
    [path] = CASES.glob(f"*/{name}*[vt]")
    return examine(path.read_bytes(), path.name, profile)


def said(examination, severity):
    return " ".join(examination.findings.filter(severity=severity)["message"])


def point(examination, index):
    return examination.points.select("flow_m3h", "head_m", "efficiency_pct").row(index)


def sweep(scale=1, after="", flows=FLOWS):
    return "".join(f"{q},{scale * (40 - q * q / 1000):.3f},{5 + 0.0644 * q:.3f}{after}\n" for q in flows)


def pump(body, more="", head="Serial,7\n\n", names="Flow [m3/h],Head [m],Shaft power [kW]"):
    return f"{head}{names}{more}\n{body}"


def test_curves_are_told_apart_by_a_product_name_and_a_speed():
    readout = case("01_").readout
    assert (8, 7.4) in curve(readout, "head_m", "3000 rpm", "AL 32-6")
    assert (4, 1.85) in curve(readout, "head_m", "1500 rpm", "AL 32-6")
    assert (30, 17) in curve(readout, "head_m", None, "AL 65-20")


@pytest.mark.parametrize(
    ("name", "index", "expected"),
    [("02_", 2, (2.88, 4.168)), ("07_", 2, (10, 25.5, 43.6)), ("16_", 1, (2.27, 9.14, 36.7))],
)
def test_names_with_qualifiers(name, index, expected):
    examination = case(name)
    assert point(examination, index)[: len(expected)] == pytest.approx(expected, rel=2e-3)
    assert not said(examination, "warning")


def test_a_curve_at_a_bare_voltage():
    points = case("16_").readout.sheets["catalogue_points"].filter(quantity="motor_input_kw")
    assert points.select("voltage_v", "value").row(1) == pytest.approx((48, 0.154))


def test_of_two_drives_the_files_own_efficiency_picks_their_sum():
    [best, *_] = case("03_").proposals
    assert point(case("03_", best.profile_text), 2)[2] == pytest.approx(36.4, abs=0.1)
    one_torque = case("03_", '[columns]\n"#1" = { field = "torque", unit = "Nm" }')
    assert "agrees with none of the file's own" in said(one_torque, "warning")
    assert '"Motor Drive 2 Torque [Nm]" gives another' in said(one_torque, "warning")


@pytest.mark.parametrize(("name", "expected"), [("04_", [None, None]), ("04b", [2.4, 3.1])])
def test_npsh_available_is_no_rating(name, expected):
    examination = case(name)
    assert examination.readout.sheets["ratings"]["rated_npshr_m"].to_list() == expected
    assert not said(examination, "warning")


def test_a_register_of_tests_is_no_catalogue():
    assert "no unit" in case("05_").reason
    points = case("05_", 'units = { flow = "m3/h", head = "m", power = "kW" }').points
    assert points.group_by("test_id").len()["len"].to_list() == [4, 4, 4]


def test_a_few_per_cent_are_a_finding_with_the_unit_that_mends_them():
    examination = case("06_")
    assert re.search("only 0.56 %.*torque in N cm, the best efficiency is 56 %", said(examination, "warning"))
    assert examination.proposals[0].columns == {"Torque [N m]": {"field": "torque", "unit": "N cm"}}
    assert examination.points["efficiency_pct"].max() < 1, "a proposal is never applied unasked"


def test_a_unit_meant_for_another_table():
    examination = case("10_", '[columns]\nQ_m3s = { field = "flow", unit = "m3/h" }')
    assert re.search("reaches 0.0022 m³/h.*the key table", said(examination, "warning"))


def test_maxima_get_one_message():
    [message] = case("14_").findings["message"]
    assert "only maxima" in message


def test_a_power_that_is_the_motors_size():
    ratings = case("17_").readout.sheets["ratings"]
    assert ratings.select("motor_size_kw", "rated_power_kw").rows() == [(7.5, None), (22, None)]


def test_a_catalogue_curve_whose_head_has_the_wrong_unit():
    text = "Model,Flow [m3/h],Head [ft],Shaft power [kW],Efficiency [%]\n"
    text += "A,1000,45,175,70\nA,2000,37.5,240,85\nA,2500,30,255,80\n"
    examination = examine(text.encode(), "a.csv")
    assert examination.proposals[0].columns == {"Head [ft]": {"field": "head", "unit": "m"}}
    assert "do not agree" in said(examination, "warning")


def test_megalitres():
    assert column(read(pump("1,30,120\n2,20,150\n").replace("m3/h", "ML/h")), "stated_flow_m3h") == [1000, 2000]


def test_the_sources_tables_load_under_their_printed_headings():
    assert case("annexD").readout.sheets["ratings"].select("dlwl_min_m", "dlwl_max_m").rows() == [(18, 30)]
    assert point(case("drs_annexC"), 0)[:2] == pytest.approx((0, 2 + 37.65 + 0.45 - 0.1))
    assert case("drs_site").status == "loaded"
    assert column(case("paperT6").readout, "mixed_velocity_m_s") == [4.13, 3.76, 3.43]
    signs, numbers = (case(name).readout.free_readings for name in ("paperT3.", "paperT3n"))
    assert signs.equals(numbers) and signs["name"].n_unique() == 7


@pytest.mark.parametrize(
    ("body", "more", "names"),
    [
        (sweep() + sweep(0.9), "", ["file (1)", "file (2)"]),
        (sweep() + sweep(0.9, flows=FLOWS[::-1]), "", ["file (1)", "file (2)"]),
        (sweep(1, ",x,A") + sweep(0.8, ",x,B"), ",Note,Aufbau", ["file A", "file B"]),
        (sweep(1, ",170") + sweep(0.99, ",169"), ",Impeller [mm]", ["file 170 mm", "file 169 mm"]),
        (sweep() + sweep(0.99, flows=FLOWS[::-1]), "", ["file"]),
        (sweep() + "126,15,13\n122,9,12\n124,5,12\n", "", ["file"]),
        (sweep(flows=(50, 0, 125, 25, 100, 75)).replace("37.500", "57.500"), "", ["file"]),
    ],
    ids=["restart", "turn", "column", "build", "up and down", "breakdown", "one wild reading"],
)
def test_one_head_for_each_flow(body, more, names):
    readout = read(pump(body, more))
    assert readout.tests["test_id"].to_list() == names
    assert ("split" in readout.findings["code"]) == (len(names) > 1)


@pytest.mark.parametrize("head", ["Serial,7\n\n", "Model,A\n\n"], ids=["test", "catalogue"])
def test_curves_that_no_one_column_tells_apart_wait_for_a_profile(head):
    kinds = ((1, "a,x"), (0.8, "a,y"), (0.6, "b,x"), (0.4, "b,y"))
    lines = [line for scale, label in kinds for line in sweep(scale, f",{label}").splitlines(keepends=True)]
    text = pump("".join(sorted(lines, key=lambda line: float(line.split(",")[0]))), ",Rad,Sitz", head)
    assert status(read(text)) == "quarantined" and '"Rad", "Sitz" might' in messages(read(text))
    named = examine(text.encode(), "a.csv", 'columns = { Rad = "variant", Sitz = "variant" }')
    assert "not used" not in said(named, "warning")
    assert named.points.filter(flow_m3h=0).sort("test_id")["head_m"].to_list() == [40, 32, 24, 16]


def test_catalogue_curves_are_split_where_the_flow_starts_again():
    readout = read(pump(sweep() + sweep(0.8), head="Model,A\n\n"))
    assert [curve(readout, "head_m", f"curve {number}")[0] for number in (1, 2)] == [(0, 40), (0, 32)]


def test_a_flow_that_is_absurd_for_the_bore():
    assert "m/s, which is absurd" in messages(read(pump(sweep(), head="Discharge diameter [mm],25\n\n")), "warning")
    assert not messages(read(pump(sweep(), head="Discharge diameter [mm],100\n\n")), "warning")


def test_an_impossible_result_is_said_once_and_with_its_remedy():
    text = pump(sweep()).replace("[kW]", "[W]").encode()
    [message] = examine(text, "a.csv").findings["message"]
    assert "impossible" in message and 'field = "shaft_power", unit = "kW' in message


def test_what_the_numbers_do_not_prove_is_warned_of_until_it_is_confirmed():
    text = pump(sweep(0.8)).replace(" [kW]", "").replace("Serial", "Model,A\nSerial").encode()
    kilowatts, horsepower, _ = examine(text, "a.csv").proposals
    assert not kilowatts.is_clear and horsepower.columns["Shaft power"]["unit"] == "hp"
    assert "only guesses" in said(examine(text, "a.csv", kilowatts.profile_text), "warning")
    assert not said(examine(text, "a.csv", kilowatts.profile_text.replace("?", "")), "warning")


def test_without_evidence_no_unit_is_proposed():
    examination = examine(b"Serial,7\n\nFlow,Head\n0,40\n50,36\n100,30\n", "a.csv")
    assert not examination.proposals and 'flow = "…", head = "…"' in examination.reason


def test_all_that_is_missing_is_said_in_one_round_and_each_cause_once():
    rows = "".join(f"T{test},{q},5,4,{q}x\n" for test in range(5) for q in (1, 2, 3))
    readout = read(f"Test ID,Flow,Speed [rpm],Speed [rpm],Noise [dB]\n{rows}")
    assert sorted(readout.findings["code"]) == ["ambiguous_column", "missing_field", "missing_unit"]
    [message] = read(f"Test ID,Flow [l/s],Head [m],Note,Speed [rpm]\n{rows}").findings.filter(severity="error")[
        "message"
    ]
    assert "Correct the cell" not in message and "14 more" in message


def test_a_rating_without_a_rated_quantity():
    readout = read("Model,Pump type,Rated flow [m3/h]\nA,centrifugal,\nB,centrifugal,10\nLL,eductor,\n")
    assert readout.findings.select("source_row", "code").rows() == [(2, "empty_rating")]


@pytest.mark.parametrize(
    ("profile", "severity", "words"),
    [
        ('columns.Mz = { field = "torque", unit = "Nm" }', "warning", "no column is so called"),
        ('columns.Mz = "ignore"', "info", "no column is so called"),
        ('columns.Extra = { unit = "kW" }', "warning", "Add its field"),
        ('columns.Extra = "family"', "warning", "none that this kind of table holds"),
        ('units.flow = "l/s"', "warning", "keeps its own"),
        ('units.torque = "Nm"', "info", "is not used"),
    ],
)
def test_every_profile_line_is_used_or_reported(profile, severity, words):
    assert words in messages(read(pump(sweep(after=",1"), ",Extra"), "a.csv", profile), severity)


@pytest.mark.parametrize(
    "heading",
    [
        "Yoğunluk [kg/m3]",
        "Couple [N m]",
        "Tap B elevation [m]",
        "Slurry SG",
        "Brine sp.gr.",
        "Densité",
        "Gauge position [m]",
    ],
)
def test_an_unused_column_that_could_change_the_result(heading):
    text = f"Serial,7\n\nFlow [l/s],Suction [kPa],Discharge [kPa],{heading}\n1,-10,300,1200\n2,-11,280,1200\n"
    assert f'"{heading}" is not applied' in messages(read(text), "warning")


def test_a_slip_in_one_test_of_many_is_no_reason_to_change_a_unit():
    rows = "".join(sweep(2 if test == 0 else 1, f",T{test}") for test in range(5))
    examination = examine(pump(rows, ",Test ID", "").encode(), "a.csv")
    [message] = examination.missing
    assert "its units are right" in message and not examination.proposals


def test_a_suction_gauge_under_an_unknown_name_is_not_passed_over():
    text = "Discharge gauge height [m],0.4\n\nQ [m3/h],Emme [kPa],Discharge pressure [kPa]\n0,-5,400\n10,-9,380\n"
    assert '"Emme [kPa]" is not applied' in messages(read(text), "warning")


@pytest.mark.parametrize("head", ["Serial,7\n\n", "Model,A\n\n"], ids=["test", "catalogue"])
def test_two_curves_sorted_by_flow(head):
    lines = (sweep(1, ",A") + sweep(0.8, ",B", [q + 2 for q in FLOWS])).splitlines(keepends=True)
    text = pump("".join(sorted(lines, key=lambda line: float(line.split(",")[0]))), ",Aufbau", head)
    assert 'split into 2 curves by the column "Aufbau"' in messages(read(text), "warning")


@pytest.mark.parametrize(
    "rows",
    ["P1,100,32\nP2,100.3,32.5\nP3,99.9,29.5\nP4,100,32.4\n", "P1,0,40\nP1,100,33\nP2,0,37\nP2,101,29\n"],
    ids=["one flow", "two flows"],
)
def test_a_list_of_duty_tests_is_not_one_test(rows):
    text = "Date,2026-03-04\n\nWerk,Flow [m3/h],Head [m]\n"
    assert re.search('"Werk" might.*"serial"', messages(read(text + rows)))
    assert read(text + rows, "a.csv", 'columns.Werk = "serial"').tests["serial"].to_list()[:2] == ["P1", "P2"]
    assert status(read(text + "a,100,32\nb,100.3,32.5\nc,99.9,32.2\n")) == "loaded"


def test_metric_horsepower_is_not_proven_to_be_horsepower():
    rows = "".join(f"{q},{h},{kw / 0.7355:.4f},{0.2719 * q * h / kw:.2f}\n" for q, h, kw in DUTIES)
    [best, *_] = examine(f"Flow [m3/h],Head [m],Shaft power,Efficiency [%]\n{rows}".encode(), "a.csv").proposals
    assert not best.is_clear or best.columns["Shaft power"]["unit"] == "cv"


def test_a_usual_efficiency_outweighs_a_usual_unit():
    rows = "".join(f"{q},-0.2,{(9.79 * h - 20) / 6.895:.2f},{kw}\n" for q, h, kw in DUTIES)
    text = f"Flow [m3/h],Suction pressure [bar],Discharge pressure,Shaft power [kW]\n{rows}"
    assert examine(text.encode(), "a.csv").proposals[0].columns["Discharge pressure"]["unit"] == "psi"


@pytest.mark.parametrize(
    "names", ["Flow,Head,Efficiency [%]", "Flow [m3/h],Head per stage [m],Shaft power [kW]"], ids=["no power", "stage"]
)
def test_what_is_no_evidence_gives_no_proposal(names):
    assert not examine(pump(sweep(), names=names).encode(), "a.csv").proposals


def test_lists_in_cells_do_not_outvote_the_tables_separator():
    readout = read("Serial;Q [m3/h];H [m]\nA;0|10|20|30;40|39|36|31\nB;0|10|20|30;39|38|35|30\n")
    assert column(readout, "stated_head_m") == [40, 39, 36, 31, 39, 38, 35, 30]


@pytest.mark.parametrize(("prefix", "expected"), [("P", "quarantined"), ("", "loaded")], ids=["pumps", "samples"])
def test_a_long_list_of_pumps_is_no_steady_log(prefix, expected):
    rows = "".join(f"{prefix}{n},{20 + n % 3 / 10},{28 if n == 9 else 36 + n % 4 / 10}\n" for n in range(30))
    assert status(read(f"Werk,Flow [m3/h],Head [m]\n{rows}")) == expected


def test_a_table_that_loads_without_its_power_is_told_the_unit():
    readout = read(pump(sweep()).replace(" [kW]", ""))
    assert status(readout) == "loaded"
    assert re.search("in kW, the best efficiency is 71 %.*shaft_power = .kW", messages(readout, "warning"))


def test_a_proposal_reads_three_decimals_by_the_mark_of_the_table():
    # H = 40 − 0.004·Q² with Q in m³/h, and 70 % at 50 m³/h. Only the heads prove that the comma is a decimal mark.
    rows = "".join(f"{q / 3.6:.3f};{40 - 0.004 * q * q:.2f};{3 + 0.0565 * q:.3f};2900\n" for q in range(10, 71, 10))
    text = "Vazão;Altura;Potência no eixo;Rotação\n" + rows.replace(".", ",")
    best = examine(text.encode(), "a.csv").proposals[0]
    assert [rule["unit"] for rule in best.columns.values()] == ["l/s", "m", "kW", "rpm"]
    assert examine(text.encode(), "a.csv", best.profile_text).points["efficiency_pct"].max() == pytest.approx(70, 0.01)
