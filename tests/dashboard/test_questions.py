"""Two everyday questions, answered on the demo with what is planted in it."""

import re

import pytest
from playwright.sync_api import expect

from pipelines.demo.plan import BAD_LOT, FIXED_FAULT
from tests.dashboard.driving import settled
from tests.dashboard.test_whole_jobs import User

pytestmark = pytest.mark.slow


def test_is_supplier_b_worse(page):
    page.goto("/")
    user = User(settled(page))
    user.click(re.compile("Compare production"), "link")
    user.choose("Which one", BAD_LOT.supplier)
    # Only one lot of one model is bad.
    expect(page.get_by_text(f"{BAD_LOT.supplier}: no clear difference overall, but see its alarm")).to_be_visible()
    user.click(re.compile(f"{BAD_LOT.model}.*Compare those pumps"), "link")
    answer = page.get_by_role("alert").filter(has_text=f"Worse. Supplier {BAD_LOT.supplier}")
    expect(answer).to_contain_text("also differ in supplier lot")
    head = page.get_by_role("table", name="differences").get_by_role("row", name="Head").inner_text()
    effect, low, high = map(float, re.findall(r"[-+][\d.]+", head)[:3])
    assert low < BAD_LOT.head_pct < high < 0 and effect == pytest.approx(BAD_LOT.head_pct, abs=1.5)
    assert user.actions <= 4

    page.get_by_test_id("stVegaLiteChart").last.hover()
    menu = page.get_by_test_id("stFullScreenFrame").last
    expect(menu.get_by_role("button", name="Download as PNG")).to_be_visible()
    expect(menu.get_by_role("button", name=re.compile("Vega|spec|source|editor", re.IGNORECASE))).to_have_count(0)


def test_did_our_fix_work(page):
    page.goto("/")
    user = User(settled(page))
    user.click(re.compile("Monthly review"), "link")
    row = page.get_by_role("table", name="Fixes and their results").get_by_role("row", name=FIXED_FAULT.model)
    expect(row).to_contain_text(FIXED_FAULT.action)
    expect(row).to_contain_text("It worked")
    before, since = map(float, re.findall(r"Head \w+: (\S+) %", row.inner_text()))
    assert (before, since) == (pytest.approx(FIXED_FAULT.head_pct, abs=0.8), pytest.approx(0, abs=0.8))
    assert user.actions <= 4
