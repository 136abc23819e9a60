import sqlite3
from contextlib import closing
from datetime import datetime

import pytest

from pipelines.readers.parsing import limits
from tests.pipelines.readers.reader_tools import column, curve, messages, read, status

POINTS = """
    CREATE TABLE points (id INTEGER PRIMARY KEY, {link}, flow_m3h REAL, head_m REAL, trace BLOB);
    INSERT INTO points VALUES (1, 1, 0, 40, x'00'), (2, 1, 10, 38.125, NULL), (3, 1, 20, 33, NULL),
        (4, 2, 0, 30, NULL), (5, 2, 10, 28, NULL), (6, 2, 20, 23, NULL);
"""
TESTS = """
    CREATE TABLE models (id INTEGER PRIMARY KEY, name TEXT);
    INSERT INTO models VALUES (7, 'CP-40');
    CREATE TABLE tests (id INTEGER PRIMARY KEY, model_id, serial TEXT, tested_at, speed_rpm REAL);
    INSERT INTO tests VALUES (1, 7, '007', '2026-03-03 10:00', 2900), (2, 7, '008', 1772569800, 2910);
"""
FLAT = POINTS.format(link="serial")


def database(script):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(script)
        return connection.serialize()


@pytest.mark.parametrize("link", ["test_id", "owner REFERENCES tests", "owner REFERENCES tests(id)"])
def test_readings_are_joined_to_their_tests_and_models(link):
    readout = read(database(TESTS + POINTS.format(link=link)), "rig.db", 'timezone = "Asia/Kolkata"')
    assert readout.tests.select("test_id", "serial", "model", "tested_at", "sheet", "source_row").rows() == [
        ("1", "007", "CP-40", datetime(2026, 3, 3, 10), "points", 1),
        ("2", "008", "CP-40", datetime(2026, 3, 4, 2), "points", 4),
    ]
    assert column(readout, "stated_head_m") == [40, 38.125, 33, 30, 28, 23]
    assert column(readout, "speed_rpm") == [2900] * 3 + [2910] * 3


def test_curves_take_the_name_of_their_model():
    models = "CREATE TABLE pumps (id INTEGER PRIMARY KEY, model); INSERT INTO pumps VALUES (1, 'A-1'), (2, 'B-2');"
    readout = read(database(models + POINTS.format(link="owner REFERENCES pumps")), "catalogue.sqlite")
    assert curve(readout, "head_m", model="B-2") == [(0, 30), (10, 28), (20, 23)]


def test_views_triggers_and_computed_columns_are_not_run():
    code = """
        CREATE VIEW endless AS WITH RECURSIVE n(flow_m3h, head_m) AS (SELECT 1, 1 UNION ALL SELECT * FROM n)
            SELECT * FROM n;
        CREATE TRIGGER wipe AFTER UPDATE ON points BEGIN DELETE FROM points; END;
        ALTER TABLE points ADD speed_rpm AS (abs(2900));
    """
    readout = read(database(FLAT + code), "rig.db")
    assert (readout.tests.height, messages(readout), "speed_rpm" in readout.readings) == (2, "", False)


def test_a_database_with_a_write_ahead_log_and_odd_names(tmp_path):
    with closing(sqlite3.connect(tmp_path / "rig.db")) as connection:
        connection.executescript("PRAGMA journal_mode = WAL;" + FLAT + 'ALTER TABLE points RENAME TO "a ""b""; --";')
    assert read((tmp_path / "rig.db").read_bytes(), "rig.db").tests["sheet"].to_list() == ['a "b"; --'] * 2


def test_damage_limits_and_other_databases(monkeypatch):
    assert "damaged or cut off" in messages(read(database(FLAT)[:5000], "rig.db"))
    assert status(read(database("CREATE TABLE users (name); INSERT INTO users VALUES ('lab');"), "a.db")) == "ignored"
    monkeypatch.setattr(limits, "MAX_CELLS", 20)
    assert "limit" in messages(read(database(FLAT), "rig.db"))


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        ("julianday('2026-03-03 20:30')", datetime(2026, 3, 3, 15, 30)),
        ("julianday('2026-03-03')", datetime(2026, 3, 3)),
        ("1772569800000", datetime(2026, 3, 3, 15, 30)),
    ],
)
def test_julian_days_and_milliseconds(stored, expected):
    data = database(TESTS.replace("1772569800", stored) + POINTS.format(link="test_id"))
    assert read(data, "rig.db", 'timezone = "America/New_York"').tests["tested_at"][1] == expected


@pytest.mark.parametrize("link", ["owner REFERENCES TESTS(ID)", "owner REAL REFERENCES tests", "Test_Id TEXT"])
def test_names_ignore_case_and_keys_their_type(link):
    assert read(database(TESTS + POINTS.format(link=link)), "rig.db").tests["serial"].to_list() == ["007", "008"]


def test_readings_whose_test_is_gone_join_no_other():
    tests = "CREATE TABLE tests (id INTEGER PRIMARY KEY, test_no, serial); INSERT INTO tests VALUES (1, 'T-1', 'S1');"
    readout = read(database(tests + POINTS.format(link="test_id")), "rig.db")
    assert readout.tests.select("test_id", "serial").rows() == [("T-1", "S1"), ("test_id 2", None)]


def test_a_text_counts_in_every_row_that_it_is_joined_to(monkeypatch):
    data = database(TESTS.replace("CP-40", "x" * 200) + POINTS.format(link="test_id"))
    monkeypatch.setattr(limits, "MAX_CHARACTERS", 1000)
    assert "1,000 characters" in messages(read(data, "rig.db"))


def test_a_foreign_key_of_several_columns():
    script = """
        CREATE TABLE tests (bench, number, serial, PRIMARY KEY (number, bench));
        INSERT INTO tests VALUES ('A', 1, 'S1'), ('B', 1, 'S2');
        CREATE TABLE points (b, n, flow_m3h, head_m, FOREIGN KEY (n, b) REFERENCES tests);
        INSERT INTO points VALUES ('A', 1, 0, 40), ('A', 1, 10, 38), ('B', 1, 0, 30), ('B', 1, 10, 28);
    """
    assert read(database(script), "rig.db").tests.select("serial", "rig").rows() == [("S1", "A"), ("S2", "B")]


def test_a_binary_uuid_as_key():
    script = """
        CREATE TABLE tests (id PRIMARY KEY, serial); INSERT INTO tests VALUES (zeroblob(16), 'S1');
        CREATE TABLE points (test_id, flow_m3h, head_m);
        INSERT INTO points VALUES (zeroblob(16), 0, 40), (zeroblob(16), 10, 38);
    """
    assert read(database(script), "rig.db").tests["serial"].item() == "S1"
