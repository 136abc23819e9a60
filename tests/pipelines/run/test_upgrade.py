"""A home that another release stored."""

import duckdb
import pytest

from pipelines.run.basis import awaits_upgrade
from tests.lab import Lab, pump_file
from tests.warehouse.stored_home import HOMES
from warehouse.home import Home
from warehouse.settings import load_settings
from warehouse.storage.backup import restore
from warehouse.storage.generations import current_generation
from warehouse.storage.snapshot import _snapshot, open_snapshot

pytestmark = pytest.mark.slow


def test_a_released_home_is_read_again_and_its_stale_verdicts_heal(tmp_path):
    restore(HOMES / "schema_1.zip", Home(tmp_path))
    lab = Lab(tmp_path)
    # What a run of only the last step left: new settings on record, over old verdicts. And a misread test.
    lab.configure("[judging.grades.2U]\nflow_pct = [0, 1]\nhead_pct = [0, 1]")
    _snapshot.cache_clear()
    with duckdb.connect(current_generation(lab.home)) as stored:
        judging = load_settings(lab.home).judging.model_dump_json()
        stored.execute("UPDATE store.facts SET value = ? WHERE name = 'judging'", [judging])
        stored.execute("UPDATE store.records SET batch = 'misread' WHERE test_id = 'T-C6'")
    assert awaits_upgrade(open_snapshot(lab.home))
    assert lab.value("SELECT verdict FROM tests WHERE test_id = 'T-C6'") == "pass"
    changes, files = (lab.rows(f"FROM {view} ORDER BY ALL") for view in ("verdict_changes", "file_versions"))

    lab.drop("new.csv", pump_file("new"))
    record = lab.ingest().record
    assert (record.new_tests, record.new_failures, record.files_loaded, record.files_quarantined) == (1, 0, 1, 0)
    assert lab.rows("SELECT verdict, batch FROM tests WHERE test_id = 'T-C6'") == [("fail", "B001")]
    query = "SELECT old_verdict, new_verdict, cause FROM verdict_changes WHERE test_id = 'T-C6'"
    ((old, new, cause),) = lab.rows(query)
    assert (old, new) == ("pass", "fail") and cause.startswith("software: pumplab")
    assert changes and lab.rows("FROM verdict_changes WHERE run_id < ? ORDER BY ALL", record.run_id) == changes
    assert lab.value("SELECT count(*) FROM file_versions") == len(files) + 1

    generation = current_generation(lab.home)
    lab.ingest()
    assert current_generation(lab.home) == generation and not awaits_upgrade(open_snapshot(lab.home))


def test_a_kind_of_file_that_an_earlier_release_ignored_is_read(lab, monkeypatch):
    lab.drop("a.csv", pump_file())
    with monkeypatch.context() as earlier:
        earlier.setattr("pipelines.run.basis.version", lambda _: "0.0.1")
        earlier.setattr("pipelines.steps.take_in.reason_to_ignore", lambda _: "not known yet")
        assert lab.ingest().record.files_ignored == 1
    assert lab.ingest().record.new_tests == 1
    assert lab.rows("SELECT path, status FROM files") == [("a.csv", "loaded")]
