"""Priming test of a self-priming pump (DRS 249, 5.4): stopwatch times, or a log of the discharge."""

import polars as pl

from transforms.core.criteria import against_limits
from transforms.core.judgement import Evidence, Judgement, findings_of
from transforms.core.series import drawn, figure
from transforms.fields.yes_no import is_yes
from transforms.frames import shown
from transforms.kinds import Kind, Need, Plot
from transforms.physics.hydraulics import DENSITY, measure_flow, pressure_head_m

c = pl.col
LEAST_LIFT_M = 3.0
# Discharge is steady once it stays this near the level of a log's last readings.
_STEADY_SHARE = 0.05
_LAST_READINGS = 3
# A pump that is still handling air shows a few kPa at its discharge.
_LEAST_STEADY_HEAD_M = 1.0

TIMES = Plot("Priming time", "Static lift", "m", "Priming time", "s")
LOG = Plot("Discharge after start", "Time since start", "s", "Share of final discharge", "%")


def measure(readings: pl.DataFrame) -> pl.DataFrame:
    return measure_flow(readings).with_columns(
        lift_m=pl.coalesce("static_lift_m", "suction_lift_m"),
        gauge_m=pl.coalesce(pressure_head_m(c("discharge_pressure_kpa"), DENSITY), "discharge_gauge_m"),
    )


def _logs(readings: pl.DataFrame) -> pl.DataFrame:
    """Logged readings in order of time, with `share` of the final discharge. Flow wins over the gauge."""
    has_flow = c("flow_m3h").is_not_null().any().over("test_key")
    return (
        readings.with_columns(
            signal=pl.when(has_flow).then("flow_m3h").otherwise("gauge_m"),
            floor=pl.when(has_flow).then(0.0).otherwise(_LEAST_STEADY_HEAD_M),
        )
        .drop_nulls(["elapsed_time_s", "signal"])
        .sort("test_key", "elapsed_time_s")
        .with_columns(final=c("signal").tail(_LAST_READINGS).median().over("test_key"))
        .with_columns(share=pl.when(c("final") > c("floor")).then(c("signal") / c("final")))
    )


def _logged_times(logs: pl.DataFrame) -> pl.DataFrame:
    """`time_s` to steady discharge; or `unprimed_s`, up to which the pump had certainly not primed."""
    is_steady = ((c("share") - 1).abs() <= _STEADY_SHARE).fill_null(False)
    # True where this reading and all later ones are steady.
    stays_steady = is_steady.cast(pl.Int8).cum_min(reverse=True) == 1
    elapsed_s = c("elapsed_time_s")
    rows = logs.group_by("test_key").agg(
        c("lift_m").min(),
        time_s=elapsed_s.filter(stays_steady).min(),
        steady_count=stays_steady.sum(),
        first_share=c("share").first(),
        unprimed_s=elapsed_s.filter(c("share").fill_null(0.0).cum_max() < 0.5).max(),
    )
    # A log that is level from its first reading shows a pump that was already primed, or a stuck gauge.
    has_primed = (c("steady_count") >= _LAST_READINGS) & (c("first_share") < 0.5)
    return rows.select("test_key", "lift_m", "unprimed_s", time_s=pl.when(has_primed).then("time_s"))


def _trials(readings: pl.DataFrame, logs: pl.DataFrame) -> pl.DataFrame:
    """One row for each start of the pump. A lab's own time wins over its log."""
    timed = readings.select("test_key", "lift_m", time_s="priming_time_s").drop_nulls("time_s")
    logged = _logged_times(logs).join(timed, on="test_key", how="anti")
    return pl.concat([timed, logged], how="diagonal")


