"""The page that compares production, and the fixes on a model's page."""

import pytest

from pipelines.demo.plan import BAD_LOT, FIXED_FAULT
from tests.lab import catalogue, pump_file
from warehouse.queries import sides
from warehouse.settings import Costs, load_settings

pytestmark = pytest.mark.slow


def test_a_closed_alarm_stays_on_its_models_page(show, demo_lab):
    assert f"{FIXED_FAULT.model}: head low. It worked" in show(demo_lab, "trends", model=FIXED_FAULT.model).text


def test_a_comparison_counts_each_pump_once_and_explains_a_wrong_day(show, demo_lab):
    head = show(demo_lab, "compare", of=f"model:{BAD_LOT.model}").table("differences")[0]
    pumps = demo_lab.value(
        "SELECT count(DISTINCT serial) FROM tests WHERE model = ? AND test_id LIKE 'T-JT75-%'", BAD_LOT.model
    )
    assert int(head["Pumps"]) + int(head["Other pumps"]) == pumps
    assert '"May" is not a day' in show(demo_lab, "compare", by="before-after", level="May").text


def test_the_page_opens_on_the_supplier_that_an_alarm_blames(show, demo_lab):
    assert show(demo_lab, "compare").widget("selectbox", "Which one").value == BAD_LOT.supplier


def test_the_page_says_when_it_compares_only_the_latest_pumps(show, demo_lab, monkeypatch):
    assert "pumps tested last" not in show(demo_lab, "compare", of="model:JT-110").text
    monkeypatch.setattr(sides, "MOST_PUMPS", 100)
    # A period of its own keeps the shortened answer out of the cache that other tests use.
    shown = show(demo_lab, "compare", of="model:JT-110", **{"from": "2001-01-01"})
    head = shown.table("differences")[0]
    assert "At most the 100 pumps tested last" in shown.text and int(head["Pumps"]) + int(head["Other pumps"]) == 100


def test_the_cost_of_a_failure_is_saved_only_with_its_currency(show, lab):
    lab.drop("catalogue.csv", catalogue())
    lab.drop("a.csv", pump_file())
    lab.ingest()
    shown = show(lab, "compare")

    def save(currency):
        shown.widget("number_input", "Cost of one failure").set_value(120.0)
        shown.widget("text_input", "Currency").set_value(currency)
        shown.widget("text_input", "Your name").set_value("QM")
        return shown.press("Save the cost")

    assert "Give the currency" in save("").text
    save("EUR")
    assert load_settings(lab.home).costs == Costs(failure=120, currency="EUR")
