"""The menu, the search box, and the list of batches to decide."""

import pytest
from playwright.sync_api import expect

from dashboard import shell
from dashboard.menu import MENU, UNLISTED
from dashboard.screens import Screen
from tests.dashboard.driving import pdf_text, serving, settled
from tests.lab import Lab, catalogue, pump_file
from warehouse.queries.worklist import batches_awaiting
from warehouse.storage.snapshot import open_snapshot

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    """Clean batches of 3 and 5 March, and one of 3 March that was released on the 4th."""
    lab = Lab(tmp_path_factory.mktemp("finding"))
    lab.drop("catalogue.csv", catalogue())
    lab.drop("a.csv", pump_file("T-1", serial="SN-50001", above={"Order no": "SO-7"}))
    lab.drop("b.csv", pump_file("T-2", 1.005, serial="SN-50002", batch="B2"))
    lab.drop("c.csv", pump_file("T-3", 1.01, serial="SN-50003", batch="B3", above={"Tested at": "2026-03-05 10:00"}))
    lab.drop("release.csv", "Decision,Model,Batch,Serial,By,At,Note\nrelease,P-1,B1,,QM,2026-03-04 09:00,Good\n")
    lab.ingest()
    return lab


def test_every_screen_has_its_place_among_at_most_ten_links():
    assert len(MENU) <= 10
    placed = [*UNLISTED, *(path for link in MENU for path in link.parts)]
    assert sorted(placed) == sorted(screen.path for screen in shell.screens())


def test_a_third_partys_screen_gets_a_link_of_its_own(monkeypatch):
    asked = []
    monkeypatch.setattr(shell.st, "Page", lambda _, **options: asked.append(options))
    shell._page(Screen("latest", "Latest tests", "Data", 30, print))
    assert (asked[0]["title"], asked[0]["visibility"]) == ("Latest tests", "visible")


def test_a_release_does_not_add_older_batches_to_those_to_decide(shop):
    assert batches_awaiting(open_snapshot(shop.home), None).select("batch", "reason").rows() == [
        ("B3", "Not released yet")
    ]


def test_a_constant_speed_gets_no_chart(show, shop):
    charts = "".join(show(shop, "test", id="T-1").charts)
    assert "Total head against flow" in charts and "Speed against flow" not in charts


def test_from_a_serial_in_the_search_box_to_its_issued_certificate(shop, browser):
    with serving(shop) as url, browser.new_page(viewport={"width": 1366, "height": 768}) as page:
        page.set_default_timeout(60_000)

        def search(text, title):
            box = settled(page).get_by_role("textbox", name="Search")
            box.fill(text)
            box.press("Enter")
            expect(page.locator("h1")).to_have_text(title)

        page.goto(url)
        expect(settled(page).get_by_test_id("stSidebarNavLink")).to_have_count(len(MENU))
        search("sn 50001", "Pump SN-50001")
        settled(page).locator(".st-key-issue_by input").fill("Quality")
        page.get_by_role("button", name="Sign and issue").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="(PDF)").filter(has_text="Certificate").click()
        number = shop.value("SELECT number FROM certificates")
        assert number in pdf_text(download.value.path()) and "SN-50001" in pdf_text(download.value.path())

        search(number, "To do")
        expect(page.get_by_text(f"{number}: valid")).to_be_visible()
        for text, title in (("t2", "Test T-2"), ("p1 b2", "P-1, batch B2"), ("so7", "Order SO-7"), ("p-1", "P-1")):
            search(text, title)
        search("5000", 'Search for "5000"')
        expect(page.get_by_role("table", name="tests").locator("tbody tr")).to_have_count(3)
