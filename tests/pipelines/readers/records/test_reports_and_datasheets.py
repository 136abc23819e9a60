"""Works test reports and makers' sheets: what becomes a test, a rating or a curve, and what must not."""

from pathlib import Path

import polars as pl
import pytest
import typst

from pipelines.steps.admit import admit
from tests.bench import judge_all
from tests.pipelines.readers.reader_tools import column, curve, messages, read

CASES = Path(__file__).parents[3] / "cases" / "reading"
SWEEP = "Flow [m3/h],Head [m]\n0,40\n30,36\n60,28\n"


def case(name):
    return read((CASES / name).read_bytes(), name)


def admitted(readout):
    """The points that reach the catalogue, and the messages of the check before it."""
    result = admit(readout, pl.DataFrame(), pl.DataFrame({"file_id": [0], "path": ["file.csv"]}))
    return result.sheets["catalogue_points"], " ".join(result.findings.filter(code="curve_physics")["message"])


def test_a_bad_curve_costs_only_itself():
    points, said = admitted(case("one_bad_curve.csv"))
    assert points.group_by("variant", "quantity").len()["len"].to_list() == [6, 6, 6]
    assert set(points["variant"]) == {"160 mm"} and "130 mm" in said and "160 mm" not in said


@pytest.mark.parametrize("slip", [360, 3.6])
def test_a_misplaced_decimal_point_costs_its_curve(slip):
    points, said = admitted(
        read(f"Flow [m3/h],Head AB-1 [m],Head AB-2 [m]\n0,30,40\n10,29,{slip}\n20,26,33\n30,21,27\n")
    )
    assert points["model"].to_list() == ["AB-1"] * 4 and "jumps up" in said


def test_a_pipes_curve_is_no_pumps():
    points, said = admitted(case("pipe_curve.csv"))
    assert points.is_empty() and "rises with the flow" in said


def test_a_rising_curve_leaves_its_neighbour_and_a_drooping_one_stays():
    points, _ = admitted(read("Flow [m3/h],Head AB-1 [m],Head AB-2 [m]\n0,30,8\n10,32,9\n20,31,12\n30,26,17\n"))
    assert points["model"].to_list() == ["AB-1"] * 4


def test_an_efficiency_at_no_flow_costs_only_the_efficiency_curve():
    points, said = admitted(read("Model,A\n\nFlow [m3/h],Head [m],Efficiency [%]\n0,41,48\n20,40,66\n40,37,74\n"))
    assert set(points["quantity"]) == {"head_m"} and "at no flow" in said


@pytest.mark.parametrize(("title", "is_catalogue"), [("At 2900", False), ("Curve", False), ("Catalogue", True)])
def test_a_tests_corrected_block_is_no_catalogue(title, is_catalogue):
    measured = "Flow [m3/h],Head [m],Speed [rpm]\n0,39.4,2880\n29.7,35.3,2870\n59.2,27.2,2860\n"
    readout = read(f"Model,A\n\n{measured}\n{title}\n{SWEEP}")
    assert readout.tests.height == 1 and bool(readout.sheets) == is_catalogue


def test_corrected_results_alone_are_a_test():
    readout = read(f"Model,A\nValues corrected to rated speed\n\n{SWEEP}")
    assert readout.tests.height == 1 and not readout.sheets


def test_each_pump_of_a_works_report_is_held_to_the_design_point():
    first, second = judge_all(CASES / "works_report.csv").values()
    # These are the readings at the design flow. The verdict rests on a curve through all four, with an uncertainty.
    for outcome, read_pct in ((first, -9.6), (second, 0.6)):
        assert (outcome["rated_flow_m3h"], outcome["rated_head_m"]) == (60, 52)
        assert outcome["head_dev_pct"] == pytest.approx(read_pct, abs=0.5)
        assert "names no grade" in outcome.criteria["flow_head"]["note"]
    graded = judge_all("Grade,2B\n" + (CASES / "works_report.csv").read_text(encoding="utf-8"))
    assert [outcome["verdict"] for outcome in graded.values()] == ["fail", "pass"]
    assert (first["serial"], second["serial"]) == ("K-5501 A", "K-5501 B")
    assert column(case("works_report.csv"), "shaft_power_kw")[::4] == [5.6, 5.9]


