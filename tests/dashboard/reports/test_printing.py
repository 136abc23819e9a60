import io

import pdfplumber
import polars as pl
import pytest
import typst

from dashboard.charts.plots import plot_chart
from dashboard.content.blocks import Charts, Facts, Paragraph, Table
from dashboard.content.columns import Column
from dashboard.reports import fonts, printing
from dashboard.reports.printing import Report, printed
from tests.dashboard.awkward import MARKUP, SCRIPTS
from tests.dashboard.driving import pdf_text
from transforms.errors import Refusal
from transforms.kinds import Plot
from transforms.units.systems import Units
from warehouse.settings import Lab


def print_blocks(lab, *blocks, **settings):
    return printed(Report("Title", "Subject", blocks, Units()), lab.home, Lab(**settings))


def chart_of(*names):
    rows = pl.DataFrame({"series": names, "mark": "points", "x": 1.0, "y": 2.0})
    return Charts([plot_chart(Plot("Chart", "x", "", "y", ""), rows, Units())])


@pytest.mark.parametrize("block", [Paragraph(" ".join(SCRIPTS.values())), chart_of(*SCRIPTS.values())])
def test_every_script_is_printed_with_the_fonts_extra(lab, block):
    result = print_blocks(lab, block)
    with pdfplumber.open(io.BytesIO(result.pdf)) as pdf:
        fonts = {letter: char["fontname"] for char in pdf.pages[0].chars for letter in char["text"]}
    assert result.warning is None
    assert set("Иλ泵पم") <= set(fonts)
    assert len({fonts[letter] for letter in "И泵प"}) == 3


@pytest.fixture
def only_typsts_fonts(monkeypatch):
    monkeypatch.setattr(fonts, "_EXTRA_PACKAGES", ())
    for module in (fonts, printing):
        monkeypatch.setattr(module, "fonts", lambda: typst.Fonts(include_system_fonts=False))
    fonts._has_glyph.cache_clear()
    yield
    fonts._has_glyph.cache_clear()


def test_a_missing_glyph_is_said_with_the_extra_that_has_more(lab, only_typsts_fonts):
    result = print_blocks(lab, Paragraph("aཀb ✓ 5 m³/h Иλ"), chart_of("c\x07d", "eཁ"))
    assert "pumplab[fonts]" in result.warning
    assert "✓ 5 m³/h Иλ" in pdf_text(result.pdf)
    assert "[U+0F40], [U+0F41]" in result.warning
    assert "a[U+0F40]b" in pdf_text(result.pdf)
    assert "fonts lack some characters" in pdf_text(result.pdf)


def test_markup_is_printed_as_it_stands(lab):
    table = Table("t", pl.DataFrame({"a": [MARKUP]}), [Column("a", MARKUP)])
    result = print_blocks(lab, Paragraph(MARKUP), table, chart_of(MARKUP[:22]), name=MARKUP)
    assert pdf_text(result.pdf).count(MARKUP) == 4
    assert pdf_text(result.pdf).count(MARKUP[:22]) == 5


def test_wide_tables_and_long_names_stay_on_the_page(lab):
    frame = pl.DataFrame({f"c{place}": [1234.5 + place] for place in range(30)} | {"name": ["W" * 200]})
    table = Table("t", frame, [Column(name, name, digits=1) for name in frame.columns])
    with pdfplumber.open(io.BytesIO(print_blocks(lab, table, Facts([("a", "W" * 200)] * 5)).pdf)) as pdf:
        assert max(char["x1"] for char in pdf.pages[0].chars) < pdf.pages[0].width - 40
        assert "1263.5" in pdf.pages[0].extract_text()


@pytest.mark.parametrize(("rows", "pages"), [(3, 1), (60, 1), (120, 3)])
def test_a_one_page_report_shrinks_but_loses_no_row(lab, rows, pages):
    table = Table("t", pl.DataFrame({"a": [f"row{n}" for n in range(rows)]}), [Column("a", "A")])
    result = printed(Report("Title", "Subject", [table], Units(), is_one_page=True), lab.home, Lab())
    with pdfplumber.open(io.BytesIO(result.pdf)) as pdf:
        assert len(pdf.pages) == pages
    assert f"row{rows - 1}" in pdf_text(result.pdf)


def test_the_logo_is_printed_and_a_bad_one_is_refused(lab):
    from PIL import Image

    Image.new("RGB", (300, 20), "teal").save(lab.home.root / "logo.PNG")
    with pdfplumber.open(io.BytesIO(print_blocks(lab, logo="logo.PNG").pdf)) as pdf:
        assert [image["srcsize"] for image in pdf.pages[0].images] == [(300, 20)]
    (lab.home.root / "broken.png").write_bytes(b"no picture")
    for name in ("broken.png", "absent.png"):
        with pytest.raises(Refusal, match=r"Correct lab\.logo"):
            print_blocks(lab, logo=name)
