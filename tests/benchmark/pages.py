"""Every dashboard page in a real browser: time until it is drawn, and the data sent for it."""

import shutil
import statistics
import time

from playwright.sync_api import sync_playwright

from tests.dashboard.conftest import QUIET_FLAGS
from tests.dashboard.driving import serving, settled

PAGES = {
    "Overview": "",
    "Trends": "trends?model=M-03",
    "Batch": "batch?model=M-03&batch=B5",
    "Test": "test?id=T-5003",
    "Search": "search?serial=S5003",
    "Rigs": "rigs",
    "Models": "models?model=M-03&model=M-04",
    "Families": "families",
    "Honesty": "honesty?model=M-03",
    "Duty": "duty?flow=70+m3/h&head=45+m",
    "Calculators": "calculators",
    "Data quality": "quality",
    "Runs": "runs",
}


def _visit(page, url):
    """Seconds from the browser's request for the page's script to the server's last message, and bytes."""
    asked, received = [], []

    def listen(socket):
        socket.on("framesent", lambda _: asked.append(time.perf_counter()))
        socket.on("framereceived", lambda data: received.append((time.perf_counter(), len(data))))

    page.on("websocket", listen)
    started = time.perf_counter()
    page.goto(url)
    settled(page)
    whole_s = time.perf_counter() - started
    page.remove_listener("websocket", listen)
    return received[-1][0] - asked[0], whole_s, sum(size for _, size in received)


def page_costs(lab):
    """For each page: first visit, warm visit, warm visit with the browser's own start-up, and kB."""
    with serving(lab) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_FLAGS)
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.set_default_timeout(120_000)
        for name, path in PAGES.items():
            first, *warm = (_visit(page, f"{url}/{path}") for _ in range(4))
            served_s, whole_s, _ = map(statistics.median, zip(*warm, strict=True))
            yield name, first[0], served_s, whole_s, first[2] / 1000
