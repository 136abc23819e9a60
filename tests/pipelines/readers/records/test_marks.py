"""What a lab writes beside its readings to say that they do not count."""

import pytest

from pipelines.readers.parsing.void_marks import is_void_mark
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


SMALL_PRINT = (
    "not valid without signature",
    "warranty void if the seal is broken",
    "invalid unless stamped",
    "do not use above 60 °C",
    "Do not use the pump below -5 °C",
    "This report is NOT VALID without the inspector's signature",
    "Not valid as a certificate until signed",
    "If altered, this report is void",
    "Warranty is void when the casing is opened",
    "Ohne Unterschrift ungültig",
    "недействителен без печати",
    "涂改作废",
)
MARKS = (
    "VOID - wrong pump",
    "test invalid",
    "do not use",
    "VOID - if in doubt ask QA",
    "VOID pump ran without water",
    "test invalid without the strainer",
    "invalid after the seal broke",
    "do not use until retested",
    "do not use for the certificate",
    "readings invalid above 60 m3/h",
    "warranty test invalid",
    "作废",
)


@pytest.mark.parametrize("small_print", SMALL_PRINT)
def test_small_print_is_no_mark_and_hides_none(small_print):
    assert not is_void_mark(small_print)
    for mark in MARKS:
        assert is_void_mark(mark)
        assert is_void_mark(f"{mark}. {small_print}") and is_void_mark(f"{small_print}. {mark}")


@pytest.mark.parametrize("copies", [1, 9])
@pytest.mark.parametrize("line", ["Remark,{}", "{}"])
def test_only_a_true_mark_asks_for_a_confirmation(line, copies):
    texts = [*MARKS[:3], *SMALL_PRINT[:4] * copies]
    files = [f"{line.format(text)}\nSerial,S1\n\n{TABLE}60,33,2900,\n" for text in texts]
    marked = read(*files).findings.filter(code="marked_void")
    assert marked["file_id"].to_list() == [0, 1, 2]
    assert marked["message"].str.contains("a pass counts only once it is confirmed on the To do page").all()
