import json

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader
from pytest import approx

from tests.dashboard.driving import settled
from tests.lab import csv_text, pump_file
from tests.order_range import order_lab_fixture  # noqa: F401
from tests.product_range import FACTORS, MEDIAN, head_m, power_kw, range_lab_fixture  # noqa: F401

PAGES = ("models", "families", "honesty", "duty", "energy")


def titles(shown):
    return [json.loads(chart).get("title") for chart in shown.charts]


def by(column, rows):
    return {row[column]: row for row in rows}


@pytest.mark.parametrize("path", PAGES)
def test_an_empty_warehouse_says_what_to_do(show, lab, path):
    assert "Put a catalogue sheet in the inbox" in show(lab, path).text


def test_pages_cope_with_a_bare_test_and_keep_names_as_text(show, lab):
    name, rows = "<b>*X*</b>", [[flow, head_m(flow)] for flow in (0, 40, 80, 120)]
    lab.drop("bare.csv", csv_text({"Test ID": "1", "Model": name}, ["Flow [m3/h]", "Head [m]"], rows))
    lab.drop("nameless.csv", pump_file(model=None, batch=None))
    lab.ingest()
    assert show(lab, "models").table("models")[0]["Model"] == name
    assert "because the speed is not known" in show(lab, "models", view="speed").text
    assert "because the best-efficiency point is not known" in show(lab, "models", view="bep").text
    assert show(lab, "families").table("family league")[0]["Family"] == "No family"
    assert f"The catalogue claims nothing for {name}" in show(lab, "honesty").text
    assert f"Best match: {name}" in show(lab, "duty", flow=80, head=30).text


def test_models_never_share_a_chart_between_shaft_and_wire_to_water(show, range_lab):
    shown = show(range_lab, "models", model=["P-1", "W-1", "C-1"])
    assert titles(shown) == [
        *("Total head", "Pump efficiency", "Shaft power"),
        *("Wire-to-water efficiency", "Power input", "NPSH required"),
    ]
    rows = by("Model", shown.table("models"))
    assert [rows[model]["Pumps"] for model in ("P-1", "W-1", "C-1")] == ["101", "3", "0"]
    assert "Too few pumps" in rows["W-1"]["Remark"]
    assert "catalogue only" in rows["C-1"]["Remark"]


def test_a_common_speed_period_and_us_units_come_from_the_address(show, range_lab):
    period = {"from": "2025-01-11", "to": "2025-01-31"}
    shown = show(range_lab, "models", model="P-1", view="speed", speed=1160, units="us", **period)
    shut_off = shown.table("model curves")[0]
    assert (shut_off["Quantity"], shut_off["Pumps"]) == ("Total head [ft]", "21")
    assert float(shut_off["Median or claim"]) == approx(FACTORS[20] * 40 * 0.4**2 / 0.3048, rel=1e-3)
    assert "outside 50 to 120 %" in shown.text


@pytest.mark.parametrize(
    ("path", "selection", "words"),
    [
        ("models", {"from": "March"}, "is not a day"),
        ("models", {"from": "2025-02-01", "to": "2025-01-01"}, "ends before it starts"),
        ("models", {"model": "R-1"}, "built to an earlier rated point are left out"),
        ("models", {"model": "W-1", "to": "2020-01-01"}, "no curve to draw"),
        ("honesty", {"model": "C-1"}, "No pump of C-1 was tested"),
        ("honesty", {"model": "P-1", "rated_head": "tall"}, "is not a number"),
        ("honesty", {"model": "R-1", "rated_flow": "160", "rated_head": "15"}, "2 more pumps cannot be judged"),
        ("duty", {}, "Give a flow"),
        ("duty", {"flow": 90, "head": 300}, "No model meets this duty"),
        ("duty", {"flow": 90, "head": 30, "static_head": 40}, "static head is a part"),
        ("families", {"lift": "-50"}, "outside the chart of"),
    ],
)
def test_pages_say_why_they_cannot_answer(show, range_lab, path, selection, words):
    assert words in show(range_lab, path, **selection).text


def test_honesty_withholds_a_claim_that_too_few_units_support(show, range_lab):
    shown = show(range_lab, "honesty", model="P-1", units="us")
    head = by("Claim", shown.table("claims"))["Head at rated flow [ft]"]
    assert float(head["Met by 95 % of these"]) == approx(30 * FACTORS[5] / 0.3048, rel=1e-3)
    # At most one of 101 pumps below the 5 % point has a chance of 3.6 %, and at most two of 11 %.
    assert float(head["Safe for 95 % of all"]) == approx(30 * FACTORS[1] / 0.3048, rel=1e-3)
    assert head["Safe for 99 % of all"] == "–"


def test_a_what_if_grade_stands_beside_the_present_yield(show, range_lab):
    rows = by("Rating", show(range_lab, "honesty", model="P-1", grade="small").table("what if"))
    for case, least, most in (("Present", 0.95, 30 / head_m(108)), ("What if", 0.92, 1.08)):
        passes = sum(least <= factor <= most for factor in FACTORS)
        assert rows[case]["Final yield [%]"] == f"{100 * passes / 101:.1f}"


