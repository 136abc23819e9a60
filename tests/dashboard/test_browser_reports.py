import re

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import pdf_text, settled


def downloaded(page, name, tmp_path):
    with page.expect_download() as download:
        # By key, since a click can miss a button that is still moving into view.
        page.get_by_role("button", name=name).first.press("Enter")
    path = tmp_path / download.value.suggested_filename
    download.value.save_as(path)
    return path


def test_from_a_finding_to_its_test_and_its_files_in_us_units(page, demo_lab, demo_url, tmp_path):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto("/runs")
    settled(page).get_by_text("US", exact=True).click()
    expect(page).to_have_url(re.compile("units=us"))
    page.get_by_role("link", name="Problems").click()
    expect(page).to_have_url(re.compile(r"quality\?units=us"))
    page.get_by_role("link", name="Calibration lapsed").click()
    expect(page).to_have_url(re.compile("kind=calibration_lapsed"))
    link = settled(page).get_by_role("table", name="findings", exact=True).get_by_role("link", name="T-").first
    test_id = link.inner_text()
    link.click()
    expect(page.get_by_role("heading", name=f"Test {test_id}")).to_be_visible()
    expect(settled(page).get_by_label("Y-axis titled 'Total head [ft]'").first).to_be_visible()

    value, source_file = demo_lab.rows(
        """SELECT value, source_file FROM criteria JOIN tests USING (test_key)
           WHERE tests.test_id = ? AND criterion IN ('flow_head', 'total_head')""",
        test_id,
    )[0]
    assert f"{value / 0.3048:#.4g}" in pdf_text(downloaded(page, "Test report", tmp_path))
    sheet = openpyxl.load_workbook(downloaded(page, "Excel", tmp_path)).active
    assert sheet["C2"].value == pytest.approx(value / 0.3048)
    page.get_by_text("Source file", exact=True).click()
    expect(page.get_by_role("button", name="Original file")).to_be_visible()
    assert downloaded(page, "Original file", tmp_path).read_bytes() == (demo_lab.home.inbox / source_file).read_bytes()
    assert [url for url in requests if not url.startswith((demo_url, "blob:", "data:"))] == []
