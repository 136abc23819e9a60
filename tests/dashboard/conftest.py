import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from dashboard import access
from tests.dashboard import awkward
from tests.dashboard.driving import Shown, local_request, serving
from tests.lab import Lab
from warehouse.home import HOME_VARIABLE

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
QUIET_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]


@pytest.fixture
def show(monkeypatch):
    """show(lab, "test", key=1) runs one screen without a browser, as if one on this machine had asked."""
    monkeypatch.setattr(access, "current_request", local_request)

    def run(lab, path, **selection):
        monkeypatch.setenv(HOME_VARIABLE, str(lab.home.root))
        return Shown(path, selection)

    return run


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session: Playwright keeps an event loop running, and Dagster needs its own."""
    program = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if program is None and not os.environ.get("CI"):
        pytest.skip("no Chromium or Chrome on PATH")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET_FLAGS)


@pytest.fixture(scope="session")
def demo_url(demo_lab):
    with serving(demo_lab) as url:
        yield url


@pytest.fixture
def page(demo_url, browser):
    """A page on the demo lab, far from UTC so that a shifted date shows: page.goto("/test?key=1")."""
    context = browser.new_context(
        base_url=demo_url, viewport={"width": 1400, "height": 1000}, timezone_id="America/Los_Angeles"
    )
    context.set_default_timeout(60_000)
    yield context.new_page()
    context.close()


@pytest.fixture(scope="session")
def awkward_lab(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("awkward"))
    awkward.fill(lab)
    lab.ingest()
    return lab
