"""Tables of what arrived and what was read from it. Earlier versions stay in them."""

import polars as pl

from transforms.core import judgement
from transforms.core.keys import RECORD_KEYS
from transforms.fields import IDENTITY_FIELDS
from transforms.frames import Schema
from warehouse.schema.tables import Table, typed

# What the archive's journal holds of each version of a file: enough to read it again.
ARRIVAL: Schema = {
    "file_id": pl.Int64,
    "run_id": pl.Int64,
    "seen_at": pl.Datetime("us"),  # UTC
    "path": pl.String,
    "sha256": pl.String,
    "size_bytes": pl.Int64,
    "modified_ns": pl.Int64,
    "changed_ns": pl.Int64,
    "pack": pl.String,
    # Set for a file that is not for the readers: ignored by name, too large, or a zip.
    "preset_status": pl.String,
    "preset_reason": pl.String,
}

FILES = Table(
    "files",
    {
        **ARRIVAL,
        "read_with": pl.String,  # fingerprint of the profiles and settings that its reading depends on
        "headers": pl.String,  # JSON: the headers of its tables, which tell the profiles with `headings` that cover it
        "read_in_run": pl.Int64,
        "status": pl.String,
        "reason": pl.String,
        "page_reason": pl.String,  # its errors, as a page words them
        "test_count": pl.Int64,
        "error_count": pl.Int64,
        "is_latest": pl.Boolean,
    },
)

IDENTITY: Schema = {
    "test_key": pl.Int64,
    "file_id": pl.Int64,
    "source_file": pl.String,
    "sheet": pl.String,
    "source_row": pl.Int64,
    **{field.column: field.dtype for field in IDENTITY_FIELDS},
    "point_count": pl.Int64,
}

RECORDS = Table(
    "records",
    {
        **IDENTITY,
        **RECORD_KEYS,
        "readings_digest": pl.Int64,
        "new_in_run": pl.Int64,  # null for a record that took the place of one judged before
        "state": pl.String,
        "replaced_by": pl.Int64,
        "void_reason": pl.String,
        "last_verdict": pl.String,  # of a record that no longer counts
    },
)

# What could be read of the tests that an error keeps out, so that their batches do not look complete.
SET_ASIDE = Table(
    "set_aside",
    {
        **typed(pl.Int64, "file_id source_row"),
        **typed(pl.String, "test_id test_type serial model batch rig order_no"),
        **RECORD_KEYS,
        "tested_at": pl.Datetime("us"),
    },
)

# Gains a column for each field when a lab first uses it.
READINGS = Table("readings", {"test_key": pl.Int64, "point_no": pl.Int64, "source_row": pl.Int64})

ATTRIBUTES = Table("attributes", judgement.ATTRIBUTES)

_PER_ROW: Schema = {"test_key": pl.Int64, "source_row": pl.Int64}
FREE_READINGS = Table("free_readings", {**_PER_ROW, "name": pl.String, "unit": pl.String, "value": pl.Float64})
FLUCTUATIONS = Table("fluctuations", {**_PER_ROW, "field": pl.String, "samples": pl.Int64, "std_dev": pl.Float64})

FINDINGS = Table(
    "findings",
    {
        "file_id": pl.Int64,
        "test_id": pl.String,  # of a test that was set aside, and so has no key
        "sheet": pl.String,
        **judgement.FINDINGS,
        "stage": pl.String,  # read, sheets, history, judge, copies, units or decisions: who replaces it
        "suite": pl.String,  # of the expectation that found it
    },
)

FACTS = Table("facts", {"name": pl.String, "value": pl.String})
