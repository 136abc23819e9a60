"""Results that are at rated speed already are never corrected a second time in silence."""

import pytest

from pipelines.inspection.examine import examine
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
