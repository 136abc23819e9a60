"""From alarms to changes: when each began, how large it is, and where it is heading."""

import polars as pl

from transforms.frames import conform
from transforms.statistics.metrics import SERIES, YIELD
from transforms.statistics.schemas import FORECAST_CHANGES, FOUND_CHANGES, NUMBERED_ALARMS, WINDOWS

c = pl.col
# Alarms of one direction are one change unless more than this many quiet batches lie between them.
_QUIET_BATCHES = 3
_LOOK_BACK = 25  # batches before the first alarm; a slow drift takes about that long to show
# Twice the log of the likelihood ratio by which a ramp must beat a step.
_RAMP_EVIDENCE = 4.0
_LEAST_DRIFT_BATCHES = 5  # with fewer, a ramp and a step look alike
# A forecast needs a slope known to within half, and latest batches that have not fallen behind it.
_LEAST_SLOPE_SIGMAS, _LAG_SIGMAS = 4.0, 2.5
# A forecast reaches at most this many times as far ahead as the drift has lasted.
_FORECAST_REACH = 3
_CLEAR_SIGMAS = 5.0  # every stretch of every chart is tried, so three would often be chance
# Enough batches to compare, and few enough to hold one fault only.
_REFERENCE_BATCHES, _JUDGED_BATCHES = 15, 20
_IS_MOVED = c("direction").is_in(["high", "low"])
# The standard error of a sum of z-scores. The error of the centre is in every batch, so it does not average out.
_Z_SUM_ERROR = (c("batches") * (1 + (c("batches") - 1) * c("centre_error"))).sqrt()


def with_change_numbers(alarms: pl.DataFrame, chart: pl.DataFrame) -> pl.DataFrame:
    """From the ALARMS on a JOINT_CHART to NUMBERED_ALARMS. Alarms that belong together get the same `change`."""
    is_new = (
        (c("row").diff() > _QUIET_BATCHES + 1)
        | (c("phase") != c("phase").shift())
        | (c("direction") != c("direction").shift())
    )
    numbered = (
        alarms.with_columns(phase=chart["phase"].gather(alarms["row"]))
        .sort("phase", "direction", "row")
        .with_columns(change=is_new.fill_null(True).cum_sum().cast(pl.Int64))
    )
    return conform(numbered, NUMBERED_ALARMS)


def _rows(chart: pl.DataFrame, spans: pl.DataFrame, first: pl.Expr, last: pl.Expr, *wanted: str) -> pl.DataFrame:
    """Repeats each span for every row of the chart from `first` to `last`, and adds the wanted columns of that row."""
    rows = spans.with_columns(row=pl.int_ranges(first, last + 1)).explode("row").drop_nulls("row")
    return rows.hstack(chart.select(wanted)[rows["row"]])


