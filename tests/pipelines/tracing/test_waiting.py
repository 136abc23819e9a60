"""What a run loads from a PDF that has a chart or a picture beside its tables."""

import io

import pypdf
import pytest
import typst

from pipelines.readers import read_sources
from pipelines.readers.forms import FILES_WORTH_A_STUDY
from pipelines.readers.profiles import Profile, Profiles
from pipelines.readers.readout import Source
from tests.pipelines.tracing.charts import head_chart, saved

POINTS = "#table(columns: 2, [Flow (m3/h)], [Head (m)], [0], [40], [50], [37.5], [100], [30], [140], [20.4])"
DUTY = "#table(columns: 2, [Rated flow (m3/h)], [Rated head (m)], [100], [30])"


@pytest.fixture(scope="module")
def pages():
    figure, panel = head_chart()
    chart = saved(figure)
    panel.set_rasterized(True)
    return {"chart": chart, "picture": saved(figure)}


def read(text, page, *profiles, copies=1):
    writer, file = pypdf.PdfWriter(io.BytesIO(typst.compile(text.encode(), ignore_system_fonts=True))), io.BytesIO()
    writer.append(io.BytesIO(page))
    writer.write(file)
    return read_sources([Source(n, f"{n}.pdf", file.getvalue()) for n in range(copies)], Profiles(profiles))


def waiting(readout):
    return readout.findings.filter(code="chart_waiting")["message"].to_list()


@pytest.mark.parametrize("kind", ["chart", "picture"])
@pytest.mark.parametrize("text", [POINTS, f"Model: D-7\n\nDate: 2026-03-14\n{POINTS}", DUTY])
def test_a_makers_sheet_loads_nothing_and_waits(pages, kind, text):
    readout = read(text, pages[kind])
    assert readout.tests.is_empty() and not any(rows.height for rows in readout.sheets.values())
    (message,) = waiting(readout)
    assert f"with a {kind}" in message


def test_sheets_of_one_form_wait_too(pages):
    readout = read(POINTS, pages["picture"], copies=FILES_WORTH_A_STUDY)
    assert readout.tests.is_empty() and len(waiting(readout)) == FILES_WORTH_A_STUDY


@pytest.mark.parametrize(("above", "profiles"), [("Serial: 7701\n", []), ("", [Profile(contains="tests")])])
def test_a_labs_report_loads_its_test_and_does_not_wait(pages, above, profiles):
    readout = read(above + POINTS, pages["chart"], *profiles)
    assert readout.readings["stated_head_m"].to_list() == [40, 37.5, 30, 20.4] and not waiting(readout)


def test_the_rating_of_a_named_model_loads_while_its_chart_waits(pages):
    readout = read(f"Model: D-7\n{DUTY}\n#pagebreak()\n{POINTS}", pages["chart"])
    assert readout.sheets["ratings"].select("model", "rated_head_m").rows() == [("D-7", 30)]
    assert readout.tests.is_empty() and len(waiting(readout)) == 1
