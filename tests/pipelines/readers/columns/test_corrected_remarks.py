"""Results that are at rated speed already are never corrected a second time in silence."""

import math

import pytest

from pipelines.inspection.examine import examine
from tests.bench import judge
from tests.pipelines.readers.reader_tools import column, messages, read
from transforms.kinds.conditions import VERDICT_IN_DOUBT


def report(line="", mark=""):
    """Run at half its rated speed."""
    table = f"Flow {mark} [m3/h],Head {mark} [m],Speed [rpm]\n10,40,1450\n20,36,1450\n30,28,1450\n"
    return f"{line}\nSerial,7\nRated speed [rpm],2900\n\n{table}"


def is_undecided(readout):
    return VERDICT_IN_DOUBT in readout.attributes["name"]


@pytest.mark.parametrize("mark", ["corr.", "korr", "@2900 rpm", "at rated speed"])
def test_marked_headings_are_taken_back_to_the_speed_of_the_test(mark):
    readout = read(report(mark=mark))
    assert column(readout, "stated_head_m") == [10, 9, 7] and not is_undecided(readout)


def test_a_heading_at_another_speed_than_the_rated_one_gets_no_verdict():
    assert is_undecided(read(report(mark="@2950 rpm")))


@pytest.mark.parametrize(
    "line", ["Bemerkung,Werte auf Nenndrehzahl umgerechnet", "Valeurs ramenées à 2900 tr/min", "已换算到额定转速"]
)
def test_a_remark_in_any_language_withholds_the_verdict_until_it_is_answered(line):
    data = report(line).encode()
    first = examine(data, "a.csv")
    assert is_undecided(first.readout) and not first.proposals[0].is_clear
    answered = examine(data, "a.csv", first.proposals[0].profile_text.replace("?", ""))
    assert answered.points["head_m"].to_list() == [10, 9, 7] and not is_undecided(answered.readout)


@pytest.mark.parametrize("line", ["Test at 1450 rpm", "CP-65 3 kW 2900 rpm", "Note,Serial corrected"])
def test_other_remarks_leave_no_doubt(line):
    assert not is_undecided(read(report(line)))


def test_a_title_that_is_wrong_can_be_ignored():
    readout = read(report("Curve at 2900 rpm"), "a.csv", '[columns]\n"at 2900 rpm" = "ignore"')
    assert not is_undecided(readout) and "profile" not in messages(readout, "info")


def test_results_at_another_speed_than_the_rated_one_are_not_proposed_as_corrected():
    examination = examine(report("Converted to 2950 rpm").encode(), "a.csv")
    assert is_undecided(examination.readout) and not examination.proposals


def beside_raw_readings(headings, flow_ratio, result_ratio, has_gauges=True):
    """A pump that meets 100 m³/h at 50 m and 2900 rpm, run at 2700 rpm. Its results are at `result_ratio` of 2900."""
    ratio = 2700 / 2900
    raw = "Suction pressure [kPa],Discharge pressure [kPa]" if has_gauges else "Torque [N m],Shaft power [kW]"
    lines = ["Serial,7", "Model,P1", "Rated speed [rpm],2900", "", f"Speed [rpm],{raw},{headings}"]
    for flow in range(0, 140, 20):
        head, power = 60 - flow**2 / 1000, 8 + flow / 10
        gauges = f"0,{head * ratio**2 * 9.789:.1f}"
        drive = f"{power * ratio**3 * 30_000 / (math.pi * 2700):.2f},{power * result_ratio**3:.2f}"
        lines.append(f"2700,{gauges if has_gauges else drive},{flow * flow_ratio:.2f},{head * result_ratio**2:.2f}")
    rating = "Model,Rated flow [m3/h],Rated head [m],Rated speed [rpm],Grade\nP1,100,50,2900,1B\n"
    return judge("\n".join(lines) + "\n", rating)


@pytest.mark.parametrize("has_gauges", [True, False])
def test_unmarked_results_that_fit_the_raw_readings_only_at_rated_speed_get_no_verdict(has_gauges):
    plain = "Flow [m3/h],Head [m]"
    assert beside_raw_readings(plain, 1, 1, has_gauges)["verdict"] == "inconclusive"
    assert beside_raw_readings(plain, 2700 / 2900, 2700 / 2900, has_gauges)["verdict"] == "pass"


@pytest.mark.parametrize(("flow", "flow_ratio"), [("Corrected Flow", 1), ("Flow", 2700 / 2900)])
def test_marking_the_corrected_columns_settles_it(flow, flow_ratio):
    outcome = beside_raw_readings(f"{flow} [m3/h],Corrected Head [m]", flow_ratio, 1)
    assert outcome["verdict"] == "pass" and outcome["head_dev_pct"] == pytest.approx(0, abs=0.1)
