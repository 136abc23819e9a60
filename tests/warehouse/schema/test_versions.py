import csv
import hashlib
import json
import shutil

import duckdb
import pytest

from tests.lab import SAMPLES, Lab, catalogue, pump_file
from tests.warehouse.stored_home import HOMES, view_columns
from warehouse.home import Home
from warehouse.schema.versions import MIGRATIONS, SCHEMA_VERSION, NewerSchema, migrate, stored_version
from warehouse.storage.backup import restore
from warehouse.storage.generations import current_generation
from warehouse.storage.snapshot import _snapshot, open_snapshot

pytestmark = pytest.mark.slow
EXPECTED = {
    row["test_id"]: row["verdict"] for row in csv.DictReader((SAMPLES / "expected.csv").read_text().splitlines())
}


def stored_home(version, folder):
    restore(HOMES / f"schema_{version}.zip", Home(folder))
    return Lab(folder)


def alter(lab, sql):
    _snapshot.cache_clear()
    with duckdb.connect(current_generation(lab.home)) as connection:
        connection.execute(sql)


@pytest.mark.parametrize("version", range(1, SCHEMA_VERSION + 1))
def test_every_released_home_opens_whole_takes_new_files_and_rebuilds(version, tmp_path):
    lab = stored_home(version, tmp_path)
    promised, present = json.loads((HOMES / f"schema_{version}.json").read_text()), view_columns(lab)
    assert all(set(columns.split()) <= set(present[view].split()) for view, columns in promised.items())
    wanted = EXPECTED | {"corrected": "pass", "profiled": "pass"}
    assert dict(lab.rows("SELECT test_id, verdict FROM tests")).items() >= wanted.items()
    lab.drop("new.csv", pump_file("new"))
    for trigger in ("command", "rebuild"):
        lab.ingest(trigger=trigger)
        assert dict(lab.rows("SELECT test_id, verdict FROM tests")).items() >= (wanted | {"new": "pass"}).items()
        gone = lab.rows("SELECT test_id, state, verdict FROM test_history WHERE state <> 'current' ORDER BY 1")
        assert gone == [("corrected", "superseded", "fail"), ("voided", "voided", "pass")]
        if version >= 2:
            assert lab.value("SELECT disposition FROM batches WHERE model = 'P-1'") == "held"
            assert lab.value("SELECT guarantee_source FROM tests WHERE test_id = 'profiled'") == "order sheet"
        if version >= 3:
            ((number, state, sha256),) = lab.rows("SELECT number, state, sha256 FROM certificates")
            kept = (lab.home.certificates / f"{number}.pdf").read_bytes()
            assert (state, sha256) == ("valid", hashlib.sha256(kept).hexdigest())


def test_an_upgrade_brings_back_a_failure_that_an_older_release_took_for_corrected(lab):
    lab.drop("catalogue.csv", catalogue())
    for day, factor in ((3, 0.8), (6, 1.0)):
        lab.drop("SN77.csv", pump_file(head_factor=factor, above={"Tested at": f"2026-03-0{day}"}))
        lab.ingest()
    alter(
        lab,
        """UPDATE store.records SET state = 'superseded', last_verdict = 'fail' WHERE day(tested_at) = 3;
           DELETE FROM store.tests WHERE verdict = 'fail';
           UPDATE store.facts SET value = '0.0.1' WHERE name = 'software'""",
    )
    lab.ingest()
    assert lab.rows("SELECT first_pass_yield_pct, retests FROM batches") == [(0, 1)]
    ((old, new, cause),) = lab.rows("SELECT old_verdict, new_verdict, cause FROM verdict_changes")
    assert (old, new) == ("not counted", "fail") and "holds another test" in cause


def test_a_change_to_the_views_comes_with_a_migration(lab):
    assert view_columns(lab) == json.loads((HOMES / f"schema_{SCHEMA_VERSION}.json").read_text())


def test_a_newer_schema_is_refused(tmp_path):
    lab = stored_home(SCHEMA_VERSION, tmp_path)
    alter(lab, f"INSERT INTO store.schema_version VALUES ({SCHEMA_VERSION + 1})")
    generation = current_generation(lab.home)
    for attempt in (lambda: open_snapshot(lab.home), lab.ingest, lambda: lab.ingest(trigger="rebuild")):
        with pytest.raises(NewerSchema, match="Upgrade pumplab"):
            attempt()
    assert current_generation(lab.home) == generation


def test_migrations_run_once_and_in_order(tmp_path):
    folder = shutil.copytree(MIGRATIONS, tmp_path / "migrations")
    connection = duckdb.connect()
    migrate(connection, folder)
    (folder / "0901_add.sql").write_text("CREATE TABLE store.t AS SELECT 1 AS n")
    (folder / "0902_change.sql").write_text("UPDATE store.t SET n = n + 1")
    (folder / "0903_views.sql").write_text("-- Only a view changed.")
    for _ in range(2):
        migrate(connection, folder)
    assert (stored_version(connection, 903), connection.execute("FROM store.t").fetchall()) == (903, [(2,)])


def test_a_draft_gains_the_tables_and_columns_that_an_older_one_lacks(tmp_path):
    lab = stored_home(SCHEMA_VERSION, tmp_path)
    alter(lab, "ALTER TABLE store.tests DROP COLUMN bep_head_m; DROP TABLE store.fluctuations")
    lab.drop("new.csv", pump_file("new"))
    lab.ingest()
    assert lab.rows("SELECT test_id FROM tests WHERE bep_head_m IS NOT NULL") == [("new",)]
    assert lab.rows("FROM fluctuations") == []