def _onsets(chart: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """Tries every batch as the first of a step and of a ramp away from the centre; the likeliest wins.

    With weights w = 1/error², a step gains (Σ w·y)²/Σ w, and a ramp (Σ w·x·y)²/Σ w·x² (Hinkley, 1970).
    """
    rows = _rows(chart, spans, c("earliest"), c("end"), "mean", "centre", "centre_error", "std_error", "z")
    weight, miss = c("std_error") ** -2, c("mean") - c("centre")
    x = c("row") - c("end")
    # Summed from each row to the end, these give the fit of a change that begins at that row.
    sums = {
        "w": weight,
        "wx": weight * x,
        "wxx": weight * x**2,
        "wy": weight * miss,
        "wxy": weight * x * miss,
    }
    start = x - 1  # where the ramp leaves the centre
    ramp_y = c("wxy") - start * c("wy")
    ramp_w = c("wxx") - 2 * start * c("wx") + start**2 * c("w")
    is_in_last_three = c("row") > c("end") - 3
    fits = rows.with_columns(
        **{name: term.cum_sum(reverse=True).over("change") for name, term in {**sums, "z_sum": c("z")}.items()},
        late_w=(weight * is_in_last_three).sum().over("change"),
        late_x=(weight * x * is_in_last_three).sum().over("change"),
        late_y=(weight * miss * is_in_last_three).sum().over("change"),
        batches=1 - x,
    ).with_columns(slope=ramp_y / ramp_w)
    is_on_its_side = pl.when(c("direction") == "high").then(c("wy") > 0).otherwise(c("wy") < 0)
    can_drift = is_on_its_side & _IS_MOVED & (c("batches") >= _LEAST_DRIFT_BATCHES) & (c("metric") != YIELD)
    candidates = (
        fits.with_columns(
            is_drift=False,
            gain=pl.when(_IS_MOVED).then(is_on_its_side * c("wy") ** 2 / c("w")).otherwise(c("batches")),
        ),
        fits.filter(can_drift).with_columns(is_drift=True, gain=ramp_y**2 / ramp_w - _RAMP_EVIDENCE),
    )
    return (
        pl.concat(candidates)
        .sort("change", c("gain").round(6), "row")
        .unique("change", keep="last", maintain_order=True)
        .with_columns(
            onset="row",
            size=pl.when("is_drift").then(c("slope") * c("batches")).otherwise(c("wy") / c("w")),
            strength=pl.when(_IS_MOVED).then(c("z_sum").abs() / _Z_SUM_ERROR).otherwise("spread_z"),
            # The error of a line with a free intercept, since the start of the ramp is itself an estimate.
            slope_error=(c("wxx") - c("wx") ** 2 / c("w")) ** -0.5,
            lag=(c("slope") * (c("late_x") - start * c("late_w")) - c("late_y")) / c("late_w").sqrt(),
        )
    )


def find_changes(alarms: pl.DataFrame, chart: pl.DataFrame) -> pl.DataFrame:
    """FOUND_CHANGES: a row for each `change` of the NUMBERED_ALARMS on the JOINT_CHART."""
    spread_z = 3 * (c("spread") - c("spread_centre")) / (c("spread_upper_limit") - c("spread_centre"))
    # After a large change, EWMA and CUSUM still alarm on batches that are hardly off.
    is_substantial = ~_IS_MOVED | (c("z").abs() >= c("z").abs().median() / 2)
    alarmed = alarms.select("change", "row", "direction").unique(maintain_order=True)
    spans = (
        alarmed.hstack(chart[alarmed["row"]])
        .group_by("change", maintain_order=True)
        .agg(
            c(*SERIES, "direction", "phase", "sigma_within", "sigma_between").first(),
            first_alarm=c("row").first(),
            end=c("row").filter(is_substantial).last(),
            phase_start=(c("row") - c("phase_place")).first(),
            spread_z=(spread_z.sum() / pl.len().sqrt()).fill_nan(0.0),
        )
    )
    after_last = c("end").shift().over("phase", "direction") + 1
    look_back = pl.when(_IS_MOVED).then(_LOOK_BACK).otherwise(0)
    spans = spans.with_columns(earliest=pl.max_horizontal(c("first_alarm") - look_back, "phase_start", after_last))
    changes = _onsets(chart, spans)
    last = chart.select("batch", "batch_no", "tested_at")[changes["end"]]
    changes = changes.hstack(chart.select("grouped_by")[changes["end"]])
    phases = chart.group_by("phase").agg(c(SERIES).first(), phase_batches=pl.len())
    phases = phases.select("phase", "phase_batches", is_last_phase=c("phase") == c("phase").max().over(SERIES))
    changes = (
        with_first_batches(changes, chart)
        .hstack(last.select(pl.all().name.prefix("last_")))
        .join(phases, on="phase", maintain_order="left")
        .with_columns(batches_since=c("phase_start") + c("phase_batches") - 1 - c("end"))
        .with_columns(
            is_current=c("is_last_phase") & (c("batches_since") < _QUIET_BATCHES),
            is_clear=c("strength") >= _CLEAR_SIGMAS,
            shape=pl.when(c("direction") == "wide")
            .then(pl.lit("scatter"))
            .when(c("direction") == "odd")
            .then(pl.lit("pattern"))
            .when("is_drift")
            .then(pl.lit("drift"))
            .when(c("batches") == 1)
            .then(pl.lit("one batch"))
            .otherwise(pl.lit("shift")),
            slope=pl.when("is_drift").then("slope"),
        )
    )
    return conform(changes, FOUND_CHANGES)


def with_first_batches(changes: pl.DataFrame, chart: pl.DataFrame) -> pl.DataFrame:
    """Names each change's `onset`. `rating_step_pct` is that of a new rating which came within two batches of it."""
    first = chart.select("batch", "batch_no", "tested_at")[changes["onset"]]
    rating_step = pl.when(c("onset") - c("phase_start") <= 2).then(chart["rating_step_pct"][changes["phase_start"]])
    return changes.with_columns(*first.select(pl.all().name.prefix("first_")), rating_step_pct=rating_step)


def with_forecasts(changes: pl.DataFrame, tolerances: pl.DataFrame) -> pl.DataFrame:
    """From DATED_CHANGES and TOLERANCES to FORECAST_CHANGES.

    A clear drift that has not levelled off gets the number of batches until its mean meets the tolerance: the room
    that is left, divided by the slope. The range comes from the slope ± 2 standard errors.
    """
    limit = pl.when(c("direction") == "high").then("upper_tolerance").otherwise("lower_tolerance")
    rate = c("slope").abs()
    room = ((limit - c("centre") - c("size")) * c("slope").sign()).clip(0)
    is_supported = (
        c("is_current")
        & (rate >= _LEAST_SLOPE_SIGMAS * c("slope_error"))
        & (c("lag") * c("slope").sign() < _LAG_SIGMAS)
        & (room / rate <= _FORECAST_REACH * c("batches"))
    )
    changes = changes.join(
        tolerances.select(*SERIES, "lower_tolerance", "upper_tolerance"),
        on=SERIES,
        how="left",
        maintain_order="left",
    ).with_columns(
        tolerance=pl.when(c("is_current") & _IS_MOVED).then(limit),
        batches_left=pl.when(is_supported).then(room / rate),
        batches_left_low=pl.when(is_supported).then(room / (rate + 2 * c("slope_error"))),
        batches_left_high=pl.when(is_supported).then(room / (rate - 2 * c("slope_error"))),
    )
    return conform(changes, FORECAST_CHANGES)


_WINDOW = (*SERIES, "batch", "centre")


def dating_windows(changes: pl.DataFrame, chart: pl.DataFrame) -> pl.DataFrame:
    """WINDOWS: the batches around the start of each clear move of a mean."""
    spans = changes.filter("is_clear", _IS_MOVED, c("metric") != YIELD)
    spans = spans.select("change", "onset", "end", "earliest")
    first = pl.max_horizontal(c("onset") - _LOOK_BACK, "earliest")
    rows = _rows(chart, spans, first, pl.min_horizontal("end", c("onset") + 2 * _JUDGED_BATCHES), *_WINDOW)
    return conform(rows, WINDOWS)


def comparison_windows(changes: pl.DataFrame, chart: pl.DataFrame) -> pl.DataFrame:
    """WINDOWS: the batches in which to look for each change's cause: its own latest, and some from before it."""
    spans = changes.select("change", "onset", "end", "phase_start")
    before = pl.max_horizontal(c("onset") - _REFERENCE_BATCHES, "phase_start"), c("onset") - 1
    after = pl.max_horizontal(c("end") - _JUDGED_BATCHES + 1, "onset"), c("end")
    rows = pl.concat(_rows(chart, spans, *span, *_WINDOW) for span in (before, after))
    return conform(rows, WINDOWS)
