import json
import re
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

from dashboard.content.pump_test.source_text import original, source_lines
from dashboard.content.pump_test.verdict import verdict_notice
from dashboard.verdicts import LOOKS
from tests.dashboard.awkward import MARKUP
from tests.dashboard.driving import number, pdf_text
from tests.lab import SAMPLES, Lab, catalogue, pump_file
from tests.pipelines.readers.reader_tools import rows_of, workbook
from transforms.core.rules import Rules
from transforms.kinds import kinds
from transforms.sweeps.series import catalogue_marks, limit_marks
from transforms.units.systems import Units
from warehouse.queries.pump_test import read_dossier
from warehouse.storage.snapshot import open_snapshot


def dossier_of(lab, test_id):
    key = lab.value("SELECT test_key FROM tests WHERE test_id = ?", test_id)
    return read_dossier(open_snapshot(lab.home), key)


def titles(shown):
    return [json.loads(chart)["title"]["text"] for chart in shown.charts]


def test_a_failing_jet_pump_says_why(show, sample_lab):
    shown = show(sample_lab, "test", id="T-J2")
    assert "Power is 1.340 kW, over its limit of 1.320 kW." in shown.text
    criteria = {row["Criterion"]: row for row in shown.table("criteria")}
    assert (criteria["Power"]["Outcome"], criteria["Power"]["Margin [%]"]) == ("✗ fail", "-1.67")
    assert (criteria["Total head"]["Lower limit"], criteria["Total head"]["At flow [l/h]"]) == (
        "40.48",
        "920.0",
    )
    assert len(titles(shown)) == 4


@pytest.mark.parametrize(
    ("test_id", "words"),
    [
        ("T-1", "✓ Pass"),
        ("T-2", "Head at rated flow is 28.05 m, under its limit of 28.50 m."),
        ("T-3", "Not decided: Flow and head"),
        ("T-J1", "Pass, by rounding"),
        ("unnamed", "The test names no model"),
        ("T-5", "is voided and no longer counts. Reason: Gauge stuck"),
        ("TWIN", "Several tests have the id"),
        ("nothing", "There is no such test"),
    ],
)
def test_the_verdict_is_in_plain_words(show, awkward_lab, test_id, words):
    assert words in show(awkward_lab, "test", id=test_id).text


def test_a_doubt_about_the_file_stands_beside_the_verdict_and_in_the_report(show, lab, tmp_path):
    sheets = {"A": pump_file("T-1", 0.9, above={"Pulley ratio": 1.1}), "B": pump_file("T-2")}
    lab.drop("catalogue.csv", catalogue())
    lab.drop("a.xlsx", workbook(**{name: rows_of(text) for name, text in sheets.items()}))
    lab.ingest()
    doubt = '"Pulley ratio" is not applied'
    assert doubt in show(lab, "test", id="T-1").text
    assert doubt not in show(lab, "test", id="T-2").text
    assert lab.command("report", "T-1", "-o", tmp_path / "a.pdf").returncode == 0
    assert doubt in pdf_text(tmp_path / "a.pdf")


def test_a_pass_does_not_hide_a_failure_of_another_kind(show, demo_lab):
    key, failed = demo_lab.rows(
        """SELECT a.test_key, b.test_id FROM tests a JOIN tests b USING (serial)
           WHERE a.test_type = 'centrifugal' AND b.test_type = 'cavitation' AND b.verdict = 'fail'"""
    )[0]
    assert f"failed its cavitation test, {failed}" in show(demo_lab, "test", key=key).text


def test_a_marginal_result_and_a_retest_are_said_up_front(show, demo_lab):
    key = demo_lab.value("SELECT min(test_key) FROM tests WHERE is_marginal")
    assert "a retest could go the other way" in show(demo_lab, "test", key=key).text
    retest = demo_lab.value("SELECT min(test_id) FROM tests WHERE test_id LIKE '%-R'")
    shown = show(demo_lab, "test", id=retest.removesuffix("-R"))
    assert "tested again" in shown.text
    assert retest in [row["Test"] for row in shown.table("other tests")]


