"""Tables of units and batches."""

import polars as pl

from transforms.pumps.grouping import GROUPED
from transforms.pumps.statuses import STATUSES
from warehouse.schema.tables import Table, typed

_TIME = pl.Datetime("us")
# What names a batch. Steps hand on frames of this, to say which batches have changed.
BATCH_NAME = typed(pl.String, "model_key batch")

# One row for each current or voided test. `batch` and the status are its pump's.
UNIT_TESTS = Table(
    "unit_tests",
    {
        **GROUPED,
        "batch": pl.String,
        "is_in_order": pl.Boolean,  # it has no batch and no date, but the lab has said what orders it
        **STATUSES,
        # Two things that the status was worked out with, kept to notice when they change.
        "seen_suspect_reason": pl.String,
        "is_model_reusing_serials": pl.Boolean,
    },
)

# Tests that were set aside, and that no later version of their file has corrected.
UNREADABLE_TESTS = Table(
    "unreadable_tests",
    {
        **typed(pl.Int64, "test_key file_id source_row run_id"),
        **typed(pl.String, "test_id test_type serial model batch rig_key source_file"),
        **typed(pl.String, "model_key serial_key namesake_key batch_key"),
        "tested_at": _TIME,
        "lot": pl.String,  # the name of the stored batch that it belongs to
        "is_counted_from_one": pl.Boolean,
        "is_dismissed": pl.Boolean,
        "is_retested": pl.Boolean,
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
        "undecided_units": pl.Int64,  # need a retest or an answer
        "failed_units": pl.Int64,  # in the end
        "grouped_by": pl.String,  # batch, or for units that name none: day, stated order or file order
        **typed(pl.Int64, "suspect_units set_aside_tests"),
        # The latest doubt from outside the verdicts of its pumps: its run, and the cause of that pump's status.
        "doubt_run_id": pl.Int64,
        "doubt_cause": pl.String,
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
