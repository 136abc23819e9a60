"""Driving the dashboard, with and without a browser."""

import io
import json
import subprocess
from contextlib import contextmanager

import altair as alt
import lxml.html
from playwright.sync_api import expect
from pypdf import PdfReader
from streamlit.testing.v1 import AppTest

from dashboard.access import Request
from pumplab.servers import dashboard_server
from tests.lab import free_port, wait_for


@contextmanager
def serving(lab):
    server = dashboard_server("127.0.0.1", free_port())
    process = lab.start("dashboard", "--port", server.port, "--no-browser", stdout=subprocess.DEVNULL)
    try:
        wait_for(lambda: process.poll() is not None or server.is_listening(), "the dashboard")
        assert process.poll() is None, "the dashboard did not start"
        yield server.url
    finally:
        process.terminate()
        process.wait(60)


def local_request(listens_on="127.0.0.1", peer="127.0.0.1", login=None, **headers):
    """That of a browser on this machine, but for what is given. A header of None is not sent."""
    headers = {"host": "localhost:8501", "origin": "http://localhost:8501", **headers}
    sent = {
        name.replace("_", "-"): value if isinstance(value, list) else [value]
        for name, value in headers.items()
        if value
    }
    return Request(listens_on, 8501, peer, sent, login)


def settled(page, timeout=None):
    """Waits until the page has been drawn, and checks that it raised nothing."""
    page.locator("h1, [role=alert], [data-testid=stException]").first.wait_for()
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning", timeout=timeout)
    assert page.get_by_test_id("stException").all_inner_texts() == []
    return page


def _one_screen(path):
    from dashboard.shell import screens, show

    show(next(screen for screen in screens() if screen.path == path))


class Shown:
    """One screen, run by Streamlit's AppTest. After changing a widget of `app`, call `run`."""

    def __init__(self, path, selection):
        self.app = AppTest.from_function(_one_screen, args=(path,), default_timeout=120)
        for key, value in selection.items():
            self.app.query_params[key] = value if isinstance(value, list) else str(value)
        self.run()

    def run(self):
        self.app.run()
        assert not self.app.exception, [(each.message, each.stack_trace) for each in self.app.exception]
        for chart in self.charts:
            alt.Root.validate(json.loads(chart))
        bodies = (each.proto.body for each in self.app.get("html"))
        self.html = lxml.html.fromstring(f"<main>{''.join(b for b in bodies if b[:7] != '<style>')}</main>")
        return self

    def widget(self, kind, label):
        (found,) = (each for each in self.app.get(kind) if each.label == label)
        return found

    def set(self, kind, label, value):
        self.widget(kind, label).set_value(value)
        return self.run()

    def press(self, label):
        return self.set("button", label, True)

    @property
    def text(self):
        return " ".join(self.html.itertext())

    @property
    def links(self):
        return self.html.xpath("//a/@href")

    @property
    def facts(self):
        return {name.text_content(): name.getnext().text_content() for name in self.html.xpath("//dt")}

    @property
    def charts(self):
        """Each chart's Vega-Lite specification, as JSON text."""
        return [each.proto.spec for each in self.app.get("vega_lite_chart")]

    def table(self, name):
        """The rows of the table of that name, each from heading to text."""
        (found,) = self.html.xpath("//table[@aria-label=$name]", name=name)
        headings = [cell.text_content() for cell in found.xpath(".//th")]
        rows = found.xpath("./tbody/tr")
        return [dict(zip(headings, (cell.text_content() for cell in row), strict=True)) for row in rows]


def pdf_text(pdf):
    """The words of a PDF, given as bytes or a path, with single spaces between them."""
    pages = PdfReader(io.BytesIO(pdf) if isinstance(pdf, bytes) else pdf).pages
    return " ".join(word for page in pages for word in page.extract_text().split())


def number(text):
    return float(text.split()[0].replace(",", ""))


def type_row(page, number, cells):
    """Types a row of the grid of readings by keyboard, with Enter after each cell."""
    page.get_by_role("table", name="Readings").get_by_role("row").nth(number).get_by_role("textbox").first.focus()
    page.keyboard.type("".join(f"{cell}\n" for cell in cells))
