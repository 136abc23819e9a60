"""Findings of one cause on many rows of a sheet, said once."""

from functools import partial

import polars as pl

from pipelines.readers.readout import FINDINGS
from transforms.findings import findings_in, remedy_column
from transforms.frames import Schema, conform
from transforms.remedies import CorrectCell

c = pl.col
_MOST_ALIKE = 2
# A message that quotes a cell differs from row to row. Its `subject` says what the cell holds, such as "flow".
_WITH_SUBJECT: Schema = {**FINDINGS, "subject": pl.String}
# Like `findings_of`, but keeps the rows' column `subject`.
findings_with_subject = partial(findings_in, _WITH_SUBJECT)


def fault_findings(faults: pl.DataFrame) -> pl.DataFrame:
    """An error for each fault of `conversion.convert`."""
    faults = faults.with_columns(subject="fault_subject")
    return findings_with_subject(faults, "error", c("fault_code"), c("fault"), c("fault_remedy"))


def said_once(findings: pl.DataFrame) -> pl.DataFrame:
    """Of many alike findings, keeps the first and counts the others.

    Findings of one sheet are alike if they share code, remedy and subject. Without a subject, the message must match.
    """
    alike = ("file_id", "sheet", "code", "remedy", pl.coalesce("subject", "message"))
    findings = conform(findings, _WITH_SUBJECT).with_columns(
        count=pl.len().over(alike), is_first=pl.int_range(pl.len()).over(alike) == 0
    )
    is_cell = c("remedy").eq_missing(remedy_column(CorrectCell()))  # the lab must find each of these cells
    is_many = (c("count") > _MOST_ALIKE) & ~is_cell
    more = pl.when(is_many).then(pl.format(" The same holds in {} more places.", c("count") - 1)).otherwise(pl.lit(""))
    return (
        findings.filter(~is_many | c("is_first")).with_columns(c("message") + more, c("cause") + more).select(*FINDINGS)
    )
