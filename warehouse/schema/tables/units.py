"""Tables of units and batches."""

import polars as pl

from warehouse.schema.tables import Table, typed

_TIME = pl.Datetime("us")
# What names a batch. Steps hand on frames of this, to say which batches have changed.
BATCH_NAME = typed(pl.String, "model_key batch")

# One row for each current or voided test. `batch` and the verdicts are its unit's.
UNIT_TESTS = Table(
    "unit_tests",
    {
        "test_key": pl.Int64,
        **BATCH_NAME,
        **typed(pl.String, "serial_key first_verdict final_verdict"),
        "tested_at": _TIME,
        "is_lead": pl.Boolean,  # stands for its unit
        "is_measured": pl.Boolean,  # gives the unit's figures for its kind of test
        "is_retest": pl.Boolean,
        "is_last": pl.Boolean,  # the unit's last decided test of its kind
        "is_void": pl.Boolean,
        "unit_key": pl.Int64,  # the test_key of the lead
        "place": pl.Int64,  # among its unit's tests, in time
        "batch_key": pl.String,  # the batch as written, folded; null if the unit names none
        "batch_as_written": pl.String,
    },
)

BATCHES = Table(
    "batches",
    {
        **typed(pl.String, "model batch"),
        "units": pl.Int64,
        **typed(pl.Float64, "first_pass_yield_pct final_yield_pct"),
        **typed(pl.Float64, "first_pass_yield_low_pct first_pass_yield_high_pct"),
        **typed(pl.Float64, "final_yield_low_pct final_yield_high_pct"),
        **typed(pl.Int64, "decided_units first_passes final_passes inconclusive_units unrated_units retests"),
        **typed(_TIME, "first_tested_at last_tested_at"),
        **typed(pl.Int64, "lot_size sample_size acceptance_number"),
        "lot_decision": pl.String,
        "lot_defective_max_pct": pl.Float64,
        **typed(pl.String, "family model_key"),
        "undecided_units": pl.Int64,  # need a retest
        "failed_units": pl.Int64,  # in the end
        "grouped_by": pl.String,  # batch, or for units that name none: day, or order in the files
    },
)

# The decision that stands on each batch, and the first test after a release that speaks against it.
BATCH_DECISIONS = Table(
    "batch_decisions",
    {**BATCH_NAME, "decision": pl.String, **typed(pl.Int64, "row_id run_id reopened_in_run"), "reopened_by": pl.String},
)

# Each decision about a pump or one of its tests. `is_standing` marks the scrap or concession that holds now.
UNIT_DECISIONS = Table(
    "unit_decisions", {**typed(pl.Int64, "unit_key row_id"), "decision": pl.String, "is_standing": pl.Boolean}
)

BATCH_METRICS = Table(
    "batch_metrics",
    {
        **BATCH_NAME,
        "metric": pl.String,
        "units": pl.Int64,
        **typed(pl.Float64, "mean std_dev minimum maximum"),
        **typed(pl.Int64, "rating_id other_rating_id"),  # differ if the rating changed within the batch
    },
)

BATCH_CRITERIA = Table(
    "batch_criteria",
    {
        **BATCH_NAME,
        "criterion": pl.String,
        **typed(pl.Int64, "units failures"),
        **typed(pl.Float64, "mean_margin_pct std_dev_margin_pct least_margin_pct"),
    },
)
