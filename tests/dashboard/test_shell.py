import pytest

from dashboard.shell import screens
from tests.lab import catalogue, pump_file


@pytest.mark.parametrize("screen", screens(), ids=lambda screen: screen.title)
def test_every_screen_stands_an_empty_warehouse_and_awkward_tests(show, lab, awkward_lab, screen):
    for each in (lab, awkward_lab):
        assert show(each, screen.path).html.xpath("//h1")


def test_a_new_generation_shows_without_a_restart(show, lab):
    shown = show(lab, "test")
    assert "No tests have been loaded yet" in shown.text
    lab.drop("catalogue.csv", catalogue())
    lab.drop("a.csv", pump_file("T-9"))
    lab.ingest()
    assert [row["Test"] for row in shown.run().table("tests")] == ["T-9"]


def test_a_wrong_setting_is_a_plain_message(show, lab):
    lab.configure('[lab]\nunits = "furlongs"')
    assert '"lab.units" is wrong' in show(lab, "runs").text


def test_only_synthetic_data_gets_the_banner(show, demo_lab, sample_lab):
    assert "Synthetic data" in show(demo_lab, "runs").text
    assert "Synthetic data" not in show(sample_lab, "runs").text


def test_units_come_from_the_settings_unless_the_address_names_them(show, lab):
    lab.configure('[lab]\nunits = "us"')
    assert "units=us" in show(lab, "test", id="x").links[0]
    assert "units=metric" in show(lab, "test", id="x", units="metric").links[0]