def test_a_design_point_in_a_table_of_its_own_is_no_test():
    pairs, table = "Capacity,60 m3/h\nHead,52 m\nSpeed,2950 rpm", "Capacity,Head,Speed\nm3/h,m,rpm\n60,52,2950"
    report = (CASES / "works_report.csv").read_text(encoding="utf-8").replace(pairs, table)
    verdicts = {test_id: outcome["verdict"] for test_id, outcome in judge_all(f"Grade,2B\n{report}").items()}
    assert verdicts == {"file_0 Results for pump A": "fail", "file_0 Results for pump B": "pass"}


def test_a_pump_whose_titles_spoil_its_header_is_not_left_out_in_silence():
    first, title, second = (CASES / "works_report.csv").read_text(encoding="utf-8").partition("Results for pump B")
    second = second.replace("speed.", "speed.,,,,checked").replace("[%]", "[%],Remarks")
    assert "table was left out" in messages(read(f"{first}{title},,,,checked{second}"), "warning")


def test_a_datasheets_design_point_stays_the_models_rating():
    readout = read(f"Model,X\n\nRated data\nFlow [m3/h],Head [m]\n30,36\n\nCurve\n{SWEEP}")
    assert readout.sheets["ratings"].select("rated_flow_m3h", "rated_head_m").rows() == [(30, 36)]


@pytest.mark.parametrize(
    "readings", ["\nTest pressure [bar],Hold time [s]\n9,120\n", "Test pressure [bar],9\nHold time [s],120\n"]
)
def test_a_casing_test_is_asked_for_its_test_type(readings):
    text = f"Serial,7\nModel,M\n{readings}"
    assert 'add "Test type" with the value "casing"' in messages(read(text))
    assert column(read(f"Test type,casing\n{text}"), "casing_test_pressure_kpa") == [900]


@pytest.mark.parametrize(("remark", "speeds"), [("Results are corrected to the design speed", [2950] * 6), ("", None)])
def test_the_design_speed_is_the_tests_only_if_the_report_says_so(remark, speeds):
    point = "Design point\nFlow,30 m3/h\nHead,36 m\nSpeed,2950 rpm\n"
    readout = read(f"Serial,7\n{point}\n{remark}\nPump A\n{SWEEP}\nPump B\n{SWEEP}")
    assert readout.readings.to_dict(as_series=False).get("speed_rpm") == speeds


def test_a_guarantee_point_ends_at_an_empty_row():
    readout = read(f"Serial,7\nGuarantee point:\nFlow [l/s],10\nHead,35 m\n\nSpeed,2870 rpm\n\n{SWEEP}")
    assert readout.readings.select("guaranteed_flow_m3h", "guaranteed_head_m", "speed_rpm").row(0) == (36, 35, 2870)


def test_two_runs_of_one_pump_keep_its_serial():
    readout = read(f"Serial,7\n\nPump 1 first run\n{SWEEP}\nPump 1 second run\n{SWEEP}")
    assert readout.tests["serial"].to_list() == ["7", "7"]


def test_no_notation_gives_an_absurd_impeller():
    diameters = column(case("impeller_notation.csv"), "impeller_diameter_mm")[::6]
    assert diameters == [150, 150, 150, 148, 148, 150, 148, None]


def test_of_two_efficiencies_the_pumps_is_the_curve():
    assert (216, 76.4) in curve(case("two_efficiencies.csv"), "efficiency_pct")


def test_an_impellers_code_does_not_cost_its_curve():
    readout = case("impeller_code.csv")
    assert (216, 13) in curve(readout, "head_m") and "counts as unknown" in messages(readout, "warning")
    assert readout.sheets["catalogue_points"]["impeller_diameter_mm"].count() == 0


