"""What goes into the readers and what comes out."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import polars as pl

from pipelines.readers.parsing.corrections import Correction
from transforms.fields import IDENTITY_FIELDS
from transforms.findings import WORDS, findings_in
from transforms.frames import Schema


class Source(NamedTuple):
    file_id: int
    path: str  # as shown to users, with forward slashes; never opened
    data: bytes
    corrections: tuple[Correction, ...] = ()  # in the order of time


FILES: Schema = {
    "file_id": pl.Int64,
    "status": pl.String,  # loaded (something in it was read), quarantined or ignored
    "reason": pl.String,  # only for ignored files; for the others, the error findings are the reason
    "headers": pl.String,  # those that a profile's `headings` could match; from form_header.headers_to_json
}

TESTS: Schema = {
    "test_key": pl.Int64,  # 0, 1, 2… in the order of file_id, then of position in the file
    "file_id": pl.Int64,
    "sheet": pl.String,
    "source_row": pl.Int64,  # of its first reading
    # test_type is a registered kind's name; test_id is never null
    **{field.column: field.dtype for field in IDENTITY_FIELDS},
    "remedy": pl.String,  # for readings that look like no pump's; from transforms.remedies.to_json
}

ATTRIBUTES: Schema = {"test_key": pl.Int64, "name": pl.String, "value": pl.String}

FREE_READINGS: Schema = {
    "test_key": pl.Int64,
    "source_row": pl.Int64,
    "name": pl.String,
    "unit": pl.String,
    "value": pl.Float64,
}

# Standard deviation over a logger's plateau, in the stored unit of `field`, a reading column.
FLUCTUATIONS: Schema = {
    "test_key": pl.Int64,
    "source_row": pl.Int64,
    "field": pl.String,
    "samples": pl.Int64,
    "std_dev": pl.Float64,
}

FINDINGS: Schema = {
    "file_id": pl.Int64,
    "test_key": pl.Int64,  # null for a finding on the file, or on a test that was set aside
    "test_id": pl.String,
    "sheet": pl.String,
    "source_row": pl.Int64,
    "severity": pl.String,  # error (the test, sheet row or file was left out), warning or info
    "code": pl.String,
    **WORDS,
}
findings_of = partial(findings_in, FINDINGS)


@dataclass(frozen=True)
class Readout:
    files: pl.DataFrame
    tests: pl.DataFrame
    # test_key, source_row and the `Field.column` of each numeric field present, finite and in its stored
    # unit; sorted by test_key, then position. Values above the table are repeated on every row.
    readings: pl.DataFrame
    attributes: pl.DataFrame  # names in snake case
    free_readings: pl.DataFrame
    fluctuations: pl.DataFrame
    sheets: dict[str, pl.DataFrame]  # by SheetKind.name, in SheetKind.schema
    findings: pl.DataFrame
    set_aside: pl.DataFrame  # TESTS, of those that an error keeps out of `tests`; test_type may be null
