"""Generations, rebuilding, backups and the run log."""

import os
import re
import shutil
import zipfile
from datetime import datetime, timedelta

import pytest

from tests.lab import Lab, catalogue, copy_of, pump_file
from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.storage.backup import back_up, restore
from warehouse.storage.durable import write_whole
from warehouse.storage.generations import current_generation
from warehouse.storage.run_log import RunRecord, freshness_problem, log_file, read_runs
from warehouse.storage.snapshot import _snapshot, open_snapshot

EVERYTHING = ("tests", "points", "criteria", "files", "file_versions", "findings", "batches")


def contents(lab):
    return {view: lab.rows(f"FROM {view} ORDER BY ALL") for view in EVERYTHING}


@pytest.fixture(scope="module")
def two_nights(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("two_nights"))
    lab.drop("catalogue.csv", catalogue())
    lab.drop("a.csv", pump_file(head_factor=0.9))
    lab.ingest()
    lab.drop("a.csv", pump_file())
    lab.drop("bad.csv", pump_file("T-2").replace("26.000", "2x6"))
    lab.ingest()
    return lab


@pytest.fixture
def lab(two_nights, tmp_path):
    return copy_of(two_nights, tmp_path / "home")


def test_a_reader_keeps_its_generation_while_old_ones_are_pruned(lab):
    lab.configure("keep_generations = 2")
    reader = open_snapshot(lab.home)
    for number in range(2):
        lab.drop(f"{number}.csv", pump_file(f"N-{number}"))
        lab.ingest()
    assert len(list(lab.home.warehouse.glob("*.duckdb"))) == 2
    assert [source.value("SELECT count(*) FROM tests") for source in (reader, lab)] == [1, 3]


@pytest.mark.parametrize("mishap", ["none", "lost", "damaged"])
def test_a_rebuild_needs_only_the_archive(lab, mishap):
    before = contents(lab)
    for path in lab.home.inbox.iterdir():
        path.unlink()
    _snapshot.cache_clear()
    if mishap == "lost":
        shutil.rmtree(lab.home.warehouse)
    if mishap == "damaged":
        current_generation(lab.home).write_bytes(b"not a database" * 1000)
    if mishap != "none":
        with pytest.raises(Refusal, match=re.escape(lab.home.command("rebuild"))):
            open_snapshot(lab.home)
    lab.ingest(trigger="rebuild")
    assert contents(lab) == before


@pytest.mark.parametrize("part", ["journal", "files"])
def test_a_damaged_archive_never_replaces_a_good_warehouse(lab, part):
    before = contents(lab)
    victim = max(path for path in (lab.home.archive / part).rglob("*") if path.is_file())
    victim.unlink() if part == "journal" else victim.write_bytes(b"changed")
    with pytest.raises(Refusal, match="from a backup"):
        lab.ingest(trigger="rebuild")
    assert contents(lab) == before


def test_a_restored_backup_is_a_working_home(lab, tmp_path):
    assert lab.command("backup", tmp_path / "b.zip").returncode == 0
    restore(tmp_path / "b.zip", Home(tmp_path / "restored"))
    restored = Lab(tmp_path / "restored")
    assert contents(restored) == contents(lab)
    assert read_runs(restored.home) == read_runs(lab.home)
    restored.drop("b.csv", pump_file("T-3"))
    restored.ingest()
    restored.ingest(trigger="rebuild")
    assert restored.rows("SELECT verdict, count(*) FROM tests GROUP BY 1") == [("pass", 2)]


def test_what_no_run_has_taken_yet_survives_a_backup_a_restore_and_a_rebuild(lab, tmp_path):
    lab.configure("inboxes = ['share']\n[lab]\nlogo = 'letterhead/logo.svg'")
    write_whole(lab.home.root / "letterhead/logo.svg", b"<svg/>")
    lab.profile("rig.toml", 'match = "upload*"\n[columns]\nQx = { field = "flow", unit = "m3/h" }\n')
    upload = lab.drop("uploads/upload.csv", pump_file("T-3").replace("Flow [m3/h]", "Qx"))
    os.utime(upload, (1.7e9, 1.7e9))
    lab.drop("decisions/1.csv", "Decision,Model,Batch,Serial,Test ID,By,At,Note\nhold,P-1,B1,,,QA,2026-04-01,\n")
    lab.drop("decisions/.1.partial", "Decision,Mo")
    restore(back_up(lab.home, tmp_path), Home(tmp_path / "restored"))
    restored = Lab(tmp_path / "restored")
    assert (restored.home.root / "letterhead/logo.svg").read_bytes() == b"<svg/>"
    assert (restored.home.inbox / "uploads/upload.csv").stat().st_mtime == 1.7e9
    assert not list(restored.home.root.rglob("*.partial"))
    restored.ingest(trigger="rebuild")
    assert restored.value("SELECT verdict FROM tests WHERE test_id = 'T-3'") == "pass"
    assert restored.rows("SELECT decision, batch FROM decisions") == [("hold", "B1")]
    assert restored.rows("SELECT DISTINCT run_id FROM check_results ORDER BY 1") == [(1,), (2,), (3,)]


@pytest.mark.slow
def test_a_backup_leaves_out_the_inboxs_files_that_the_archive_has(two_nights, tmp_path):
    with zipfile.ZipFile(back_up(two_nights.home, tmp_path)) as backup:
        assert [name for name in backup.namelist() if name.startswith("inbox")] == ["inbox/"]


def test_duckdb_1_can_open_a_generation(two_nights):
    (tags,) = two_nights.rows("SELECT tags FROM duckdb_databases() WHERE path IS NOT NULL")[0]
    assert tags["storage_version"].startswith("v1.4")
    # DuckDB 2 stores if(…) in a view as a function that 1.x lacks; CASE does the same.
    views = two_nights.rows("SELECT view_name, sql FROM duckdb_views() WHERE NOT internal")
    assert [name for name, sql in views if re.search(r'\bif"?\(', sql, re.IGNORECASE)] == []


def test_backup_and_restore_overwrite_nothing(lab, tmp_path):
    backup = back_up(lab.home, tmp_path)
    with pytest.raises(Refusal, match="exists already"):
        back_up(lab.home, backup)
    with pytest.raises(Refusal, match="not empty"):
        restore(backup, lab.home)
    backup.write_bytes(backup.read_bytes()[:-100])
    with pytest.raises(Refusal, match="damaged"):
        restore(backup, Home(tmp_path / "new"))


def test_the_run_log_survives_a_torn_line(lab):
    with log_file(lab.home).open("a") as log:
        log.write('\n{"run_id": 3, "trig')
    lab.ingest()
    assert [(run.run_id, run.status) for run in read_runs(lab.home)] == [(n, "succeeded") for n in (1, 2, 3)]


@pytest.mark.parametrize(
    ("status", "hours", "words"),
    [("succeeded", 25, None), ("succeeded", 27, "has stopped"), ("failed", 1, "did not finish")],
)
def test_freshness(status, hours, words):
    then = datetime(2026, 3, 3, 2)
    problem = freshness_problem([RunRecord(1, "schedule", then, then, status)], 26, then + timedelta(hours=hours))
    assert problem is None if words is None else words in problem
