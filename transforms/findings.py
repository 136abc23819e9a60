"""Findings: what the readers, the checks and the judging have to tell the lab."""

import polars as pl

from transforms.frames import Schema, conform


def findings_in(
    schema: Schema, rows: pl.DataFrame, severity: str, code: str | pl.Expr, message: str | pl.Expr
) -> pl.DataFrame:
    """One finding for each of the rows, keeping the schema's columns that say where it stands."""
    said = {"severity": severity, "code": code, "message": message}
    values = {name: pl.lit(value) if isinstance(value, str) else value for name, value in said.items()}
    return conform(rows.with_columns(**values), schema)
