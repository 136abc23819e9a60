"""The frames that the statistics take from other packages, and give to them.

A column whose name ends in `units` counts pumps. `unit` is a unit of measure.
"""

import polars as pl

from transforms.frames import Schema
from transforms.statistics.metrics import METRICS, SERIES


def _columns(dtype: pl.DataType | type[pl.DataType], *names: str) -> Schema:
    return dict.fromkeys(names, dtype)


_TIME = pl.Datetime("us")
_SERIES = _columns(pl.String, *SERIES)

# Control charts

BATCH_PLACE: Schema = {
    **_columns(pl.String, "model_key", "batch"),
    "batch_no": pl.Int64,  # the batch's place among its model's batches, in time
    "baseline_no": pl.UInt32,  # how many new baselines began up to this batch; null if the model has none
    "grouped_by": pl.String,  # "batch", or how pumps without a batch were grouped
    "tested_at": _TIME,  # of its first test
}
BATCH_ORDER: Schema = {
    **BATCH_PLACE,
    **_columns(pl.String, "model", "lot_decision"),
    **_columns(pl.Int64, "units", "decided_units", "failed_units"),
    "first_pass_yield_pct": pl.Float64,
}
# A row for each batch and metric. A batch that was judged by two ratings names both.
BATCH_SUMMARIES: Schema = {
    **BATCH_PLACE,
    "metric": pl.String,
    **_columns(pl.Int64, "units", "rating_id", "other_rating_id"),
    **_columns(pl.Float64, "mean", "std_dev", "minimum", "maximum"),
}
_ANY_CHART: Schema = {
    **BATCH_PLACE,
    "metric": pl.String,
    **_columns(pl.UInt32, "line", "phase"),  # see `with_phases`
    **_columns(pl.Int64, "line_place", "phase_place", "units"),
    **_columns(pl.Float64, "mean", "centre", "std_error", "lower_limit", "upper_limit", "z"),
    # How much the centre was estimated from, and whether that is still less than a full baseline.
    "centre_batches": pl.UInt32,
    "centre_units": pl.Int64,
    "is_provisional": pl.Boolean,
}
MEAN_CHART: Schema = {
    **_ANY_CHART,
    **_columns(pl.Float64, "std_dev", "minimum", "maximum", "rating_step_pct", "duty_step_pct"),
    **_columns(pl.Float64, "sigma_within", "sigma_between", "freedom_within"),
    "freedom_between": pl.UInt32,
    "estimator": pl.String,
    "is_individuals": pl.Boolean,  # the batches are too small to show a scatter of their own
    "centre_error": pl.Float64,  # the share of the variance of z that comes from the estimate of the centre
    **_columns(pl.Float64, "spread", "spread_centre", "spread_lower_limit", "spread_upper_limit"),
}
YIELD_CHART: Schema = {**_ANY_CHART, **_columns(pl.Float64, "overdispersion", "expected")}
# Means and yields in one frame. A `row` in any schema below is a position in this frame.
JOINT_CHART: Schema = {
    name: MEAN_CHART[name]
    for name in (
        *SERIES,
        *("batch", "batch_no", "grouped_by", "tested_at", "phase", "phase_place", "mean", "centre", "std_error", "z"),
        *("centre_error", "sigma_within", "sigma_between", "spread", "spread_centre", "spread_upper_limit"),
        "rating_step_pct",
    )
}
TOLERANCES: Schema = {**_SERIES, **_columns(pl.Float64, "target", "lower_tolerance", "upper_tolerance")}
CAPABILITY_INDICES: Schema = {
    **TOLERANCES,
    **_columns(pl.String, "first_batch", "last_batch", "estimator"),
    **_columns(pl.Int64, "batches", "units"),
    "is_individuals": pl.Boolean,
    **_columns(pl.Float64, "mean", "sigma_within", "sigma_overall", "cpm"),
    **{f"{index}{end}": pl.Float64 for index in ("cp", "cpk", "pp", "ppk") for end in ("", "_low", "_high")},
    **_columns(pl.Float64, "cpl", "cpu", "ppl", "ppu"),
}
ALARMS: Schema = {"row": pl.Int64, "rule": pl.String, "direction": pl.String}  # high, low, wide or odd
NUMBERED_ALARMS: Schema = {**ALARMS, "change": pl.Int64}

