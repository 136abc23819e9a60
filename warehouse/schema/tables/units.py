"""Tables of units and batches."""

import polars as pl

from warehouse.schema.tables import Table, typed

_TIME = pl.Datetime("us")
_BATCH = typed(pl.String, "model_key batch")

# One row for each test. `batch` and the verdicts are its unit's.
UNIT_TESTS = Table(
    "unit_tests",
    {
        "test_key": pl.Int64,
        **_BATCH,
        **typed(pl.String, "serial_key first_verdict final_verdict"),
        "tested_at": _TIME,
        "is_lead": pl.Boolean,  # stands for its unit
        "is_measured": pl.Boolean,  # gives the unit's figures for its kind of test
        "is_retest": pl.Boolean,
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
    },
)

BATCH_METRICS = Table(
    "batch_metrics",
    {
        **_BATCH,
        "metric": pl.String,
        "units": pl.Int64,
        **typed(pl.Float64, "mean std_dev minimum maximum"),
        **typed(pl.Int64, "rating_id other_rating_id"),  # differ if the rating changed within the batch
    },
)

BATCH_CRITERIA = Table(
    "batch_criteria",
    {
        **_BATCH,
        "criterion": pl.String,
        **typed(pl.Int64, "units failures"),
        **typed(pl.Float64, "mean_margin_pct std_dev_margin_pct least_margin_pct"),
    },
)
