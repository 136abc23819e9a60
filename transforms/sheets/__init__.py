"""Reference sheets: everything that a lab drops in which is not a test."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache

import polars as pl

from transforms.core.keys import typed_key
from transforms.discovery import registered
from transforms.fields import FIELDS
from transforms.frames import Schema

PROVENANCE: Schema = {"file_id": pl.Int64, "sheet": pl.String, "source_row": pl.Int64}


@dataclass(frozen=True)
class SheetKind:
    """One kind of sheet. Its rows are stored in a table, and the rows in force form the view `name`."""

    name: str
    description: str
    fields: tuple[str, ...]  # registry fields that it can hold
    key: tuple[str, ...]  # columns; for one key, the rows of the latest file are in force
    # A table of one record a row is this kind when it has all fields of one of these sets.
    # Empty for kinds that only a dedicated layout reader yields.
    recognised_by: tuple[tuple[str, ...], ...] = ()
    # If `is_faulty` is one of them, a row with an error is not dropped: it keeps its key and loses its values.
    extra_columns: Schema = field(default_factory=dict)
    # Changed rows re-judge the tests of their "model", of their "rig", or of the named kind of test.
    rejudges: str | None = None
    # Rows in, findings out: file_id, sheet, source_row, severity, code, message. An error sets the row aside.
    # If the findings also have columns of `key`, it sets aside only that part of the row, such as one curve.
    review: Callable[[pl.DataFrame], pl.DataFrame] | None = None
    keyed: tuple[str, ...] = ()  # more columns that get a stored `<column>_key`, as model, rig and alias always do

    @property
    def schema(self) -> Schema:
        columns = {FIELDS[name].column: FIELDS[name].dtype for name in self.fields}
        return {**PROVENANCE, **columns, **self.extra_columns}

    def without_faults(self, rows: pl.DataFrame, is_faulty: pl.Expr) -> pl.DataFrame:
        if "is_faulty" not in self.extra_columns:
            return rows.filter(~is_faulty)
        others = [name for name in self.schema if name in rows and name not in (*PROVENANCE, *self.key, "is_faulty")]
        return rows.with_columns(pl.when(~is_faulty).then(pl.col(others)), is_faulty=is_faulty | pl.col("is_faulty"))

    @property
    def name_columns(self) -> tuple[str, ...]:
        """Columns that are matched with case and spaces folded, through a stored `<column>_key`."""
        return tuple(name for name in ("model", "rig", "alias", *self.keyed) if name in self.schema)

    def with_keys(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(typed_key(pl.col(name)).alias(f"{name}_key") for name in self.name_columns)

    @property
    def stored_key(self) -> tuple[str, ...]:
        return tuple(f"{name}_key" if name in self.name_columns else name for name in self.key)

    @property
    def stored_schema(self) -> Schema:
        return {"row_id": pl.Int64, **self.schema, **{f"{name}_key": pl.String for name in self.name_columns}}


@cache
def sheet_kinds() -> Mapping[str, SheetKind]:
    return {kind.name: kind for kind in registered(__name__, SheetKind)}