@pytest.mark.parametrize(("units", "m3h", "metre"), [("metric", 1, 1), ("us", 4.402868, 1 / 0.3048)])
def test_the_equation_shown_is_the_pumps_curve(show, awkward_lab, units, m3h, metre):
    (_, equation, *_) = show(awkward_lab, "test", id="T-1", units=units).table("curves")[0].values()
    coefficients = [
        float(term.replace(" ", "")) for term in re.findall(r"[=+-] [\d.]+(?:e[+-]\d+)?", equation.replace("= ", "+ "))
    ]
    for flow in (0, 60, 120):
        head = sum(value * (flow * m3h) ** power for power, value in enumerate(coefficients))
        assert head == pytest.approx((40 - 0.001 * flow**2) * metre, rel=1e-4)


def test_limits_are_drawn_where_the_standards_put_them(sample_lab):
    def drawn(test_id, quantity, series):
        found = dossier_of(sample_lab, test_id)
        rows = pl.concat(limit_marks(found.test, found.rating, found.criteria, Rules()))
        return set(rows.filter(quantity=quantity, series=series).select(pl.col("x", "y").round(6)).rows())

    assert drawn("T-C1", "head_m", "Tolerance cross") == {(92, 32), (108, 32), (100, 30.4), (100, 33.6)}
    assert drawn("T-J1", "dlwl_m", "92 % box") == {(0.92, 23), (1, 23), (1, 25), (0.92, 25)}
    assert drawn("T-J1", "power_kw", "Upper limit") == {(0.92, 1.32), (1, 1.32)}


def test_the_catalogue_curve_is_taken_to_the_tests_speed(demo_lab):
    found = dossier_of(demo_lab, demo_lab.value("SELECT min(test_id) FROM tests WHERE test_id LIKE 'T-CP65%'"))
    speed_rpm = found.test["reference_speed_rpm"]
    points = found.catalogue_points.with_columns(speed_rpm=speed_rpm / 2)
    head = pl.concat(catalogue_marks(found.test, found.rating, points)).filter(quantity="head_m")
    given = points.filter(quantity="head_m").sort("flow_m3h").row(-1, named=True)
    assert head.select("x", "y").row(-1) == pytest.approx((2 * given["flow_m3h"], 4 * given["value"]), rel=0.02)


@pytest.mark.parametrize("kind", kinds())
def test_every_kind_of_test_is_drawn(show, demo_lab, kind):
    key = demo_lab.value("SELECT min(test_key) FROM tests WHERE test_type = ?", kind)
    shown = show(demo_lab, "test", key=key, units="us")
    stored = {plot for (plot,) in demo_lab.rows("SELECT plot FROM store.series WHERE test_key = ?", key)}
    assert set(titles(shown)) >= ({"Total head against flow"} if kinds()[kind].is_flow_sweep else stored) != set()
    assert shown.facts["Kind of test"] == kinds()[kind].label


def test_the_source_row_is_shown_as_written(show, sample_lab):
    data = (SAMPLES / "drop" / "centrifugal_1.csv").read_bytes()
    shown = show(sample_lab, "test", id="T-C1", row=17)
    assert shown.html.xpath("//pre")[0].text.split() == ["17", data.decode().splitlines()[16]]
    assert {row[0].text for row in shown.html.xpath("//tr[@class='pl-marked']")} == {"17"}
    assert number(shown.table("readings")[2]["Discharge pressure [kPa]"]) == 377.51
    file = dossier_of(sample_lab, "T-C1").file
    assert original(sample_lab.home, file) == data
    assert source_lines(open_snapshot(sample_lab.home), file, [0, 999]).is_empty()


def test_text_from_files_stays_text(show, awkward_lab):
    shown = show(awkward_lab, "test", id="T-1")
    assert shown.facts["Remark"] == MARKUP
    assert not shown.html.xpath("//i")
    assert not shown.app.markdown


