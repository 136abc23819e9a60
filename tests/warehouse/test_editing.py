import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from transforms.errors import Refusal
from warehouse import editing
from warehouse.editing import add_file, change_settings
from warehouse.home import Home
from warehouse.settings import load_settings
from warehouse.storage.generations import writer_lock


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path).create()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_never_replaces_another(home, monkeypatch, has_links):
    def refuse(*_):
        raise PermissionError

    if not has_links:
        monkeypatch.setattr(Path, "hardlink_to", refuse)
    for data in (b"one", b"two", b"one"):
        add_file(home, home.inbox, "a.csv", data)
    assert contents(home.inbox) == {"a.csv": b"one", "a (2).csv": b"two"}


@pytest.mark.parametrize("name", ["../pumplab.toml", "..", "/a.csv", "a/b.csv", ".hidden", ""])
def test_a_name_cannot_leave_its_folder(home, name):
    with pytest.raises(Refusal, match="cannot be the name"):
        add_file(home, home.inbox, name, b"x")
    assert contents(home.inbox) == {}


def test_people_at_once_during_a_run_lose_nothing(home):
    def work(number):
        add_file(home, home.inbox, "a.csv", b"%d" % number)
        change_settings(home, {f"judging.grades.G{number}": {"flow_pct": [-5, 5], "head_pct": [-3, 3]}})

    with writer_lock(home, 0), ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert sorted(contents(home.inbox).values()) == [b"0", b"1", b"2", b"3"]
    assert {"G0", "G1", "G2", "G3"} <= set(load_settings(home).judging.grades)


def test_a_write_that_is_cut_short_shows_nothing(home, monkeypatch):
    def fail(_):
        assert contents(home.inbox) == {}  # what a kill at this moment would leave
        raise OSError(28, os.strerror(28))

    monkeypatch.setattr(editing, "flush_to_disk", fail)
    with pytest.raises(Refusal, match="Nothing was saved"):
        add_file(home, home.inbox, "a.csv", b"x")
    assert contents(home.inbox) == {}


def test_settings_keep_their_comments_and_other_keys(home):
    home.settings_file.write_text('# Ours\n[lab]\nname = "Old"  # on reports\nlogo = "a.png"\nunits = "us"\n')
    change_settings(home, {"lab.name": 'A "B"\n[x]', "lab.logo": None, "schedule.time": "03:30"})
    settings, text = load_settings(home), home.settings_file.read_text()
    assert (settings.lab.name, settings.lab.logo, settings.lab.units) == ('A "B"\n[x]', "", "us")
    assert str(settings.schedule.time) == "03:30:00"
    assert text.startswith("# Ours\n") and "# on reports" in text


@pytest.mark.parametrize(("before", "changes"), [("", {"schedule.timezone": "Mars"}), ("[lab", {"lab.name": "A"})])
def test_nothing_wrong_is_saved_and_nothing_wrong_is_saved_over(home, before, changes):
    home.settings_file.write_text(before)
    with pytest.raises(Refusal):
        change_settings(home, changes)
    assert home.settings_file.read_text() == before
