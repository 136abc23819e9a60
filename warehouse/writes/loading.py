"""Files, records and sheets: adding them to a draft, and asking what is there."""

from collections.abc import Mapping

import polars as pl

from transforms.frames import conform
from transforms.sheets import sheet_kinds
from warehouse.schema.ddl import quoted
from warehouse.schema.tables import KEY_STRIDE, Table, all_tables, no_sheets
from warehouse.schema.tables.arrivals import ARRIVAL, FINDINGS
from warehouse.sql_text import literal
from warehouse.storage.connection import Database
from warehouse.storage.draft import Draft

# Their views have more columns than the sheet, and `left_out` also has rows that come from decisions.
_SHEETS_WITH_OWN_VIEW = ("decisions", "left_out")


def last_file_id(database: Database) -> int:
    return int(database.value("SELECT coalesce(max(file_id), 0) FROM store.files"))


def row_count(database: Database, table: Table) -> int:
    return int(database.value(f"SELECT count(*) FROM store.{quoted(table.name)}"))


def latest_versions(database: Database) -> pl.DataFrame:
    return database.frame("SELECT path, sha256, size_bytes, modified_ns, changed_ns FROM store.files WHERE is_latest")


def how_files_were_read(database: Database) -> pl.DataFrame:
    return database.frame("SELECT file_id, path, headers, read_with FROM store.files WHERE preset_status IS NULL")


def arrivals_like(database: Database, file_ids: pl.Series) -> pl.DataFrame:
    """These files and their copies, as they arrived."""
    return database.frame(
        f"""SELECT {", ".join(ARRIVAL)} FROM store.files
            WHERE sha256 IN (SELECT sha256 FROM store.files SEMI JOIN wanted USING (file_id)) ORDER BY file_id""",
        wanted=file_ids.to_frame("file_id"),
    )


def loaded_kin(database: Database, files: pl.DataFrame) -> pl.DataFrame:
    """Loaded files that share their content or their path with one of these."""
    return database.frame(
        """SELECT file_id, path, sha256 FROM store.files SEMI JOIN arrived USING (sha256) WHERE status = 'loaded'
           UNION
           SELECT file_id, path, sha256 FROM store.files SEMI JOIN arrived USING (path) WHERE status = 'loaded'""",
        arrived=files.select("path", "sha256"),
    )


def forget_files(draft: Draft, file_ids: pl.Series) -> None:
    """Remove all that was read from these files, so that they can be read again."""
    gone = file_ids.to_frame("file_id")
    for table in all_tables().values():
        if table.name in ("files", "records", "findings", "set_aside") or table.name.startswith("sheet_"):
            owner = "file_id"
        elif table.name in ("readings", "attributes", "free_readings", "fluctuations"):
            owner = f"test_key // {KEY_STRIDE}"
        else:
            continue
        draft.execute(f"DELETE FROM store.{quoted(table.name)} WHERE {owner} IN (FROM gone)", gone=gone)


def mark_latest_versions(draft: Draft) -> None:
    draft.execute(
        """UPDATE store.files SET is_latest = false FROM (
               SELECT path, max(file_id) AS newest FROM store.files WHERE is_latest GROUP BY path HAVING count(*) > 1
           ) AS repeated WHERE files.path = repeated.path AND file_id < newest AND is_latest"""
    )


def restamp(draft: Draft, touched: pl.DataFrame) -> None:
    """Note the new times of files whose content is the same, so that the next run need not open them."""
    draft.execute(
        """UPDATE store.files SET modified_ns = touched.modified_ns, changed_ns = touched.changed_ns
           FROM touched WHERE files.path = touched.path AND is_latest""",
        touched=touched,
    )


def add_findings(draft: Draft, stage: str, findings: pl.DataFrame) -> None:
    if findings.height:
        file_id = pl.coalesce("file_id", pl.col("test_key") // KEY_STRIDE)
        draft.append(FINDINGS, conform(findings, FINDINGS.schema).with_columns(file_id=file_id, stage=pl.lit(stage)))


def sheets_in_force(database: Database) -> Mapping[str, pl.DataFrame]:
    """For each kind of sheet, its rows in force in the order of arrival, with their `source_file`."""
    # A view is slow to ask even if it is empty, and most labs use only a few kinds of sheet.
    any_row = (f"(SELECT {literal(name)} FROM store.{quoted('sheet_' + name)} LIMIT 1)" for name in sheet_kinds())
    in_use = {name for (name,) in database.rows(" UNION ALL ".join(any_row))}
    sheets = no_sheets()
    for name in in_use.union(_SHEETS_WITH_OWN_VIEW):
        sheets[name] = database.frame(f"FROM {quoted(name)} ORDER BY row_id")
    return sheets


def review_sheets(draft: Draft) -> None:
    """Findings that only show across files: a rating that another file overrules, and a row that names no test."""
    draft.execute("DELETE FROM store.findings WHERE stage = 'sheets'")
    draft.execute(
        """INSERT INTO store.findings BY NAME
           SELECT old.file_id, old.sheet, old.source_row, 'sheets' AS stage, 'warning' AS severity,
                  'rating_overruled' AS code,
                  'Model "' || old.model || '" is also rated in ' || min(new.source_file) ||
                  ', which arrived later and is used instead. Keep one rating, or give each a Valid from.' AS message
           FROM store.sheet_ratings old JOIN ratings new
             ON old.model_key = new.model_key AND old.valid_from IS NOT DISTINCT FROM new.valid_from
           WHERE old.file_id < new.file_id AND old.file_id IN (SELECT file_id FROM files)
             AND old.row_id NOT IN (SELECT row_id FROM ratings)
           GROUP BY old.file_id, old.sheet, old.source_row, old.model"""
    )
    draft.execute(
        """INSERT INTO store.findings BY NAME
           SELECT file_id, sheet, source_row, test_id, 'sheets' AS stage, 'warning' AS severity,
                  'void_unmatched' AS code,
                  'No test "' || test_id || '" is on record to void. Check its id and serial.' AS message
           FROM voids
           WHERE test_id NOT IN (SELECT test_id FROM store.records WHERE void_reason IS NOT NULL)
           UNION ALL
           SELECT file_id, sheet, source_row, test_id, 'sheets', 'warning', 'left_out_unmatched',
                  'No test "' || test_id || '" is on record to leave a reading out of. Check its id.'
           FROM left_out ANTI JOIN store.records USING (test_id)"""
    )
