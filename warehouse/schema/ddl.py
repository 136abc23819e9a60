"""SQL that follows from the registries: column types, views and column comments."""

from collections.abc import Collection
from pathlib import Path

import polars as pl

from transforms.fields import FIELDS, READING_FIELDS
from transforms.frames import Schema
from transforms.sheets import SheetKind, sheet_kinds
from warehouse.sql_text import literal

_VIEWS = Path(__file__).parent / "views"
_SQL_TYPES = {
    pl.Int64: "BIGINT",
    pl.Float64: "DOUBLE",
    pl.String: "VARCHAR",
    pl.Boolean: "BOOLEAN",
    pl.Datetime: "TIMESTAMP",
    pl.Date: "DATE",
}


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def sql_type(dtype: pl.DataType | type[pl.DataType]) -> str:
    return _SQL_TYPES[dtype.base_type()]


def column_definitions(schema: Schema) -> list[str]:
    return [f"{quoted(name)} {sql_type(dtype)}" for name, dtype in schema.items()]


def _sheet_view(kind: SheetKind) -> str:
    """Rows of the newest loaded version of each file; of those, for each key, the rows that arrived last."""
    return f"""
        CREATE OR REPLACE VIEW {quoted(kind.name)} AS
        SELECT s.*, f.path AS source_file
        FROM store.{quoted("sheet_" + kind.name)} s JOIN store.files f USING (file_id)
        WHERE file_id IN (
            SELECT max(file_id) FROM store.files
            WHERE status = 'loaded' AND path IN (
                SELECT path FROM store.files SEMI JOIN store.{quoted("sheet_" + kind.name)} USING (file_id))
            GROUP BY path)
        QUALIFY file_id = max(file_id) OVER (PARTITION BY {", ".join(f"s.{quoted(n)}" for n in kind.stored_key)})
    """


def _readings_view(stored_columns: Collection[str]) -> str:
    """Has every field, although the table only has those in use."""
    columns = (
        f"{'r.' + quoted(field.column) if field.column in stored_columns else 'NULL::DOUBLE'} AS {quoted(field.column)}"
        for field in READING_FIELDS
    )
    return f"""
        CREATE OR REPLACE VIEW readings AS
        SELECT t.test_id, t.source_file, r.source_row, {", ".join(columns)}, test_key
        FROM store.readings r JOIN store.tests t USING (test_key)
    """


def _comments(view: str, field_names: Collection[str]) -> list[str]:
    texts = {FIELDS[name].column: literal(FIELDS[name].description) for name in field_names}
    return [f"COMMENT ON COLUMN {quoted(view)}.{quoted(column)} IS {text}" for column, text in texts.items()]


def readings_view_sql(stored_columns: Collection[str]) -> str:
    return ";\n".join([_readings_view(stored_columns), *_comments("readings", [f.name for f in READING_FIELDS])])


def other_views_sql() -> str:
    statements = []
    for kind in sheet_kinds().values():
        statements += [_sheet_view(kind), *_comments(kind.name, kind.fields)]
    statements += [script.read_text(encoding="utf-8") for script in sorted(_VIEWS.glob("*.sql"))]
    return ";\n".join(statements)