def test_a_duty_is_ranked_and_drawn_in_us_units(show, range_lab):
    shown = show(range_lab, "duty", flow="90 m3/h", head=90, hours=1000, units="us")
    row = by("Model", shown.table("duty ranking"))["P-1"]
    assert float(row["Head [ft]"]) == approx(MEDIAN * head_m(90) / 0.3048, rel=1e-3)
    assert float(row["kWh per 1000 gal"]) == approx(MEDIAN * power_kw(90) / 90 * 3.78541, rel=1e-3)
    assert titles(shown) == ["Total head"]


def test_eductor_families_are_tabled_at_the_duty_given(show, range_lab):
    shown = show(range_lab, "families", lift=-10, head=10, pressure=50, units="us")
    row = by("Size", shown.table("eductor sizes"))["1 1/4"]
    assert (row["Model"], row["Capacity [gpm]"], row["Motive liquid [gpm]"]) == ("LL", "12.87", "10.42")


def test_a_model_built_to_order_is_shown_as_one_stage_or_in_the_build_picked(show, order_lab):
    shown = show(order_lab, "models", model="MS")
    assert "MS as 1 stage, 200 mm impeller, 2900 rpm" in shown.text
    shown = show(order_lab, "models", model="MS", stages=5, speed=1450)
    assert float(shown.table("model curves")[0]["Median or claim"]) == approx(5 * 40 / 4)


def test_the_duty_page_offers_a_change_where_nothing_fits_as_built(show, order_lab):
    text = show(order_lab, "duty", flow=75, head=17).text
    assert "No model meets this duty" in text
    assert "Best match" not in text
    assert "Change the speed: " in text


def test_families_compares_periods_and_lays_competitors_over_ours(show, order_lab):
    shown = show(order_lab, "families", **{"from": "2025-07-01", "to": "2025-12-31"})
    assert "Before is 2024-12-29 to 2025-06-30" in shown.text
    assert by("Model", shown.table("model periods"))["FADING"]["Change in head [%]"] in ("+0.0", "0.0")
    assert {row["Their pump"] for row in shown.table("competitors")} == {"X-BETTER", "X-LARGE"}
    assert "X-BETTER" not in by("Model", shown.table("model league"))
    assert "League table, 2025-07-01 to 2025-12-31" in shown.text
    assert "League table, all tests up to today" in show(order_lab, "families").text
    assert "Pumps judged" in shown.table("family league")[0]


def test_honesty_opens_on_the_worst_claim_with_one_figure(show, order_lab):
    assert "Head at rated flow: print 30 m" in show(order_lab, "honesty").text


def test_the_energy_page_gives_the_value_to_declare_and_says_what_it_is_not(show, order_lab):
    shown = show(order_lab, "energy")
    row = by("Model", shown.table("MEI"))["E76"]
    assert (row["Result"], row["May be declared"], row["Points missing"]) == ("Misses the limit", "≥ 0.29", "1.5")
    assert by("Model", shown.table("PEI"))["E76"]["May be declared"] == "1.01"
    assert "Misses the legal limit in the EU E76: MEI" in shown.text
    assert list(by("Model", show(order_lab, "energy", model="e76").table("MEI"))) == ["E76"]
    assert "FADING: efficiency is drifting down" in shown.text
    assert "not a certification" in shown.text
    assert "no MEI type" in by("Model", shown.table("out of scope"))["MS"]["EU (MEI)"]


def test_a_family_keeps_its_colour_whichever_are_chosen(show, sample_lab):
    def colours(**selection):
        layers = json.loads(show(sample_lab, "families", **selection).charts[0])["layer"]
        scale = layers[1]["encoding"]["color"]["scale"]
        return dict(zip(scale["domain"], scale["range"], strict=False))

    assert colours(family="JT twin")["JT twin"] == colours()["JT twin"] != colours()["CP 2-pole"]


def test_the_sample_lab_shows_every_family(show, sample_lab):
    rows = show(sample_lab, "families").table("family league")
    assert {row["Family"] for row in rows} == {"CP 2-pole", "CP 4-pole", "JT twin"}


def test_a_manager_compares_two_families_and_downloads_a_datasheet(page, demo_lab):
    page.goto("/families")
    for count, family in enumerate(("CP 2-pole", "CL 4-pole"), 1):
        settled(page).get_by_role("combobox").first.click()
        page.get_by_role("option", name=family).click()
        page.keyboard.press("Escape")
        league = page.get_by_role("table", name="family league")
        expect(league.locator("tbody tr")).to_have_count(count)
    first_pass_pct = demo_lab.value(
        "SELECT 100 * sum(first_passes) / sum(decided_units) FROM batches WHERE family = 'CL 4-pole'"
    )
    expect(league.get_by_role("row").filter(has_text="CL 4-pole")).to_contain_text(f"{first_pass_pct:.1f}")
    page.get_by_text("Gaps and overlaps").click()
    expect(page.get_by_role("table", name="overlaps")).to_contain_text("CL-100")
    expect(page.get_by_test_id("stVegaLiteChart").first).to_contain_text("CP-80")

    league.get_by_role("link", name="CL 4-pole").click()
    expect(page.get_by_role("table", name="models").locator("tbody tr")).to_have_count(3)
    model = page.get_by_role("table", name="models").get_by_role("link").first.inner_text()
    with page.expect_download() as download:
        settled(page).get_by_role("button", name="Datasheet (PDF)").click()
    assert model in PdfReader(download.value.path()).pages[0].extract_text()
