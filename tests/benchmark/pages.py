"""Every dashboard page in a real browser: time until it is drawn, and the data sent for it."""

import shutil
import statistics
import time

from playwright.sync_api import sync_playwright

from dashboard import screens
from tests.dashboard.conftest import QUIET_FLAGS
from tests.dashboard.driving import serving, settled
from transforms.discovery import registered

_TIMEOUT_MS = 120_000


def _selections(lab):
    """Every page is visited; these need something to show. A page with several is timed with each."""
    key, test_id, serial, file = lab.rows(
        """SELECT test_key, test_id, serial, source_file FROM tests
           ORDER BY model <> 'M-03', verdict <> 'fail', test_key LIMIT 1"""
    )[0]
    return {
        "worklist": ["", "sort=pumps+that+failed:model"],
        "trends": ["model=M-03"],
        "batch": ["model=M-03&batch=B0"],
        "test": [f"id={test_id}"],
        "search": [f"serial={serial}", "serial=S&sort=tests:verdict"],  # the second sorts every test
        "pump": [f"key={key}"],
        "odd": ["model=M-03"],
        "review": ["month=2022-01"],
        "models": ["model=M-03&model=M-04"],
        "honesty": ["model=M-03"],
        "duty": ["flow=70+m3/h&head=45+m"],
        "add": ["", f"loaded={file}"],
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
    settled(page, _TIMEOUT_MS)
    whole_s = time.perf_counter() - started
    page.remove_listener("websocket", listen)
    return received[-1][0] - asked[0], whole_s, sum(size for _, size in received)


def page_costs(lab):
    """For each page: first visit, warm visit, warm visit with the browser's own start-up, and kB."""
    with serving(lab) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_FLAGS)
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.set_default_timeout(_TIMEOUT_MS)
        selections = _selections(lab)
        for screen in registered(screens.__name__, screens.Screen):
            for number, selection in enumerate(selections.get(screen.path, [""])):
                first, *warm = (_visit(page, f"{url}/{screen.path}?{selection}") for _ in range(4))
                served_s, whole_s, _ = map(statistics.median, zip(*warm, strict=True))
                name = f"{screen.title}, `{selection}`" if number else screen.title
                yield name, first[0], served_s, whole_s, first[2] / 1000
