"""What a lab writes beside its readings to say that they do not count."""

import pytest

from tests.bench import read

TABLE = "Flow [m3/h],Head [m],Speed [rpm],\n50,36.2,2900,\n"


@pytest.mark.parametrize("copies", [1, 9])
def test_a_guarantee_that_is_marked_in_a_column_without_a_heading_is_no_reading(copies):
    readout = read(*[f"Serial,S1\n\n{TABLE}50,40,2900,Guaranteed\n"] * copies)
    assert readout.readings["stated_head_m"].to_list() == [36.2] * copies
    assert readout.findings.filter(code="row_left_out", severity="warning").height == copies


@pytest.mark.parametrize("copies", [0, 9])
@pytest.mark.parametrize(
    ("top", "usual"),
    [("Remark,VOID - gauge faulty", "Remark,ok"), ("Bemerkung,ungültig", "Bemerkung,gut"), ("Report - VOID", "Report")],
)
def test_a_test_that_its_file_calls_void_gets_a_warning(top, usual, copies):
    files = [f"{line}\nSerial,S1\n\n{TABLE}60,33,2900,\n" for line in (top, *[usual] * copies, "Remark,avoid frost")]
    assert read(*files).findings.filter(code="marked_void")["file_id"].to_list() == [0]
