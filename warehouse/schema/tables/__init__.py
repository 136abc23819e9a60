"""The stored tables. They live in the schema `store`; users and the dashboard read the views."""

from typing import NamedTuple

import polars as pl

from transforms.discovery import registered
from transforms.frames import Schema
from transforms.sheets import sheet_kinds

# A test's key, and a sheet row's id, is its file's id times this plus its place in the file.
KEY_STRIDE = 10_000_000


class Table(NamedTuple):
    name: str
    schema: Schema


def typed(dtype: pl.DataType | type[pl.DataType], names: str) -> Schema:
    return dict.fromkeys(names.split(), dtype)


def all_tables() -> dict[str, Table]:
    sheets = (Table(f"sheet_{kind.name}", kind.stored_schema) for kind in sheet_kinds().values())
    return {table.name: table for table in (*registered(__name__, Table), *sheets)}


def no_sheets() -> dict[str, pl.DataFrame]:
    """The rows in force of each kind of sheet, in an empty warehouse."""
    kinds = sheet_kinds().items()
    return {name: pl.DataFrame(schema={**kind.stored_schema, "source_file": pl.String}) for name, kind in kinds}