# Changes. Each stage adds columns to those of the stage before it.

FOUND_CHANGES: Schema = {
    "change": pl.Int64,
    **_SERIES,
    **_columns(pl.String, "direction", "shape", "grouped_by", "first_batch", "last_batch"),
    # Rows: the first of its phase, the earliest at which it could have begun, its first and its last.
    **_columns(pl.Int64, "phase_start", "earliest", "onset", "end"),
    **_columns(pl.Int64, "batches", "batches_since", "first_batch_no", "last_batch_no"),
    **_columns(_TIME, "first_tested_at", "last_tested_at"),
    **_columns(pl.Float64, "centre", "sigma_within", "sigma_between", "rating_step_pct"),
    **_columns(pl.Float64, "size", "slope", "slope_error"),
    "strength": pl.Float64,  # in standard errors
    "lag": pl.Float64,  # standard errors by which the latest batches lie below the line of the drift
    **_columns(pl.Boolean, "is_drift", "is_clear", "is_current"),
}
DATED_CHANGES: Schema = {
    **FOUND_CHANGES,
    "began_at": _TIME,  # null unless the tests date it better than the batches do
    **_columns(pl.Int64, "earlier_units", "earlier_failures"),  # in its batches, but before `began_at`
}
FORECAST_CHANGES: Schema = {
    **DATED_CHANGES,
    **_columns(pl.Float64, "tolerance", "batches_left", "batches_left_low", "batches_left_high"),
}
EXPLAINED_CHANGES: Schema = {
    **FORECAST_CHANGES,
    "model": pl.String,
    **_columns(pl.Int64, "units", "decided_units", "failed_units"),
    "is_models_own": pl.Boolean,  # partly measured on a faulty rig, but that does not explain it
    "compared": pl.String,  # all that its causes depend on; null if they cannot be kept for the next run
}
# The batches whose tests are read for each change.
WINDOWS: Schema = {"change": pl.Int64, "row": pl.Int64, **_SERIES, "batch": pl.String, "centre": pl.Float64}
WINDOW_TESTS: Schema = {
    **_columns(pl.Int64, "change", "row", "test_key"),
    **_columns(pl.String, "metric", "rig"),
    "tested_at": _TIME,
    "has_failed": pl.Boolean,
    **_columns(pl.String, "odd_pump", "odd_symptom"),  # of an odd pump: its serial, and what is odd about it
    "miss": pl.Float64,  # its value minus the chart's centre
}

# Causes

# What tests record. A `study` column beside these says which tests are compared: a change, or a model's key.
LABELS: Schema = {
    "test_key": pl.Int64,
    **_columns(pl.String, "factor", "level", "level_key"),  # such as supplier, "Acme" and "acme"
    "number": pl.Float64,
    "unit": pl.String,
}
# How each pump was built and tested.
SETUPS: Schema = {
    **_columns(pl.Int64, "test_key", "points"),
    **_columns(pl.Float64, "stages", "impeller_mm", "speed_rpm"),
    "off_duty": pl.Float64,  # of its nearest reading, as a share of rated flow
}
RANKED_CAUSES: Schema = {
    **_columns(pl.Int64, "change", "rank"),
    **_columns(pl.String, "factor", "level"),
    "support": pl.String,  # one of `causes.SUPPORTS`; the view `causes` calls it verdict
    **_columns(pl.Float64, "explained_pct", "size", "rest_size", "slope"),
    **_columns(pl.Int64, "units", "other_units"),
    "unit": pl.String,
}
FINAL_CAUSES: Schema = {**RANKED_CAUSES, "is_inferred": pl.Boolean}  # from a standing difference
BLAMES: Schema = {"change": pl.Int64, "cause": pl.String, "faulty_rig": pl.String}
# A row for each recent test and `limit`: the room that its result has, in per cent of rated.
MARGINS: Schema = {**_columns(pl.String, "model_key", "limit"), "margin_pct": pl.Float64}
# A row is a signal of a `change`, a suspect pass on a `rig`, or a model's last failure in one run.
EVIDENCE: Schema = {
    **_columns(pl.Int64, "change", "run_id"),
    **_columns(pl.String, "rig", "model_key"),
    "tested_at": _TIME,
}

# Standing differences and rigs

