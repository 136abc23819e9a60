import csv
import hashlib
import json
import os
import zipfile

import pytest

from tests.lab import SAMPLES, Lab, catalogue, many_pumps_file, pump_file, pump_rows
from transforms.errors import Refusal
from warehouse.storage.archive import fetch_originals
from warehouse.storage.generations import current_generation

VERDICTS = "SELECT test_id, verdict FROM tests ORDER BY ALL"
STATUSES = "SELECT path, status FROM files ORDER BY ALL"


def test_the_samples_give_the_expected_verdicts(sample_lab):
    expected = list(csv.DictReader((SAMPLES / "expected.csv").read_text().splitlines()))
    tests = {row["test_id"]: row for row in sample_lab.frame("FROM tests").iter_rows(named=True)}
    assert len(tests) == len(expected)
    for row in expected:
        test = tests[row["test_id"]]
        assert [test[name] for name in ("model", "batch", "verdict")] == [
            row["model"],
            row["batch"],
            row["verdict"],
        ]
        assert test["head_dev_pct"] == pytest.approx(float(row["head_dev_pct"]), abs=0.05)
        failed = sample_lab.rows(
            "SELECT criterion FROM criteria WHERE test_id = ? AND outcome = 'fail'", row["test_id"]
        )
        assert [name for (name,) in failed] == row["failed"].split()
    assert sample_lab.value("SELECT count(*) FROM findings WHERE severity <> 'info'") == 0


def test_a_point_names_its_row_as_an_editor_counts(sample_lab):
    query = "SELECT source_file, source_row, flow_m3h FROM points WHERE test_id = 'T-C1' AND point_no = 2"
    assert sample_lab.rows(query) == [("centrifugal_1.csv", 16, 13.05)]


def test_the_same_pump_in_other_units_gets_the_same_verdict(lab):
    lab.drop("catalogue.csv", catalogue())
    units = {
        "m3/h": "gpm",
        "Suction pressure [kPa]": "Suction pressure [inHg]",
        "[kPa]": "[psi]",
        "N m": "lbf ft",
    }
    sizes = (0.22712470704, 3.386389, 6.894757, 1, 1.355818)
    factors = (0.93, 0.95, 1.0, 1.05, 1.07)
    for factor in factors:
        lab.drop(f"si_{factor}.csv", pump_file(f"si_{factor}", factor))
        rows = [
            [f"{float(cell) / size:.6f}" for cell, size in zip(row, sizes, strict=True)] for row in pump_rows(factor)
        ]
        text = pump_file(f"us_{factor}", rows=rows[::-1])
        for old, new in units.items():
            text = text.replace(old, new)
        lab.drop(f"us_{factor}.csv", text)
    lab.ingest()
    metric, us = (lab.frame("FROM tests WHERE test_id LIKE ? ORDER BY test_id", f"{name}%") for name in ("si", "us"))
    assert metric["verdict"].to_list() == us["verdict"].to_list() == ["fail", "pass", "pass", "pass", "fail"]
    assert us["head_dev_pct"].to_list() == pytest.approx([100 * (factor - 1) for factor in factors], abs=0.01)


def test_a_second_run_changes_nothing_and_leaves_the_files_alone(lab):
    path = lab.drop("a.csv", pump_file())
    before = path.stat()
    lab.ingest()
    generation = current_generation(lab.home)
    assert (path.stat().st_mtime_ns, path.read_text()) == (before.st_mtime_ns, pump_file())
    path.touch()
    assert lab.ingest().record.new_tests == 0
    path.unlink()
    lab.ingest()
    assert current_generation(lab.home) == generation
    assert lab.rows(VERDICTS) == [("T-1", "unrated")]


@pytest.mark.parametrize("count", [3, 250])
def test_original_bytes_are_archived_by_their_hash(lab, count):
    texts = {pump_file(f"T-{n}").encode() for n in range(count)}
    for number, text in enumerate(texts):
        lab.drop(f"{number}.csv", text)
    lab.ingest()
    files = lab.frame("FROM store.files")
    archived = dict(zip(files["sha256"], fetch_originals(lab.home, files), strict=True))
    assert archived == {hashlib.sha256(text).hexdigest(): text for text in texts}


def test_copies_are_duplicates_and_files_with_old_dates_are_found(lab):
    first = lab.drop("a.csv", pump_file())
    lab.drop("a copy.csv", pump_file())
    lab.ingest()
    first.rename(first.with_name("renamed.csv"))
    os.utime(lab.drop("old.csv", pump_file("T-2")), (1e9, 1e9))
    lab.drop("~$lock.xlsx", "x")
    lab.ingest()
    statuses = {"a copy.csv": "duplicate", "a.csv": "loaded", "old.csv": "loaded", "renamed.csv": "duplicate"}
    assert dict(lab.rows(STATUSES)) == statuses | {"~$lock.xlsx": "ignored"}
    assert lab.value("SELECT count(*) FROM tests") == 2


