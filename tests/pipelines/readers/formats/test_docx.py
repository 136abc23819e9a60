import io
import zipfile

from pipelines.readers.formats.zip_files import reason_to_ignore, unpack
from tests.pipelines.readers.formats.test_formats import BODY, CLEAN, HEADER, PAIRS
from tests.pipelines.readers.reader_tools import assert_same_tests, column, messages, read, status


def paragraph(text):
    """In two runs, as Word breaks text wherever it was edited."""
    return (
        text if text.startswith("<") else f"<w:p><w:r><w:t>{text[:2]}</w:t></w:r><w:r><w:t>{text[2:]}</w:t></w:r></w:p>"
    )


def table(rows):
    """A cell is its text, or its properties and its text."""
    cells = [[("", cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    lines = ("".join(f"<w:tc><w:tcPr>{how}</w:tcPr>{paragraph(text)}</w:tc>" for how, text in row) for row in cells)
    return "<w:tbl>" + "".join(f"<w:tr>{line}</w:tr>" for line in lines) + "</w:tbl>"


def report(*blocks):
    space, out = "http://schemas.openxmlformats.org/wordprocessingml/2006/main", io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        body = "".join(map(paragraph, blocks))
        archive.writestr("word/document.xml", f'<w:document xmlns:w="{space}"><w:body>{body}</w:body></w:document>')
    return out.getvalue()


def test_a_report_gives_the_clean_result():
    data = report("Test report", *(f"{n}: {v}" for n, v in PAIRS[:3]), table(PAIRS[3:]), "", table([HEADER, *BODY]))
    assert (reason_to_ignore("report.docx"), unpack("report.docx", data)) == (None, None)
    assert_same_tests(read(data, "report.docx"), CLEAN)


def test_merged_cells_form_fields_and_tracked_changes():
    corrected = "<w:p><w:del><w:r><w:delText>99</w:delText></w:r></w:del><w:ins><w:r><w:t>210</w:t></w:r></w:ins></w:p>"
    field = f"<w:sdt><w:sdtContent>{paragraph('180')}</w:sdtContent></w:sdt>"
    rows = [
        [('<w:vMerge w:val="restart"/>', "Flow [l/s]"), ('<w:gridSpan w:val="2"/>', "Pressure")],
        [("<w:vMerge/>", ""), "Suction [kPa]", "Discharge [kPa]"],
        ["1", "-10", corrected],
        ["2", "-12", field],
    ]
    readout = read(report(table([[table(rows)]])), "report.docx")
    assert (column(readout, "suction_pressure_kpa"), column(readout, "discharge_pressure_kpa")) == (
        [-10, -12],
        [210, 180],
    )


def test_a_letter_is_ignored_and_a_damaged_report_set_aside():
    assert status(read(report("Dear customer,"), "letter.docx")) == "ignored"
    assert "damaged" in messages(read(report("<w:tbl>"), "report.docx"))


def test_a_footnote_mark_or_a_crossed_out_figure_is_no_digit():
    def cell(before, how, marked, after=""):
        runs = (("", before), (how, marked), ("", after))
        return "<w:p>" + "".join(f"<w:r><w:rPr>{h}</w:rPr><w:t>{text}</w:t></w:r>" for h, text in runs) + "</w:p>"

    up = '<w:vertAlign w:val="superscript"/>'
    rows = [[cell("Flow [m", up, "3", "/h]"), "Head [m]"], ["0", "40"], ["10", cell("", "<w:strike/>", "3", "38")]]
    assert column(read(report(table(rows)), "a.docx"), "stated_head_m") == [40, 38]
    assert "36¹" in messages(read(report(table([*rows, ["20", cell("36", up, "1")], ["30", "31"]])), "a.docx"))
    page = (
        "<table><tr><th>Q [l s<sup>-1</sup>]<th>H [m]<tr><td>0<td>40<tr><td>5<td>36<sup>1</sup><tr><td>9<td>30</table>"
    )
    assert "36¹" in messages(read(page, "a.html"))