def _summaries(evidence: Evidence, trials: pl.DataFrame) -> pl.DataFrame:
    """The slowest start of each test, and `flaw`: why it cannot show that the pump primes in time."""
    is_high = c("lift_m") >= LEAST_LIFT_M - 1e-9
    slowest = trials.group_by("test_key").agg(c("time_s", "unprimed_s", "lift_m").max(), has_high_lift=is_high.any())
    flaw = (
        pl.when(c("time_s").is_null())
        .then(pl.lit("The discharge does not rise from nothing to a steady level. Log from the start until it does."))
        .when(is_yes(c("foot_valve")))
        .then(pl.lit("A foot valve was fitted, which DRS 249 5.4.3 forbids. Repeat the test without it."))
        .when(c("foot_valve").is_not_null() & is_yes(c("foot_valve")).is_null())
        .then(pl.format('Foot valve "{}" is neither yes nor no. Correct the file.', "foot_valve"))
        .when(c("lift_m").is_null())
        .then(pl.lit("The static lift is not recorded; DRS 249 5.4.2 asks for 3 m or more. Add it to the file."))
        .when(~c("has_high_lift"))
        .then(
            pl.format(
                "The static lift of {} m is under the 3 m of DRS 249 5.4.2. Repeat the test at 3 m or more.",
                shown(c("lift_m")),
            )
        )
    )
    tests = evidence.tests.select("test_key", "foot_valve", "rated_priming_time_s")
    return tests.join(slowest, on="test_key", how="left").with_columns(flaw=flaw)


def _criteria(tests: pl.DataFrame) -> pl.DataFrame:
    """A pump that is too slow even in a flawed test has failed; only a test without a flaw can pass."""
    limit_s = c("rated_priming_time_s")
    value_s = pl.coalesce("time_s", pl.when(c("unprimed_s") > limit_s).then("unprimed_s"))
    rated = tests.drop_nulls("rated_priming_time_s")
    rows = against_limits(rated, "priming_time", "s", value=value_s, rated=limit_s, upper=limit_s)
    keeps_outcome = c("flaw").is_null() | (c("outcome") == "fail")
    return rows.with_columns(
        outcome=pl.when(keeps_outcome).then("outcome").otherwise(pl.lit("inconclusive")),
        margin_pct=pl.when(keeps_outcome).then("margin_pct"),
        note=pl.when(c("time_s").is_null() & c("value").is_not_null())
        .then(pl.lit("The pump had not primed by then."))
        .otherwise("flaw"),
    )


def judge(evidence: Evidence) -> Judgement:
    logs = _logs(evidence.readings)
    trials = _trials(evidence.readings, logs)
    tests = _summaries(evidence, trials)
    limits = trials.join(tests.select("test_key", "rated_priming_time_s"), on="test_key").join(
        pl.DataFrame({"offset_m": [-0.25, 0.25]}), how="cross"
    )
    series = [
        drawn(trials, TIMES, "Measured", "points", "lift_m", "time_s"),
        drawn(limits, TIMES, "Catalogue", "limit", c("lift_m") + c("offset_m"), "rated_priming_time_s"),
        drawn(logs, LOG, "Logged", "line", "elapsed_time_s", 100 * c("share")),
    ]
    return Judgement(
        points=evidence.readings,
        criteria=_criteria(tests),
        results=tests.select("test_key", judged_by=pl.when(c("rated_priming_time_s") > 0).then(pl.lit("DRS 249"))),
        figures=figure(tests, "Priming time", "time_s", "s", c("flaw")),
        series=pl.concat(series),
        findings=findings_of(tests.drop_nulls("flaw"), "warning", "priming_not_shown", c("flaw")),
    )


PRIMING = Kind(
    name="priming",
    label="Priming",
    needs=(
        Need(
            "priming time",
            (
                ("priming_time",),
                *(("elapsed_time", signal) for signal in ("flow", "discharge_pressure", "discharge_gauge")),
            ),
        ),
    ),
    measure=measure,
    judge=judge,
    spellings=("self priming",),
    telltale_fields=("priming_time",),
    plots=(TIMES, LOG),
    is_performance=False,
)