RECENT_TESTS: Schema = {
    **_columns(pl.Int64, "test_key", "batch_no", "rating_id"),
    "age": pl.Int64,  # in batches; 0 in its model's latest
    **_columns(pl.String, "model_key", "batch", "grouped_by", "rig"),
    "tested_at": _TIME,
    "has_failed": pl.Boolean,
    **_columns(pl.Float64, *METRICS),
}
DIFFERENCES: Schema = {
    **_SERIES,
    **_columns(pl.String, "model", "factor", "level", "rivals", "unit", "batch", "grouped_by"),
    "has_rig_rival": pl.Boolean,  # a rig is among the `rivals`
    "first_batch": pl.String,  # null if it was there from the start
    "first_batch_no": pl.Int64,
    **_columns(pl.Float64, "size", "slope", "strength", "yield_cost_pct"),
    **_columns(pl.Int64, "units", "decided_units", "failed_units"),
    **_columns(pl.Int64, "other_units", "other_decided_units", "other_failed_units"),
    **_columns(_TIME, "since", "until"),
}
# A row for each metric, model, batch, rig and day.
RIG_CELLS: Schema = {
    **_SERIES,
    "rig": pl.String,
    **_columns(_TIME, "tested_at", "first_at", "last_at"),  # the day, and its first and last test
    "units": pl.Int64,
    **_columns(pl.Float64, "miss", "sigma_within", "sigma_between", "centre_variance"),
}
# The tests of a fault's models and time, on any rig.
TESTS_AROUND_FAULT: Schema = {
    **_columns(pl.Int64, "test_key", "rating_id", "batch_no"),
    **_columns(pl.String, "model_key", "rig"),
    "is_own": pl.Boolean,  # tested on the suspected rig
    "value": pl.Float64,
}
RIG_ERRORS: Schema = {
    **_columns(pl.String, "rig", "metric", "base_criterion"),
    **_columns(_TIME, "since", "until"),
    "rig_error_pct": pl.Float64,
    "rig_error_reach_pct": pl.Float64,  # how much larger the error may be
    "headline": pl.String,
}
# The columns of RIG_ERRORS are null for a criterion that no error affects.
CRITERIA_ON_FAULTY_RIGS: Schema = {
    **RIG_ERRORS,
    **_columns(pl.Int64, "test_key", "duty_point"),
    **_columns(pl.String, "criterion", "unit", "outcome", "verdict"),
    **_columns(pl.Float64, "value", "lower_limit", "upper_limit"),
    **_columns(pl.Float64, "pct_of_rated", "margin_pct", "rounding_pct", "head_dev_pct"),
}
SUSPECTS: Schema = {
    "test_key": pl.Int64,
    **_columns(pl.String, "rig", "metric", "criterion", "reason", "verdict"),
    **_columns(pl.Float64, "rig_error_pct", "corrected_margin_pct"),
}
RIG_MEANS: Schema = {
    **_columns(pl.String, "model", "rig"),
    "units": pl.Int64,
    **_columns(pl.Float64, "mean", "std_dev"),
}
RIG_DIFFERENCES: Schema = {
    **RIG_MEANS,
    "other_units": pl.Int64,
    **_columns(pl.Float64, "mean_low", "mean_high", "difference"),
    "difference_reach": pl.Float64,  # half the width of the difference's interval
}

# Peers

TEST_BUILDS: Schema = {
    "test_key": pl.Int64,
    **_columns(pl.String, "model_key", "power_basis"),
    **_columns(pl.Float64, "speed_rpm", "impeller_mm", "stages"),
}
PEER_POINTS: Schema = {"test_key": pl.Int64, **_columns(pl.Float64, "flow_m3h", "head_m", "power_kw")}
PEER_RESULTS: Schema = {
    **_columns(pl.Float64, "peer_head_dev_pct", "peer_efficiency_dev_pct"),
    "is_odd": pl.Boolean,
    "is_other_build": pl.Boolean,  # head and power are both far off, by one factor
    "odd_reason": pl.String,
    "peer_state": pl.String,  # compared, or why not; null until the test has been looked at
    "odd_symptom": pl.String,  # `odd_reason` without its advice, for use inside a sentence
}
SCATTERS: Schema = {"model_key": pl.String, **_columns(pl.Float64, "head_scatter_pct", "efficiency_scatter_pct")}
TOLERANCE_BAND: Schema = _columns(pl.Float64, "x", "low", "high")
