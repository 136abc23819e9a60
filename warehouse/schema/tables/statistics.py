"""Tables of the batch statistics."""

import polars as pl

from transforms.frames import Schema
from warehouse.schema.tables import Table


def _typed(dtype: pl.DataType | type[pl.DataType], names: str) -> Schema:
    return dict.fromkeys(names.split(), dtype)


_TIME = pl.Datetime("us")
_BATCH = _typed(pl.String, "model_key batch")

# One row for each test. `batch` and the verdicts are its unit's.
UNIT_TESTS = Table(
    "unit_tests",
    {
        "test_key": pl.Int64,
        **_BATCH,
        **_typed(pl.String, "serial_key first_verdict final_verdict"),
        "tested_at": _TIME,
        "is_lead": pl.Boolean,  # stands for its unit
        "is_measured": pl.Boolean,  # gives the unit's figures for its kind of test
        "is_retest": pl.Boolean,
    },
)

BATCHES = Table(
    "batches",
    {
        **_typed(pl.String, "model batch"),
        "units": pl.Int64,
        **_typed(pl.Float64, "first_pass_yield_pct final_yield_pct"),
        **_typed(pl.Float64, "first_pass_yield_low_pct first_pass_yield_high_pct"),
        **_typed(pl.Float64, "final_yield_low_pct final_yield_high_pct"),
        **_typed(pl.Int64, "decided_units first_passes final_passes inconclusive_units unrated_units retests"),
        **_typed(_TIME, "first_tested_at last_tested_at"),
        **_typed(pl.Int64, "lot_size sample_size acceptance_number"),
        "lot_decision": pl.String,
        "lot_defective_max_pct": pl.Float64,
        **_typed(pl.String, "family model_key"),
    },
)

BATCH_METRICS = Table(
    "batch_metrics",
    {
        **_BATCH,
        "metric": pl.String,
        "units": pl.Int64,
        **_typed(pl.Float64, "mean std_dev minimum maximum"),
        **_typed(pl.Int64, "rating_id other_rating_id"),  # differ if the rating changed within the batch
    },
)

BATCH_CRITERIA = Table(
    "batch_criteria",
    {
        **_BATCH,
        "criterion": pl.String,
        **_typed(pl.Int64, "units failures"),
        **_typed(pl.Float64, "mean_margin_pct std_dev_margin_pct least_margin_pct"),
    },
)

_SERIES = _typed(pl.String, "model metric")
_KEY = _typed(pl.String, "model_key")

SIGNALS = Table(
    "signals",
    {
        **_typed(pl.String, "model batch metric rule direction"),
        **_typed(pl.Float64, "value centre"),
        "cause": pl.String,
        "tested_at": _TIME,
        **_typed(pl.Int64, "change first_run_id"),
        **_KEY,
    },
)

CONTROL_LIMITS = Table(
    "control_limits",
    {
        **_SERIES,
        **_typed(pl.Int64, "first_batch_no last_batch_no"),
        **_typed(pl.Float64, "centre sigma_within sigma_between"),
        "estimator": pl.String,
        "centre_batches": pl.Int64,
        "centre_units": pl.Int64,
        **_KEY,
    },
)

CHANGES = Table(
    "changes",
    {
        "change": pl.Int64,
        **_SERIES,
        **_typed(pl.String, "direction shape first_batch last_batch"),
        **_typed(_TIME, "first_tested_at last_tested_at"),
        **_typed(pl.Int64, "batches first_batch_no last_batch_no units failed_units"),
        **_typed(pl.Float64, "size slope strength tolerance batches_left batches_left_low batches_left_high"),
        **_typed(pl.Boolean, "is_clear is_current"),
        **_typed(pl.String, "cause faulty_rig"),
        **_KEY,
        "compared": pl.String,  # all that its causes rest on, besides the tests in those batches
    },
)

CAUSES = Table(
    "causes",
    {
        **_typed(pl.Int64, "change rank"),
        **_typed(pl.String, "factor level verdict"),
        **_typed(pl.Float64, "explained_pct size rest_size"),
        **_typed(pl.Int64, "units other_units"),
    },
)

CAPABILITY = Table(
    "capability",
    {
        **_SERIES,
        **_typed(pl.String, "first_batch last_batch"),
        **_typed(pl.Int64, "batches units"),
        **_typed(pl.Float64, "lower_tolerance upper_tolerance mean sigma_within sigma_overall"),
        "estimator": pl.String,
        **{f"{name}{end}": pl.Float64 for name in ("cp", "cpk", "pp", "ppk") for end in ("", "_low", "_high")},
        **_typed(pl.Float64, "cpl cpu cpm"),
        **_KEY,
    },
)

STORIES = Table(
    "stories",
    {
        "rank": pl.Int64,
        **_typed(pl.String, "state headline detail cause model rig metric first_batch batch"),
        **_typed(_TIME, "since until"),
        **_typed(pl.Int64, "units failed_units"),
    },
)
