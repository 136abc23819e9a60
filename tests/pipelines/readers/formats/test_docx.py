import io
import zipfile

import pytest

from pipelines.readers.formats import docx
from pipelines.readers.formats.zip_files import reason_to_ignore, unpack
from pipelines.readers.parsing import limits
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


def report(*blocks, styles=""):
    space, out = "http://schemas.openxmlformats.org/wordprocessingml/2006/main", io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        link = '<Relationship Type="http://example.org/styles" Target="styles.xml"/>'
        archive.writestr("word/_rels/document.xml.rels", f"<Relationships>{link}</Relationships>")
        archive.writestr("word/styles.xml", f'<w:styles xmlns:w="{space}">{styles}</w:styles>')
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


def run(text, look=""):
    return f"<w:r><w:rPr>{look}</w:rPr><w:t>{text}</w:t></w:r>"


def sign(font, code):
    return f'<w:r><w:sym w:font="{font}" w:char="{code}"/></w:r>'


def form_field(content, properties="<w:showingPlcHdr/>"):
    return f"<w:sdt><w:sdtPr>{properties}</w:sdtPr><w:sdtContent>{content}</w:sdtContent></w:sdt>"


def text_box(text):
    box = f"<w:txbxContent>{paragraph(text)}</w:txbxContent>"
    both = f"<w:Choice>{box}</w:Choice><w:Fallback>{box}</w:Fallback>"
    return f"<w:r><w:AlternateContent>{both}</w:AlternateContent></w:r>"


IN_SYMBOL = '<w:rFonts w:ascii="Symbol"/>'
STYLES = """
    <w:style w:styleId="Gone"><w:rPr><w:vanish/></w:rPr></w:style>
    <w:style w:styleId="Hint"><w:basedOn w:val="Gone"/></w:style>
"""
DROP_DOWN = '<w:ddList><w:result w:val="1"/><w:listEntry w:val="A-1"/><w:listEntry w:val="B-2"/></w:ddList>'


@pytest.mark.parametrize(
    ("content", "seen"),
    [
        (sign("Symbol", "F02D") + run("12"), "-12"),
        (sign("Symbol", "002D") + run("12"), "-12"),
        (run("\uf02d", IN_SYMBOL) + run("12"), "-12"),
        (run("h", IN_SYMBOL) + run(" [") + sign("Symbol", "F0B0") + run("C]"), "η [°C]"),
        (sign("Arial", "2212") + run("12"), "−12"),
        (sign("Wingdings", "F02D") + run("12"), "\ufffd12"),
        (f"<w:del>{sign('Symbol', 'F02D')}</w:del>" + run("12"), "12"),
        ("<w:r><w:rPr><w:strike/></w:rPr><w:noBreakHyphen/></w:r>" + run("12"), "12"),
        (f"<w:moveFrom>{run('9')}</w:moveFrom><w:moveTo>{run('12')}</w:moveTo>", "12"),
        (run("9", '<w:rStyle w:val="Hint"/>') + run("12"), "12"),
        (run("9", '<w:rStyle w:val="Hint"/><w:vanish w:val="0"/>'), "9"),
        (form_field(run("Seriennummer eingeben")), ""),
        (form_field(run("70412"), '<w:showingPlcHdr w:val="0"/>'), "70412"),
        (f"<w:r><w:fldChar><w:ffData>{DROP_DOWN}</w:ffData></w:fldChar></w:r>", "B-2"),
        (text_box("70412"), "70412"),
    ],
)
def test_a_cell_holds_what_word_shows(content, seen):
    assert docx.grids(report(table([[f"<w:p>{content}</w:p>"]]), styles=STYLES))[0].rows == [[seen]]


def test_a_prompt_that_is_a_whole_cell_keeps_its_place():
    first, second = (f"<w:tc>{paragraph(text)}</w:tc>" for text in ("Type here", "12"))
    assert docx.grids(report(f"<w:tbl><w:tr>{form_field(first)}{second}</w:tr></w:tbl>"))[0].rows == [["", "12"]]


def test_a_prompt_that_became_plain_text_is_no_serial():
    data = report(table([["Serial", "Click or tap here to enter text."]]), "", table([HEADER, *BODY]))
    assert read(data, "a.docx").tests.row(0, named=True).get("serial") is None


def test_text_boxes_are_lines_of_their_own():
    line = f"<w:p>{run('Report')}{text_box('Serial: 7')}{text_box('Model: A')}</w:p>"
    assert docx.grids(report(line, table([["x"]])))[0].rows == [["Report"], ["Serial: 7"], ["Model: A"], ["x"]]


def test_the_limit_on_paragraphs(monkeypatch):
    monkeypatch.setattr(limits, "MAX_WORD_PARAGRAPHS", 10)
    assert "10 paragraphs" in messages(read(report(table([["a"]]), *["<w:p/>"] * 10), "a.docx"))
