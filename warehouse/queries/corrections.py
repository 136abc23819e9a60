"""The file in which a cell is to be corrected, and what stands on a row of it."""

import polars as pl

from warehouse.storage.connection import Database


def newest_version(database: Database, path: str) -> pl.DataFrame:
    return database.frame("FROM store.files WHERE path = ? AND is_latest AND preset_status IS NULL", [path])


def errors_of_file(database: Database, file_id: int) -> pl.DataFrame:
    """Those that name a row and have set a test aside."""
    return database.frame(
        """SELECT sheet, source_row, test_id, coalesce(cause, message) AS cause FROM store.findings
           WHERE file_id = ? AND severity = 'error' AND source_row IS NOT NULL AND test_id IS NOT NULL
           ORDER BY sheet, source_row""",
        [file_id],
    )


def points_of_test(database: Database, test_key: int) -> pl.DataFrame:
    return database.frame("FROM store.points WHERE test_key = ? ORDER BY point_no", [test_key])


def nearest_test(database: Database, file_id: int, sheet: str | None, row: int) -> pl.DataFrame:
    """test_key, test_id and serial of the test that this row belongs to. One that was set aside has no key."""
    return database.frame(
        """FROM (SELECT if(state = 'current', test_key, NULL) AS test_key, test_id, serial, source_row
                 FROM store.records WHERE file_id = $file_id AND sheet IS NOT DISTINCT FROM $sheet
                 UNION ALL
                 SELECT NULL, test_id, serial, source_row FROM store.set_aside WHERE file_id = $file_id)
           ORDER BY source_row > $row, abs(source_row - $row), test_key LIMIT 1""",
        {"file_id": file_id, "sheet": sheet, "row": row},
    )
