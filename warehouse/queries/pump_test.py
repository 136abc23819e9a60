"""Finding one test, and everything that is stored about it."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from transforms.kinds import Kind, kinds
from warehouse.schema.tables import KEY_STRIDE
from warehouse.storage.connection import Database

Record = dict[str, Any]
_LISTED = "test_key, test_id, test_type, serial, model, batch, rig, tested_at, verdict, source_file"
_NEWEST_FIRST = "ORDER BY tested_at DESC NULLS LAST, test_key DESC"
_MOST_LISTED = 200


@dataclass(frozen=True)
class Dossier:
    test: Record
    file: Record
    rating: Record  # empty for a test without one
    attributes: dict[str, str]
    readings: pl.DataFrame
    free_readings: pl.DataFrame
    points: pl.DataFrame
    curves: pl.DataFrame
    criteria: pl.DataFrame
    figures: pl.DataFrame
    series: pl.DataFrame
    findings: pl.DataFrame
    verdict_changes: pl.DataFrame
    catalogue_points: pl.DataFrame
    instruments: pl.DataFrame
    unit_tests: pl.DataFrame  # the unit's other tests, newest first

    @property
    def kind(self) -> Kind:
        return kinds()[self.test["test_type"]]

    @property
    def is_synthetic(self) -> bool:
        return self.attributes.get("data_source") == "synthetic"


def _first(rows: pl.DataFrame) -> Record:
    return rows.row(0, named=True) if rows.height else {}


def newest_tests(database: Database, test_id: str | None = None) -> pl.DataFrame:
    """The newest current tests: of all, or of one id. Case counts only where it tells ids apart."""
    found = database.frame(
        f"""SELECT {_LISTED} FROM store.tests WHERE $id IS NULL OR lower(test_id) = lower($id)
            {_NEWEST_FIRST} LIMIT {_MOST_LISTED}""",
        {"id": test_id},
    )
    return found.filter(test_id=test_id) if test_id and test_id in found["test_id"] else found


def retired_tests(database: Database, test_key: int | None, test_id: str | None) -> pl.DataFrame:
    """Records of that key or id that no longer count."""
    return database.frame(
        f"""SELECT * FROM store.records WHERE state <> 'current' AND (test_key = ? OR test_id = ?)
            ORDER BY test_key DESC LIMIT {_MOST_LISTED}""",
        [test_key, test_id],
    )


def first_reading_row(database: Database, file_id: int) -> int | None:
    """Where the readings of a file begin, below its heading."""
    row: int | None = database.value(
        "SELECT min(source_row) FROM store.readings WHERE test_key >= ? AND test_key < ?",
        [file_id * KEY_STRIDE, (file_id + 1) * KEY_STRIDE],
    )
    return row


def rating_of(database: Database, rating_id: int | None) -> Record:
    return _first(
        database.frame(
            """SELECT r.*, place(f.path, r.sheet, r.source_row) AS place
               FROM store.sheet_ratings r JOIN store.files f USING (file_id) WHERE r.row_id = ?""",
            [rating_id],
        )
    )


def read_dossier(database: Database, test_key: int) -> Dossier | None:
    def rows(table: str, order: str = "rowid") -> pl.DataFrame:
        return database.frame(f"SELECT * FROM store.{table} WHERE test_key = ? ORDER BY {order}", [test_key])

    test = _first(rows("tests"))
    if not test:
        return None
    return Dossier(
        test=test,
        file=_first(database.frame("SELECT * FROM store.files WHERE file_id = ?", [test["file_id"]])),
        rating=rating_of(database, test["rating_id"]),
        attributes=dict(rows("attributes").select("name", "value").drop_nulls().iter_rows()),
        readings=rows("readings", "point_no"),
        points=rows("points", "point_no"),
        findings=pl.concat([_findings_on_its_sheet(database, test), rows("findings", "source_row, rowid")]),
        **{
            table: rows(table)
            for table in ("free_readings", "curves", "criteria", "figures", "series", "verdict_changes")
        },
        catalogue_points=database.frame("SELECT * FROM catalogue_points WHERE model_key = ?", [test["model_key"]]),
        instruments=database.frame("SELECT * FROM instruments WHERE rig_key = ?", [test["rig_key"]]),
        unit_tests=_unit_tests(database, test),
    )


def _findings_on_its_sheet(database: Database, test: Record) -> pl.DataFrame:
    """How its file was read bears on a test too. An error is about something that was set aside, and does not."""
    return database.frame(
        f"""SELECT * FROM store.findings
            WHERE file_id = $file_id AND test_key IS NULL AND severity <> 'error'
              AND (sheet IS NULL OR sheet = $sheet) AND (test_id IS NULL OR test_id = $test_id)
            ORDER BY severity = 'info', source_row, rowid LIMIT {_MOST_LISTED}""",
        {name: test[name] for name in ("file_id", "sheet", "test_id")},
    )


def _unit_tests(database: Database, test: Record) -> pl.DataFrame:
    return database.frame(
        f"""SELECT {_LISTED} FROM store.tests
            WHERE model_key IS NOT DISTINCT FROM $model_key AND test_key <> $test_key
              AND lower(replace(serial, ' ', '')) = lower(replace($serial, ' ', ''))
            {_NEWEST_FIRST} LIMIT {_MOST_LISTED}""",
        {name: test[name] for name in ("model_key", "test_key", "serial")},
    )
