"""Tables of the control charts and what they found."""

import polars as pl

from warehouse.schema.tables import Table, typed

_TIME = pl.Datetime("us")
_SERIES = typed(pl.String, "model metric")
_KEY = typed(pl.String, "model_key")

SIGNALS = Table(
    "signals",
    {
        **typed(pl.String, "model batch metric rule direction"),
        **typed(pl.Float64, "value centre"),
        "cause": pl.String,
        "tested_at": _TIME,
        **typed(pl.Int64, "change first_run_id"),
        **_KEY,
    },
)

CONTROL_LIMITS = Table(
    "control_limits",
    {
        **_SERIES,
        **typed(pl.Int64, "first_batch_no last_batch_no"),
        **typed(pl.Float64, "centre sigma_within sigma_between"),
        "estimator": pl.String,
        "centre_batches": pl.Int64,
        "centre_units": pl.Int64,
        **_KEY,
        "is_provisional": pl.Boolean,
    },
)

CHANGES = Table(
    "changes",
    {
        "change": pl.Int64,
        **_SERIES,
        **typed(pl.String, "direction shape first_batch last_batch"),
        **typed(_TIME, "first_tested_at last_tested_at"),
        **typed(pl.Int64, "batches first_batch_no last_batch_no units failed_units"),
        **typed(pl.Float64, "size slope strength tolerance batches_left batches_left_low batches_left_high"),
        **typed(pl.Boolean, "is_clear is_current"),
        **typed(pl.String, "cause faulty_rig"),
        **_KEY,
        "began_at": _TIME,  # where the tests date it better than the batches
        "rating_step_pct": pl.Float64,
        "grouped_by": pl.String,
        "compared": pl.String,  # all that its causes rest on, besides the tests in those batches
        "part_of": pl.String,  # the headline of the story that it follows, and whose start it has
    },
)

CAUSES = Table(
    "causes",
    {
        **typed(pl.Int64, "change rank"),
        **typed(pl.String, "factor level verdict"),
        **typed(pl.Float64, "explained_pct size rest_size"),
        **typed(pl.Int64, "units other_units"),
        "slope": pl.Float64,  # of a number: what one of its `unit` more does to the metric
        "unit": pl.String,
    },
)

STANDING_DIFFERENCES = Table(
    "standing_differences",
    {
        **_SERIES,
        **typed(pl.String, "factor level rivals unit batch grouped_by"),
        "first_batch": pl.String,  # null if it was there from the start
        "first_batch_no": pl.Int64,
        **typed(pl.Float64, "size slope strength yield_cost_pct"),
        **typed(pl.Int64, "units decided_units failed_units other_units other_decided_units other_failed_units"),
        **typed(_TIME, "since until"),
        **_KEY,
        "has_rig_rival": pl.Boolean,  # a rig is among the `rivals`
    },
)

CAPABILITY = Table(
    "capability",
    {
        **_SERIES,
        **typed(pl.String, "first_batch last_batch"),
        **typed(pl.Int64, "batches units"),
        **typed(pl.Float64, "lower_tolerance upper_tolerance mean sigma_within sigma_overall"),
        "estimator": pl.String,
        **{f"{name}{end}": pl.Float64 for name in ("cp", "cpk", "pp", "ppk") for end in ("", "_low", "_high")},
        **typed(pl.Float64, "cpl cpu cpm"),
        **_KEY,
    },
)

STORIES = Table(
    "stories",
    {
        "rank": pl.Int64,
        **typed(pl.String, "state headline detail cause model rig metric first_batch batch"),
        **typed(_TIME, "since until"),
        **typed(pl.Int64, "units failed_units"),
        **typed(pl.String, "kind alarm"),  # such as change, rig or yield; and its name in a decision
        "baseline_batch": pl.String,  # where a new baseline would begin, if the change goes on
        "reopened_in_run": pl.Int64,
    },
)

# Passes that would be fails without their rig's error, and fails that it explains.
SUSPECT_TESTS = Table(
    "suspect_tests",
    {
        "test_key": pl.Int64,
        **typed(pl.String, "rig metric criterion reason"),
        **typed(pl.Float64, "rig_error_pct corrected_margin_pct"),
        "first_run_id": pl.Int64,
        "verdict": pl.String,  # null in a home from before fails could be suspect
    },
)
