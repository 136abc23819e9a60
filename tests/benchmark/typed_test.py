"""Typing tests into a running dashboard, in a real browser."""

import shutil
import statistics
import sys
import time

from playwright.sync_api import sync_playwright

from tests.benchmark import files
from tests.benchmark.timing import cost_of
from tests.dashboard.conftest import QUIET_FLAGS
from tests.dashboard.driving import serving, settled, type_row

_PUMPS = 3
# Playwright's own wait would make the browser draw 60 frames a second, on the cores that the server needs.
_UNTIL_SHOWN = """words => new Promise((resolve, reject) => {
    const look = () => {
        if (!document.body.textContent.includes(words)) return;
        observer.disconnect();
        resolve();
    };
    const observer = new MutationObserver(look);
    observer.observe(document.body, {subtree: true, childList: true, characterData: true});
    setTimeout(() => reject(new Error(`The page never showed: ${words}`)), 120000);
    look();
})"""


def _seconds_until(page, words, action):
    started = time.perf_counter()
    action()
    page.evaluate(_UNTIL_SHOWN, words)
    return time.perf_counter() - started


def _readings(pump):
    """Five rows of a synthetic test of model M-03 that is not among the stored ones."""
    for text in files.texts(2_000_000 + 100 * pump, files.MODELS):
        if "Model,M-03" in text:
            return [line.split(",") for line in text.splitlines()[-11:]][2::2]
    raise AssertionError("no test of M-03")


def typing_costs(lab):
    """Median seconds from Enter to the verdict, from Save to the stored verdict, and of `import dagster`."""
    rig = lab.value("SELECT min(rig) FROM tests WHERE model = 'M-03'")
    row_s, save_s, import_s = [], [], []
    with serving(lab) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_FLAGS)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)
        page.goto(f"{url}/type?rig={rig}&model=M-03&serial=TYPED-1")
        page.get_by_label("Your name").fill("Bench")
        for pump in range(_PUMPS):
            for number, cells in enumerate(_readings(pump), 1):
                type_row(page, number, cells[:-1])
                settled(page, 120_000)
                page.keyboard.type(cells[-1])
                words = "From 1 row." if number == 1 else f"From {number} rows."
                row_s.append(_seconds_until(page, words, lambda: page.keyboard.press("Enter")))
            settled(page, 120_000)
            save_s.append(_seconds_until(page, "This pump", page.get_by_role("button", name="Save the test").click))
            settled(page, 120_000)
            import_s.append(cost_of(sys.executable, "-c", "import dagster").seconds)
            page.get_by_role("button", name="Next pump").click()
    assert lab.value("SELECT count(*) FROM tests WHERE serial LIKE 'TYPED-%'") == _PUMPS
    return statistics.median(row_s), statistics.median(save_s), statistics.median(import_s)
