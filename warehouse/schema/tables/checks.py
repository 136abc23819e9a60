"""What Great Expectations found in each run."""

import polars as pl

from warehouse.schema.tables import Table, typed

# One row for each expectation and each chunk of a run's data.
CHECK_RESULTS = Table(
    "check_results",
    {
        "run_id": pl.Int64,
        **typed(pl.String, "suite name description"),
        **typed(pl.Float64, "low high"),
        **typed(pl.Int64, "checked at_fault"),
        "example": pl.Float64,
    },
)
