import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import settled
from tests.lab import Lab

EXAMPLE = {"flow": "12 gpm", "lift": "-10 ft", "head": "10 ft", "pressure": "50 psig"}
TWIN = {"delivery_pipe_size": 50, "pressure_pipe_size": 40, "field_pipe_length": 30, "rig_pipe_length": 3}


@pytest.fixture(scope="module")
def charts_lab(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("charts"))
    lab.drop_samples("eductor/*")
    lab.ingest()
    return lab


@pytest.mark.parametrize(
    ("units", "answer"),
    [("us", "pumps 12.87 gpm, and uses 10.42 gpm"), ("metric", "pumps 2.924 m³/h, and uses 2.367 m³/h")],
)
def test_sizes_the_bulletins_example(show, charts_lab, units, answer):
    text = show(charts_lab, "calculators", units=units, **EXAMPLE).text
    assert "Use LL 1 1/4" in text
    assert answer in text


def test_a_duty_off_the_chart_is_refused_beside_what_is_in_reach(show, charts_lab):
    shown = show(charts_lab, "calculators", units="us", **EXAMPLE | {"lift": "-15"})
    assert "never extrapolated" in shown.text
    assert {row["Model"]: row["Lift from [ft]"] for row in shown.table("eductor charts")}["LL"].lstrip("-−") == "10.0"


def test_an_empty_lab_is_told_what_to_load(show, lab):
    assert "No eductor chart is loaded" in show(lab, "calculators").text


def test_sizes_the_plates_of_example_1(show, lab):
    facts = show(lab, "calculators", tool="orifice", **TWIN).facts
    assert facts == {"Plate in the delivery pipe": "32.17 mm", "Plate in the pressure pipe": "24.86 mm"}


def test_typed_values_keep_their_meaning_when_the_units_switch(page):
    page.goto("/calculators?tool=orifice&delivery_pipe_size=50&pressure_pipe_size=40&field_pipe_length=30")
    box = settled(page).get_by_label("Whole length on the rig")
    box.fill("3")
    box.press("Enter")
    expect(page.get_by_text("24.86 mm")).to_be_visible()
    page.get_by_text("US", exact=True).click()
    expect(page.get_by_text("1.267 in")).to_be_visible()
