import pytest
from playwright.sync_api import expect
from streamlit.testing.v1 import AppTest

from dashboard.shell import screens
from tests.dashboard.driving import serving, settled
from tests.lab import catalogue, pump_file

pytestmark = pytest.mark.slow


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


def test_a_dashboard_open_during_a_run_never_errors_and_then_shows_its_tests(lab, browser):
    lab.drop("catalogue.csv", catalogue())
    lab.drop("a.csv", pump_file("T-1"))
    assert lab.command("ingest").returncode == 0
    lab.drop("b.csv", pump_file("T-2"))
    with serving(lab) as url, browser.new_page() as page:

        def listed():
            page.goto(f"{url}/test")
            return sorted(settled(page).get_by_role("table", name="tests").get_by_role("link").all_inner_texts())

        assert listed() == ["T-1"]
        with lab.start("ingest") as run:
            while run.poll() is None:
                assert listed() in (["T-1"], ["T-1", "T-2"])
        assert run.returncode == 0
        assert listed() == ["T-1", "T-2"]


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


def test_a_click_on_a_heading_sorts_its_table(page):
    page.goto("/test")
    tests = settled(page).get_by_role("table", name="tests")
    models = sorted(tests.locator("tbody td:nth-child(5)").all_inner_texts())
    assert models[0] != models[-1]
    for expected in (models, models[::-1]):
        tests.get_by_role("button", name="Model").click()
        expect(tests.locator("tbody td:nth-child(5)")).to_have_text(expected)
    assert "sort=-tests" in page.url


def _long_table():
    import polars as pl

    from dashboard.content.columns import Column
    from dashboard.screens import Visit
    from dashboard.widgets.tables import table
    from transforms.units.systems import Units

    rows = pl.DataFrame({"n": [None, *range(300)]})
    table(Visit(None, None, Units()), rows.head(200), [Column("n", "N")], "t", total=301, everything=lambda: rows)


def test_a_table_that_is_cut_short_sorts_all_its_rows():
    app = AppTest.from_function(_long_table, default_timeout=120)
    app.query_params["sort"] = "-t:n"
    assert '<tbody><tr><td class="pl-number">299<' in app.run().get("html")[0].proto.body
