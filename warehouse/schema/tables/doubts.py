"""What the doubt of a test rests on, and the conditions by which statistics honour it."""

import polars as pl

from transforms.frames import Schema
from transforms.judging.gauge_errors import GAUGE_COLUMNS
from transforms.statistics.doubt import RIG
from warehouse.schema.tables import Table, typed

# Columns of `tests`.
DOUBT_COLUMNS: Schema = {
    "doubt": pl.String,
    "copy_of": pl.Int64,  # the key of the test whose readings it repeats
    "run_key": pl.Float64,  # see `with_run_keys`
    **GAUGE_COLUMNS,
}

# SQL over `tests`. Only a production test without doubt gives a figure of its model.
HAS_NO_DOUBT = "(doubt IS NULL AND study IS NULL)"
# The charts also show the tests of a faulty rig, because its fault is found from them.
IS_ON_CHARTS = f"(doubt IS NULL OR doubt = '{RIG}')"
# SQL over `store.tests t`.
IS_ON_FAULTY_RIG = """EXISTS (
    FROM store.faulty_rigs f WHERE f.rig = t.rig AND t.tested_at BETWEEN f.since AND coalesce(f.until, 'infinity'))"""

# When each rig read wrong. `until` is null while that goes on.
FAULTY_RIGS = Table("faulty_rigs", {"rig": pl.String, **typed(pl.Datetime("us"), "since until")})
