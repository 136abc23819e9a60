"""Finding one test, and everything that is stored about it."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from transforms.catalogue.guarantees import ORDER, ORDER_SHEET, TEST_FILE
from transforms.findings import CELL_CORRECTED
from transforms.kinds import Kind, kinds
from transforms.sheets.catalogue import RATINGS
from warehouse.queries.pump import corrected_failure
from warehouse.schema.tables import KEY_STRIDE
from warehouse.storage.connection import Database
from warehouse.writes.corrected_cells import corrected_cells

Record = dict[str, Any]
_LISTED = "test_key, test_id, test_type, serial, model, batch, rig, tested_at, verdict, source_file"
_NEWEST_FIRST = "ORDER BY tested_at DESC NULLS LAST, test_key DESC"
_MOST_LISTED = 200


@dataclass(frozen=True)
class Dossier:
    test: Record
    file: Record
    rating: Record  # the guarantee used, at its first duty point, over the catalogue's row; empty without either
    guarantees: pl.DataFrame  # a row for each duty point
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
    unit_tests: pl.DataFrame  # the pump's other tests, newest first
    unit_status: str | None
    suspect_reason: str | None  # why a faulty rig may have caused this verdict, or another pass of the pump
    corrected_failure: str | None  # says that an earlier version of this test failed
    corrections: tuple[str, ...] = ()  # in words, the corrected cells that it rests on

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


def rating_used(database: Database, test: Record, guarantee: Record) -> Record:
    listed = rating_of(database, test["rating_id"])
    if not guarantee:
        is_of_another_build = listed.get("rated_flow_m3h") and not test["rated_flow_m3h"]
        return {} if is_of_another_build else listed
    on_sheet = database.value(
        """SELECT min(place(f.path, o.sheet, o.source_row))
           FROM store.sheet_orders o JOIN store.files f USING (file_id) WHERE o.row_id = ?""",
        [guarantee["order_row_id"]],
    )
    own_file = test["source_file"]
    places = {ORDER: own_file, TEST_FILE: own_file, ORDER_SHEET: on_sheet}
    used = {**dict.fromkeys(RATINGS.schema), **listed, **guarantee, "duty_point": listed.get("duty_point")}
    return used | {
        "model": test["model"],
        "listed_stages": listed.get("stages"),
        "listed_impeller_mm": listed.get("impeller_diameter_mm"),
        "stages": test["stages"] or listed.get("stages"),
        "impeller_diameter_mm": test["impeller_mm"] or listed.get("impeller_diameter_mm"),
        "place": places.get(test["guarantee_source"], listed.get("place", own_file)),
    }


def read_dossier(database: Database, test_key: int) -> Dossier | None:
    def rows(table: str, order: str = "rowid") -> pl.DataFrame:
        return database.frame(f"SELECT * FROM store.{table} WHERE test_key = ? ORDER BY {order}", [test_key])

    test = _first(rows("tests"))
    if not test:
        return None
    guarantees = rows("guarantees", "duty_point")
    pump = _first(
        database.frame(
            "SELECT unit_key, status, suspect_reason FROM store.tests_of_units WHERE test_key = ?", [test_key]
        )
    )
    own_doubt = database.value("SELECT min(reason) FROM store.suspect_tests WHERE test_key = ?", [test_key])
    return Dossier(
        test=test,
        file=_first(database.frame("SELECT * FROM store.files WHERE file_id = ?", [test["file_id"]])),
        rating=rating_used(database, test, _first(guarantees)),
        guarantees=guarantees,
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
        unit_tests=_other_tests(database, pump.get("unit_key"), test_key),
        unit_status=pump.get("status"),
        suspect_reason=own_doubt or (pump.get("suspect_reason") if test["verdict"] != "fail" else None),
        corrected_failure=corrected_failure(database, test_key),
        corrections=tuple(
            f"Row {row}: {words}" for _, row, words in corrected_cells(database, pl.Series([test_key])).rows()
        ),
    )


def _findings_on_its_sheet(database: Database, test: Record) -> pl.DataFrame:
    """Findings on how the test's file was read. Errors are left out: they are about data that was set aside."""
    return database.frame(
        f"""SELECT * FROM store.findings
            WHERE file_id = $file_id AND test_key IS NULL AND severity <> 'error' AND code <> '{CELL_CORRECTED}'
              AND (sheet IS NULL OR sheet = $sheet) AND (test_id IS NULL OR test_id = $test_id)
            ORDER BY severity = 'info', source_row, rowid LIMIT {_MOST_LISTED}""",
        {name: test[name] for name in ("file_id", "sheet", "test_id")},
    )


def _other_tests(database: Database, unit_key: int | None, test_key: int) -> pl.DataFrame:
    keys = database.frame(
        "SELECT test_key FROM store.unit_tests WHERE unit_key = ? AND test_key <> ?", [unit_key, test_key]
    )["test_key"]
    # The range lets DuckDB skip most of the tests.
    return database.frame(
        f"""SELECT {_LISTED} FROM store.tests SEMI JOIN own USING (test_key) WHERE test_key BETWEEN ? AND ?
            {_NEWEST_FIRST} LIMIT {_MOST_LISTED}""",
        [keys.min(), keys.max()],
        own=keys.to_frame(),
    )