def test_curves_of_two_impeller_codes_stay_apart():
    readout = read(f"Model,A\nImpeller,K7 large\n\n{SWEEP}\nImpeller,K9 small\n\n{SWEEP.replace('40', '38')}")
    assert curve(readout, "head_m", "K7 large")[0] == (0, 40) and curve(readout, "head_m", "K9 small")[0] == (0, 38)


def test_a_data_sheet_is_a_catalogue_however_it_is_spelt():
    assert curve(case("Otter-12-Data-Sheet.csv"), "head_m") == [(0, 8.2), (1.8, 6.9), (3.6, 5), (5.4, 2.4)]


def test_a_label_may_stand_under_another():
    assert curve(case("nested_label.txt"), "head_m") == [(100, 22.5), (150, 20.8), (200, 18.1), (250, 14.2)]


def test_a_charts_grid_is_no_table():
    ratings = case("duty_and_chart.pdf").sheets["ratings"]
    assert ratings.select("model", "rated_flow_m3h", "rated_head_m").rows() == [("LN 65-160", 60, 30)]


def test_a_pdf_table_needs_no_rules():
    assert curve(case("unruled_table.pdf"), "head_m", model="DW-24") == [(0.42, 10), (0.4, 20), (0.385, 30), (0.36, 40)]


def test_an_unruled_table_keeps_its_gaps_and_runs_on_over_pages():
    rows = "".join(f"[{q}], [{'' if q == 2 else 90 - q}], [{q / 10 + 1}]," for q in range(14))
    document = (
        '#set page(height: 8cm, numbering: "1")\nModel: DW-9\n'
        f"#table(columns: 3, stroke: none, align: right, [Flow (m3/h)], [Head (m)], [NPSHr (m)], {rows})"
    )
    readout = read(typst.compile(document.encode()), "curve.pdf")
    assert curve(readout, "head_m", model="DW-9") == [(q, 90 - q) for q in range(14) if q != 2]


@pytest.mark.parametrize(("title", "serial"), [("Pump No. 7701", "7701"), ("Pump No. 1", None)])
def test_a_pumps_number_in_a_title_is_its_serial(title, serial):
    assert read(f"Test ID,T1\n\n{title}\n{SWEEP}").tests["serial"].to_list() == [serial]


@pytest.mark.parametrize("labels", [("200 mm", "220 mm"), ("200 mm",)])
def test_a_pipes_column_costs_only_itself(labels):
    header = ",".join(("Flow [m3/h]", *(f"Head {label} [m]" for label in (*labels, "pipe DN100"))))
    rows = [[flow, *[50 - flow / 10] * len(labels), 15 + flow / 5] for flow in (0, 50, 100)]
    readout = read(f"Model,M\n\n{header}\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    assert sorted(readout.sheets["catalogue_points"]["value"]) == sorted([50, 45, 40] * len(labels))
    assert "pipe DN100" in " ".join(readout.findings.filter(severity="warning")["message"])


def test_a_datasheets_single_point_is_a_rating_and_no_curve():
    readout = read("Flow [m3/h],Head [m],NPSHr [m]\n30,12,1.2\n", "datasheet.csv")
    assert list(readout.sheets) == ["ratings"] and readout.sheets["ratings"]["rated_head_m"].to_list() == [12]


def test_a_heading_may_end_in_its_time_zone():
    text = "serial,tested_at_utc,Flow [m3/h],Head [m]\n7,2026-03-03 09:00,10,30\n"
    readout = read(text, "a.csv", 'timezone = "Asia/Kolkata"')
    assert str(readout.tests["tested_at"].item()) == "2026-03-03 14:30:00"


@pytest.mark.parametrize(("name", "code_page"), [("王", "gbk"), ("김", "cp949"), ("김민수", "cp949")])
def test_a_short_name_in_an_eastern_code_page_is_warned_of(name, code_page):
    readout = read(f"Serial,7\nOperator,{name}\n\n{SWEEP}".encode(code_page))
    assert "code_page" in readout.findings.filter(severity="warning")["code"]