def test_noise_and_verdict_changes_are_shown(show, awkward_lab):
    facts = show(awkward_lab, "test", id="T-J1").facts
    assert (facts["Noise"], facts["Vibration"]) == ("71.5 dB", "not recorded")
    (change,) = show(awkward_lab, "test", id="T-2").table("verdict changes")
    assert (change["From"], change["To"]) == ("✓ pass", "✗ fail")


@pytest.mark.parametrize("key", ["x", "-1", "9" * 30, "7"])
def test_a_wrong_key_is_explained(show, sample_lab, key):
    assert "There is no such test" in show(sample_lab, "test", key=key).text


CASES = Path(__file__).parents[2] / "cases"


@pytest.fixture(scope="module")
def cases_lab(tmp_path_factory):
    """With a failure that a correction turned into a pass."""
    lab = Lab(tmp_path_factory.mktemp("cases"))
    for path in (*CASES.glob("verdicts/*.csv"), *CASES.glob("guarantees/*.csv")):
        lab.drop(path.name, path.read_text(encoding="utf-8"))
    lab.drop("orders.csv", "Order no,Serial,Guaranteed flow [m3/h],Guaranteed head [m]\nA-7,S-trim170,100,31.5\n")
    good = (CASES / "verdicts/wildpow_fail.csv").read_text().replace("wildpow_fail", "mended").replace("14.15", "11.45")
    lab.drop("mended.csv", good.replace(",2900", ",3200"))
    lab.ingest()
    lab.drop("mended.csv", good)
    lab.ingest()
    return lab


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test_id", "words"),
    [
        ("j_one", ["Pass at the duty point", "covers the duty point only", "1000 l/h at 44 m, from the catalogue."]),
        ("eto_cat_miss", ["100 m³/h at 38 m, from the order, as the test's file states it", "grade 1B"]),
        ("eto_nocat", ["from the rated figures in the test's file", "secondary sources"]),
        ("trim170", ["31.5 m, from order A-7, in the order sheet", "From orders.csv, row 2"]),
        ("stage5_good", ["40 m, from the catalogue, scaled from 4 to 5 stages"]),
        ("multi2", ["Head at rated flow, duty point 2 is 37.12 m", "at 32 m and 60 m³/h at 44 m"]),
        ("small_pow", ["Power is 60 % over its declared figure"]),
        ("perf", ["The declared NPSHr is not judged here"]),
        ("wild_pass", ["Not decided: Flow and head. The head in row 15"]),
        ("mended", ["Pass, after a correction", "This test failed at first"]),
    ],
)
def test_the_answer_says_what_it_rests_on(show, cases_lab, test_id, words):
    text = show(cases_lab, "test", id=test_id).text
    assert [each for each in words if each not in text] == []


@pytest.mark.slow
def test_a_suspect_pass_is_not_plain_green(cases_lab):
    notice = verdict_notice(replace(dossier_of(cases_lab, "one_good"), suspect_reason="Rig R2 reads high."), Units())
    assert (notice.tone, notice.title) == ("warning", f"{LOOKS['suspect'].sign} Pass at the duty point, but suspect")
    assert "Rig R2 reads high." in notice.text


@pytest.mark.slow
def test_a_reading_is_left_out_from_the_page_and_stays_on_the_chart(show, cases_lab):
    shown = show(cases_lab, "test", id="wildpow_fail")
    shown.app.selectbox(key="reading_pick").set_value(15)
    shown.app.text_input(key="reading_by").set_value("QA")
    shown.app.text_input(key="reading_note").set_value("Typed 14.15 for 11.45")
    shown.app.button(key="reading_leave out").click()
    text = shown.run().text
    assert "✓ Pass" in text and "Row 15: This reading is left out: " in text and "Typed 14.15 for 11.45" in text
    assert '"Left out"' in shown.charts[0]
