"""What Excel shows otherwise than it stores."""

import io

import openpyxl
import pytest

from tests.pipelines.readers.reader_tools import column, messages, read, rows_of, workbook

ROWS = rows_of("Serial,123\nBatch,7\n\nFlow [m3/h],Head [m]\n1,30.4\n2,28\n3,25\n4,20\n")


def edited(edit, **other_sheets):
    book = openpyxl.load_workbook(io.BytesIO(workbook(**other_sheets, Readings=ROWS)))
    edit(book["Readings"])
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize("other_sheets", [{}, {"Notes": [["See the next sheet"]]}])
def test_a_serial_keeps_the_zeros_that_its_format_shows(other_sheets):
    def pad(sheet):
        for cell in ("B1", "B5", "B6"):
            sheet[cell].number_format = "00000"

    readout = read(edited(pad, **other_sheets), "file.xlsx")
    assert readout.tests.select("serial", "batch").rows() == [("00123", "7")]
    assert column(readout, "stated_head_m") == [30.4, 28, 25, 20]


@pytest.mark.parametrize("other_sheets", [{}, {"Notes": [["See the next sheet"]]}])
def test_hidden_rows_are_read_and_pointed_out(other_sheets):
    def hide(sheet):
        for number in (3, 6, 7, 40):
            sheet.row_dimensions[number].hidden = True

    readout = read(edited(hide, **other_sheets), "file.xlsx")
    assert column(readout, "stated_flow_m3h") == [1, 2, 3, 4]
    assert "like the others: 6, 7." in messages(readout, "warning")
    assert readout.findings.filter(code="hidden_rows").select("sheet", "source_row").rows() == [("Readings", 6)]


def test_a_hidden_column_or_empty_row_raises_no_warning():
    def hide(sheet):
        sheet.column_dimensions["D"].hidden = sheet.row_dimensions[3].hidden = True

    assert messages(read(edited(hide), "file.xlsx"), "warning") == ""