def test_an_edit_that_keeps_size_and_date_is_found(lab):
    path = lab.drop("a.csv", pump_file(batch="B1"))
    lab.ingest()
    before = path.stat()
    os.utime(lab.drop("a.csv", pump_file(batch="B2")), ns=(before.st_atime_ns, before.st_mtime_ns))
    lab.ingest()
    assert lab.rows("SELECT batch FROM tests") == [("B2",)]


def test_files_in_a_zip_are_files_of_their_own(lab):
    with zipfile.ZipFile(lab.home.inbox / "week.zip", "w") as week:
        week.writestr("catalogue.csv", catalogue())
        week.writestr("rig/a.csv", pump_file())
    lab.ingest()
    assert lab.rows("SELECT source_file, verdict FROM tests") == [("week.zip/rig/a.csv", "pass")]


def test_several_inboxes_and_one_that_is_unreachable(lab, tmp_path):
    share = tmp_path / "share"
    lab.configure(f"inboxes = ['inbox', '{share}']")
    lab.drop("a.csv", pump_file())
    with pytest.raises(Refusal, match="share cannot be reached"):
        lab.ingest()
    share.mkdir()
    (share / "a.csv").write_text(pump_file("T-2"), encoding="utf-8")
    lab.ingest()
    assert lab.value("SELECT count(*) FROM tests") == 2
    lab.home.inbox.rename(tmp_path / "gone")
    with pytest.raises(Refusal, match="inbox cannot be reached"):
        lab.ingest()


def test_models_are_matched_without_case_or_spaces_and_by_alias(lab):
    lab.drop("catalogue.csv", catalogue("CP 65"))
    for number, model in enumerate(["cp65", "CP  65", "CP-65/old", "new one", "NEW ONE"]):
        lab.drop(f"{number}.csv", pump_file(f"T-{number}", model=model))
    lab.ingest()
    lab.drop("aliases.csv", "Alias,Model\ncp-65/OLD,CP65\n")
    lab.ingest()
    assert lab.rows("SELECT model, verdict, count(*) FROM tests GROUP BY ALL ORDER BY 1") == [
        ("CP 65", "pass", 3),
        ("new one", "unrated", 2),
    ]


def test_the_command_line(lab, tmp_path):
    lab.drop("catalogue.csv", catalogue())
    lab.drop("many.csv", many_pumps_file({"=1+1": 1, "'; DROP TABLE tests; --": 0.9}))
    lab.drop("bad.csv", pump_file("T-9").replace("26.000", "2x6"))
    done = lab.command("ingest")
    assert (done.returncode, done.stderr) == (3, "")
    assert "2 new tests, 1 failed" in done.stdout and 'bad.csv, row 16: flow "2x6"' in done.stdout
    assert lab.command("ingest").returncode == 0
    missing = lab.command("ingest", tmp_path / "nowhere")
    assert (
        missing.returncode == 1 and "nowhere cannot be reached" in missing.stderr and "Traceback" not in missing.stderr
    )

    expected = [
        {"test_id": "'; DROP TABLE tests; --", "verdict": "fail"},
        {"test_id": "=1+1", "verdict": "pass"},
    ]
    assert json.loads(lab.command("sql", VERDICTS, "--format", "json").stdout) == expected
    assert list(csv.DictReader(lab.command("sql", VERDICTS, "--format", "csv").stdout.splitlines())) == expected
    runs = lab.command("sql", "SELECT status, new_tests FROM runs ORDER BY run_id").stdout.split()
    assert runs[4:] == ["succeeded", "2", "succeeded", "0", "failed", "0"]


def test_a_name_keeps_its_first_spelling_in_later_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr("pipelines.steps.judge._CHUNK_POINTS", 15)
    lab = Lab(tmp_path)
    for number, (model, rig) in enumerate([("Ab 1", "Rig A"), ("C-2", ""), ("AB1", "rig a"), ("ab 1", "RIGA")]):
        lab.drop(f"{number}.csv", pump_file(f"T-{number}", model=model, above={"Rig": rig}))
    summary = str(lab.ingest())
    assert lab.rows("SELECT DISTINCT model, rig FROM tests ORDER BY 1") == [("Ab 1", "Rig A"), ("C-2", None)]
    assert summary.splitlines()[0].endswith("4 new tests, 0 failed, 4 tests neither passed nor failed")


def test_a_run_in_many_chunks_equals_one_in_a_single_chunk(sample_lab, tmp_path, monkeypatch):
    monkeypatch.setattr("pipelines.steps.load.CHUNK_FILES", 3)
    monkeypatch.setattr("pipelines.steps.judge._CHUNK_POINTS", 15)
    lab = Lab(tmp_path)
    lab.drop_samples()
    lab.ingest()
    for query in (
        "SELECT test_id, model, verdict, round(head_dev_pct, 6) FROM tests",
        "SELECT test_id, source_row, round(corrected_head_m, 6) FROM points",
        "SELECT test_id, criterion, outcome, round(margin_pct, 6) FROM criteria",
        "SELECT source_file, source_row, message FROM findings",
    ):
        assert lab.rows(f"{query} ORDER BY ALL") == sample_lab.rows(f"{query} ORDER BY ALL")
