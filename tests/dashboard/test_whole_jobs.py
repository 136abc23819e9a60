"""Whole jobs, done in a browser with no terminal."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import serving, settled
from tests.lab import WATER_20C, G, csv_text

pytestmark = pytest.mark.slow


class User:
    """Counts actions: a file dropped, a click, or a box filled in. A drop-down takes two."""

    def __init__(self, page):
        self.page, self.actions = page, 0

    def _done(self, actions=1):
        self.actions += actions
        settled(self.page)

    def drop(self, name, text):
        self.page.locator("input[type=file]").set_input_files(
            {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
        )
        self._done()

    def click(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=isinstance(name, str)).first.click()
        self._done()

    def fill(self, label, value):
        box = self.page.get_by_label(label, exact=True).locator("visible=true").first
        box.fill(str(value))
        box.blur()
        self._done()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label).click()
        self.page.get_by_role("option", name=option, exact=True).click()
        self._done(2)

    def sees(self, words):
        expect(self.page.get_by_text(words).locator("visible=true").first).to_be_visible()


def unitless_file():
    """Synthetic: H = 17 − 0.125·Q² in m and m³/h, gauges in MPa and 0.23 m apart, and a motor of 60 % in kW."""
    rows = []
    for number in range(12):
        flow = 0.8 * number
        head, motor_kw, inlet = 17 - 0.125 * flow**2, 0.41 + 0.05 * flow, -0.0004 * flow**2
        outlet = inlet + (head - 0.23) * WATER_20C * G / 1e6
        efficiency = WATER_20C * G * flow * head / 3.6e6 / (0.6 * motor_kw)
        rows.append([number + 1, *(f"{each:.6f}" for each in (flow, inlet, outlet, motor_kw, 20, head, efficiency))])
    return csv_text({}, ["序号", "水流量", "入口表压", "出口表压", "电机功率", "温度", "H / m", "η / %"], rows)


def test_from_an_empty_home_to_the_verdict_on_a_file_without_units(lab, browser):
    with serving(lab) as url, browser.new_page(viewport={"width": 1366, "height": 768}) as page:
        page.set_default_timeout(60_000)
        page.goto(url)
        user = User(page)
        user.sees("Welcome")
        expect(page.get_by_role("alert")).to_have_count(0)
        user.drop("bench_0412.csv", unitless_file())
        user.sees("needs your help")
        assert not list(lab.home.inbox.iterdir())
        user.click("Use this proposal")
        user.sees("can be loaded")
        user.fill("Model", "Z-6")
        user.sees("Z-6 has no rating yet")
        user.fill("Gauge height difference [m]", 0.23)
        user.fill("Motor efficiency [%]", 60)
        user.fill("Rated flow [m³/h]", 6)
        user.fill("Rated head [m]", 15)
        user.choose("Grade", "2B")
        user.click("Load")
        page.wait_for_url("**/test?key=*")
        user.sees("✗")
        assert user.actions <= 15

    # At 6 m³/h the curve gives 12.5 m, and at 8 % less flow 13.2 m: it misses both bars.
    ((verdict, head_dev_pct),) = lab.rows("SELECT verdict, head_dev_pct FROM tests")
    assert (verdict, head_dev_pct) == ("fail", pytest.approx(100 * (12.5 / 15 - 1), abs=0.02))
    (uploaded,) = lab.home.inbox.rglob("bench_0412.csv")
    assert uploaded.read_text(encoding="utf-8") == unitless_file()
