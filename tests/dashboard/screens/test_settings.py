import datetime as dt
from types import SimpleNamespace

import pytest

from dashboard import access
from dashboard.widgets.saving import save_file
from tests.dashboard.driving import local_request
from transforms.errors import Refusal
from warehouse.settings import load_settings

pytestmark = pytest.mark.slow
LOGO = b'<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle r="4"/></svg>'


def test_the_letterhead_and_the_nightly_time_are_set_on_the_page(show, lab):
    shown = show(lab, "settings")
    assert "Give your name" in shown.press("Save the letterhead").text
    shown.app.text_input("letterhead_by").set_value("Admin")
    shown.widget("file_uploader", "Logo").set_value(("a.png", b"no picture", "image/png"))
    assert "the logo cannot be read" in shown.press("Save the letterhead").text
    assert not (lab.home.root / "letterhead").exists()

    shown.widget("file_uploader", "Logo").set_value(("a.svg", LOGO, "image/svg+xml"))
    shown.widget("text_input", "Name of your company or lab").set_value("<b>Lab</b>")
    assert shown.press("Save the letterhead").facts["Name on reports"] == "<b>Lab</b>"
    assert (lab.home.root / load_settings(lab.home).lab.logo).read_bytes() == LOGO

    lab.home.settings_file.write_text(f"{lab.home.settings_file.read_text()}\n# A note.\n")
    shown.app.text_input("nightly_by").set_value("Admin")
    shown.widget("time_input", "Time of day").set_value(dt.time(3, 30))
    shown.widget("selectbox", "Time zone").set_value("Asia/Kolkata")
    assert shown.press("Save the time").facts["Time of the nightly run"] == "03:30, Asia/Kolkata"
    assert lab.rows("SELECT done_by, subject FROM audit_log ORDER BY done_at") == [
        ("Admin", "lab.name, lab.logo"),
        (None, "pumplab.toml"),
        ("Admin", "schedule.time, schedule.timezone"),
    ]


def test_no_file_is_saved_for_someone_who_may_only_read(lab, monkeypatch):
    monkeypatch.setattr(access, "current_request", lambda: local_request(listens_on="0.0.0.0"))
    visit = SimpleNamespace(home=lab.home, settings=load_settings(lab.home))
    with pytest.raises(Refusal, match="only read"):
        save_file(visit, lab.home.inbox, "a.csv", b"1")
    assert not list(lab.home.inbox.iterdir())


@pytest.mark.parametrize("path", ["settings", "add"])
def test_a_shared_dashboard_shows_no_form(show, lab, monkeypatch, path):
    monkeypatch.setattr(access, "current_request", lambda: local_request(listens_on="0.0.0.0"))
    shown = show(lab, path)
    assert "You can only read" in shown.text
    assert not shown.app.button and not shown.app.get("file_uploader")
