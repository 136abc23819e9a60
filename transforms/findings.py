"""Findings: what the readers, the checks and the judging have to tell the lab."""

from collections.abc import Callable
from functools import partial

import polars as pl

from transforms.frames import Schema, conform
from transforms.remedies import Remedy, for_page, for_terminal, from_json, to_json

# What a finding says. Where terminal and page get the same words, it needs only `message`.
WORDS: Schema = {
    "message": pl.String,  # cause and remedy, for the terminal; the warehouse puts file, sheet and row before it
    "cause": pl.String,  # null without a `remedy`
    "remedy": pl.String,  # from transforms.remedies.to_json
}
CELL_CORRECTED = "cell_corrected"  # the code of the finding that each correction in force leaves


def remedy_column(*remedies: Remedy) -> pl.Expr:
    """The same remedies for every row."""
    return pl.lit(to_json(*remedies), pl.String)


def findings_in(
    schema: Schema,
    rows: pl.DataFrame,
    severity: str,
    code: str | pl.Expr,
    message: str | pl.Expr,
    remedy: Remedy | pl.Expr | None = None,
) -> pl.DataFrame:
    """One finding for each of the rows, keeping the schema's columns that say where it stands.

    With a `remedy`, the `message` gives only the cause.
    """
    said = {"severity": severity, "code": code, "message": message}
    values = {name: pl.lit(value) if isinstance(value, str) else value for name, value in said.items()}
    if remedy is None:
        return conform(rows.with_columns(**values).drop("cause", "remedy", strict=False), schema)
    stored = remedy if isinstance(remedy, pl.Expr) else remedy_column(remedy)
    return with_remedy_worded(conform(rows.with_columns(**values, remedy=stored), schema))


def with_remedy_worded(findings: pl.DataFrame) -> pl.DataFrame:
    """Completes findings whose `message` holds only the cause so far."""
    findings = findings.with_columns(cause=pl.when(pl.col("remedy").is_not_null()).then("message"))
    return findings.with_columns(message=_worded(findings, for_terminal, "message"))


def page_message(findings: pl.DataFrame, message: str = "message", *, is_on_add_data: bool = False) -> pl.Expr:
    """The words for a page. A finding without a stored remedy keeps those of the column `message`."""
    word = partial(for_page, page="this page") if is_on_add_data else for_page
    return _worded(findings, word, message)


def _worded(findings: pl.DataFrame, word: Callable[[Remedy], str], message: str) -> pl.Expr:
    texts = {stored: " ".join(map(word, from_json(stored))) for stored in findings["remedy"].drop_nulls().unique()}
    if not texts:
        return pl.col(message)
    remedy = pl.col("remedy").replace_strict(texts, default=None, return_dtype=pl.String)
    return pl.coalesce(pl.col("cause") + " " + remedy, message)
