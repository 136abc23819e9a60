"""From a PDF in the inbox to a competitor's curve or our own, on Add data."""

import numpy as np
import openpyxl
import polars as pl
import pytest

from dashboard.screens.add.curves.sheet import Build, catalogue_sheet, check_owner, sheet_rows
from dashboard.screens.add.curves.sheet import Pump as Named
from pipelines.digest.summary import compose
from pipelines.readers import read_sources
from pipelines.readers.formats import pdf
from pipelines.readers.profiles import Profiles
from pipelines.readers.readout import Source
from tests.lab import catalogue, pump_file
from tests.pipelines.tracing.charts import Pump, head_chart, saved
from transforms.errors import Refusal
from transforms.fields import name_key
from warehouse.storage.run_log import read_runs
from warehouse.storage.snapshot import open_snapshot

BRINE = Pump(density_kg_m3=1200)


def brine_sheet():
    figure, panel = head_chart(BRINE)
    figure.subplots_adjust(right=0.85)
    right = panel.twinx()
    right.plot(BRINE.flows(), BRINE.value("power_kw", BRINE.flows()) / 2, color="red")
    right.set(ylim=(0, 30), title="Density 1200 kg/m³, 2900 rpm")
    right.set_ylabel("Shaft power [kW/stage]", color="red")
    return saved(figure)


def sheet_without_text():
    figure, panel = head_chart(Pump(), "", "")
    panel.tick_params(labelbottom=False, labelleft=False)
    return saved(figure)


def scan():
    figure, panel = head_chart()
    panel.set_rasterized(True)
    return saved(figure)


def curve(lab, model, quantity):
    query = "SELECT flow_m3h, value FROM catalogue_points WHERE model = ? AND quantity = ? ORDER BY 1"
    return np.array(lab.rows(query, model, quantity)).T


def save(page, whose, model):
    page.widget("radio", "Whose pump is it?").set_value(whose)
    page.widget("text_input", "Model name").set_value(model)
    for box in page.app.text_input:
        if box.label == "Your name":
            box.set_value("Asha")
    return page.run().press("Save the curves")


def test_a_chart_waits_until_a_person_has_checked_it(lab, show):
    files = {"brine.pdf": brine_sheet(), "outlined.pdf": sheet_without_text(), "scan.pdf": scan()}
    for name, content in {**files, "catalogue.csv": catalogue(), "test.csv": pump_file()}.items():
        lab.drop(name, content)
    lab.ingest()
    assert lab.value("SELECT count(*) FROM catalogue_points") == 0
    digest = compose(read_runs(lab.home)[-1], open_snapshot(lab.home), {}).text
    assert "Charts waiting" in digest and "brine.pdf" in digest and "scan.pdf" in digest
    assert "3 PDFs with a chart" in show(lab, "add").text
    assert "picture or scan" in show(lab, "add", file="scan.pdf").text

    page = show(lab, "add", file="brine.pdf").set("radio", "Whose pump is it?", "A competitor's")
    page.widget("text_input", "Maker").set_value("Delta")
    page.widget("text_input", "Our own name as a maker").set_value("Acme")
    assert "Give the number of stages" in save(page, "A competitor's", "D-7").text
    page.widget("number_input", "Stages of the pump").set_value(2)
    assert "is one of our models" in save(page, "A competitor's", "p-1").text
    page.set("number_input", "Impeller (mm)", 180).press("Keep, and add another impeller or speed")
    page.widget("number_input", "Impeller (mm)").set_value(170)
    assert "D-7 are saved" in save(page, "A competitor's", "D-7").text
    assert lab.rows("SELECT model, maker FROM competitors") == [("D-7", "Delta")]
    assert lab.value("SELECT count(DISTINCT variant) FROM catalogue_points WHERE model = 'D-7'") == 2
    flow, power = curve(lab, "D-7", "power_kw")
    assert power == pytest.approx(Pump().value("power_kw", flow), rel=0.005)
    (sheet,) = lab.home.inbox.glob("curves/*/*.xlsx")
    assert "Traced from brine.pdf, page 1" in list(openpyxl.load_workbook(sheet).active.values)[1][-1]
    page.widget("number_input", "Impeller (mm)").set_value(160)
    assert "has curves already, for 1" in page.press("Save the curves").text
    assert "2 PDFs with a chart" in show(lab, "add").text

    page = show(lab, "add", file="outlined.pdf").set("selectbox", "Head", "Line 1: Not known")
    assert "two values" in save(page, "Ours", "Old 5").text
    for label, value in {"Flow A": 0, "Flow B": 160 / 3.6, "Head A": 0, "Head B": 50}.items():
        page.widget("number_input", f"{label}: value").set_value(value)
    page.widget("selectbox", "Unit of flow").set_value("l/s")
    save(page.set("selectbox", "Unit of head", "m"), "Ours", "Old 5")
    flow, head = curve(lab, "Old 5", "head_m")
    assert flow[-1] == pytest.approx(140, rel=0.005) and head == pytest.approx(Pump().value("head_m", flow), rel=0.005)

    page = show(lab, "add")
    assert "1 PDF with a chart or a picture" in page.text
    assert "at least 3 points" in save(page, "Ours", "Typed 1").text
    page.app.session_state["points form"] = {"rows": [["0", "20", "", "", ""], ["5", "17,5", "", "", ""], ["9", "10"]]}
    page.press("Save the curves")
    assert curve(lab, "Typed 1", "head_m").tolist() == [[0, 5, 9], [20, 17.5, 10]]


@pytest.mark.parametrize(
    ("pump", "own_maker", "words"),
    [
        (Named("d-7"), "Acme", "a competitor's model"),
        (Named("D-7", "Omega"), "Acme", "a model of Delta"),
        (Named("X", "ACME Pumps Ltd"), "Acme", "our own name"),
        (Named("X", "Omega"), "", "our own name as a maker"),
        (Named("X", "Omega"), "Apex", 'names its maker "Acme"'),
    ],
)
def test_no_curve_changes_sides(pump, own_maker, words):
    owners = pl.DataFrame({"model_key": ["P-1", "D-7"], "maker": ["Acme", "Delta"], "is_competitor": [False, True]})
    with pytest.raises(Refusal, match=words):
        check_owner(pump, own_maker, owners.with_columns(name_key(pl.col("model_key")).alias("model_key")))


def test_each_impeller_is_a_curve_of_its_own_and_every_quantity_is_read_back():
    values = {"head_m": [30, 25, 15], "efficiency_pct": [0, 60, 55], "npshr_m": [None, 2, 4], "power_kw": [3, 5.7, 7.4]}
    points = pl.DataFrame({"flow_m3h": [0, 50, 100], **values, "motor_input_kw": [4, 7, 9]}, strict=False).cast(float)
    rows = sheet_rows(points, 998.2, "Traced from a.pdf, page 1")
    sheet = catalogue_sheet(Named("=M"), {Build(200.0): rows, Build(220.0): rows})
    readout = read_sources([Source(0, "a.xlsx", sheet)], Profiles(), None)
    read = readout.sheets["catalogue_points"]
    assert read["variant"].drop_nulls().n_unique() == 2 and set(read["model"]) == {"=M"}
    assert set(read["quantity"]) == {*values, "motor_input_kw"}
    assert readout.findings.filter(pl.col("severity") != "info").is_empty()


def test_a_drawing_is_not_searched_for_tables():
    figure, panel = head_chart(Pump(), "", "")
    panel.vlines(np.linspace(0, 100, 1600), 0, 10)
    assert pdf._drawings(saved(figure)) == {1}
    panel.set_xlabel("Flow")
    assert pdf._drawings(saved(figure)) == set()
