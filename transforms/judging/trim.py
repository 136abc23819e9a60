"""The diameter to cut an impeller to, for a test that fails by too much head.

The readings are scaled to a row of smaller diameters, and each is judged like a test of its own. So the advice holds
for any standard and every duty point, and a short test proves no more after the cut than it did before.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from transforms.core.judgement import CRITERIA, RESULTS, Evidence, Judgement
from transforms.frames import Schema, conform, stack
from transforms.kinds import Kind
from transforms.physics.trimming import LEAST_TRIM_PCT, PLAIN_EXPONENTS, TRIM_LAWS, trim_scales
from transforms.sweeps.bounds import IS_STEEP_PUMP

c = pl.col
# The key under which the sheets may hold TRIM_LAWS. Without them, the plain rule is used.
LAWS = "trim_laws"
# The diameters are null where there is an obstacle. All is null for a test that does not fail by too much head.
TRIM_COLUMNS: Schema = {
    **dict.fromkeys(("trim_from_mm", "trim_to_mm", "trim_least_mm", "trim_most_mm"), pl.Float64),
    "trim_duty_mm": pl.Float64,  # with which the curve goes through the guarantee point itself
    **dict.fromkeys(("trim_flow_exponent", "trim_head_exponent"), pl.Float64),
    "trim_obstacle": pl.String,
}
TRIMS: Schema = {"test_key": pl.Int64, **TRIM_COLUMNS}
# The values of `trim_obstacle`.
MARGINAL, WILD_READING, IN_DOUBT = "marginal", "wild reading", "in doubt"
NO_DIAMETER, NOT_RADIAL = "no diameter", "not radial"
TOO_DEEP, STILL_FAILS, TOO_FEW_READINGS = "too deep", "still fails", "too few readings"

# The narrowest grade passes over about 2.5 % of the diameter, so several steps fall inside it.
_STEP_PCT = 0.5
# Real cuts lose more head than the rule says, and cannot be undone. So the advice is high in the range that passes.
_SHARE_OF_RANGE = 0.75
_TESTS_AT_ONCE = 500  # each is judged 31 times, and this bounds the memory
_POWERS = ("power_kw", "input_kw", "water_power_kw")
_HAS_TOO_MUCH_HEAD = (c("outcome") == "fail") & (c("unit") == "m") & (c("value") > c("upper_limit"))


def advise_trims(
    kind: Kind, evidence: Evidence, duty_points: pl.DataFrame, judged: Judgement, wild: pl.DataFrame
) -> pl.DataFrame:
    """TRIMS of the tests that fail by too much head. `wild` are the readings that lie far off their curve."""
    too_high = judged.criteria.filter(_HAS_TOO_MUCH_HEAD)
    if kind.name != "centrifugal" or too_high.is_empty():
        return pl.DataFrame(schema=TRIMS)
    tests = _candidates(evidence, too_high, wild)
    workable = tests.filter(c("trim_obstacle").is_null())
    ranges = [
        _ranges(_judge_cuts(kind, evidence, duty_points, some), judged.criteria)
        for some in workable.iter_slices(_TESTS_AT_ONCE)
    ]
    return conform(tests, TRIMS).update(stack(ranges, TRIMS), on="test_key")


def withheld_in_doubt(trims: pl.DataFrame) -> pl.DataFrame:
    """For a doubt that shows only after judging, such as a rig that read wrong."""
    return conform(trims.select("test_key", "trim_from_mm", trim_obstacle=pl.lit(IN_DOUBT)), TRIMS)


def _candidates(evidence: Evidence, too_high: pl.DataFrame, wild: pl.DataFrame) -> pl.DataFrame:
    """Each test's diameter, its model's exponents and full diameter, and any obstacle that shows without a trial."""
    failures = too_high.group_by("test_key").agg(is_marginal=c("is_marginal").fill_null(False).all())
    laws = conform(evidence.sheets.get(LAWS, pl.DataFrame()), TRIM_LAWS)
    largest = evidence.sheets["ratings"].group_by("model_key").agg(full_mm=c("impeller_diameter_mm").max())
    obstacles = {
        MARGINAL: c("is_marginal"),
        WILD_READING: c("test_key").is_in(wild.filter(quantity="head_m")["test_key"].implode()),
        NOT_RADIAL: IS_STEEP_PUMP,
        NO_DIAMETER: ~(c("trim_from_mm") > 0).fill_null(False),
    }
    return (
        evidence.tests.select("test_key", "model_key", "pump_type", trim_from_mm="impeller_diameter_mm")
        .join(failures, on="test_key")
        .join(laws, on="model_key", how="left")
        .join(largest, on="model_key", how="left")
        .with_columns(c(name).fill_null(plain) for name, plain in PLAIN_EXPONENTS.items())
        .with_columns(
            c(*PLAIN_EXPONENTS).name.prefix("trim_"),
            smallest_mm=pl.max_horizontal("full_mm", "trim_from_mm") * LEAST_TRIM_PCT / 100,
            trim_obstacle=pl.coalesce(pl.when(applies).then(pl.lit(name)) for name, applies in obstacles.items()),
        )
        .sort("test_key")
    )


def _judge_cuts(kind: Kind, evidence: Evidence, duty_points: pl.DataFrame, tests: pl.DataFrame) -> pl.DataFrame:
    """The criteria of each test at each diameter `cut_mm`, with the `head_dev_pct` at its first duty point."""
    ratios = pl.DataFrame({"ratio": np.arange(LEAST_TRIM_PCT, 100 + _STEP_PCT / 2, _STEP_PCT) / 100})
    flow_scale, head_scale = trim_scales(c("cut_mm") / c("trim_from_mm"))
    cuts = (
        tests.join(ratios, how="cross")
        .with_columns(cut_mm=(c("ratio") * c("trim_from_mm")).clip(pl.min_horizontal("smallest_mm", "trim_from_mm")))
        .select("test_key", "cut_mm", flow_scale=flow_scale, head_scale=head_scale)
        .unique(["test_key", "cut_mm"])
        .join(duty_points.select("test_key", "duty_point"), on="test_key")
        .sort("test_key", "cut_mm", "duty_point")
        .with_columns(trial=pl.int_range(pl.len()))
    )

    def for_each_cut(rows: pl.DataFrame, *on: str) -> pl.DataFrame:
        joined = cuts.join(rows, on=["test_key", *on], maintain_order="left_right")
        return joined.with_columns(test_key="trial")

    # Current stays as measured. It would fall, but by how much depends on the motor.
    readings = for_each_cut(evidence.readings).with_columns(
        c("flow_m3h") * c("flow_scale"), c("head_m") * c("head_scale"), c(_POWERS) * c("flow_scale") * c("head_scale")
    )
    trials = replace(
        evidence,
        tests=for_each_cut(duty_points, "duty_point").select(duty_points.columns),
        readings=readings.select(evidence.readings.columns),
        attributes=for_each_cut(evidence.attributes).select(evidence.attributes.columns),
        free_readings=evidence.free_readings.clear(),
    )
    judged = kind.judge(trials)
    criteria = conform(judged.criteria, CRITERIA).select("criterion", "outcome", "margin_pct", trial="test_key")
    deviations = conform(judged.results, RESULTS).select("head_dev_pct", trial="test_key")
    is_first = c("duty_point") == 1
    return (
        cuts.join(criteria, on="trial")
        .join(deviations, on="trial", how="left")
        .with_columns(
            pl.when(is_first).then("head_dev_pct"),
            criterion=pl.when(is_first).then("criterion").otherwise(pl.format("{}_{}", "criterion", "duty_point")),
        )
    )


def _zero_of(name: str, step: int) -> pl.Expr:
    """The diameter at which a column is zero, on the line from each cut to the next larger (1) or smaller (-1)."""
    value, other, other_mm = c(name), c(name).shift(-step), c("cut_mm").shift(-step)
    return pl.when(value >= 0, other < 0).then(c("cut_mm") + (other_mm - c("cut_mm")) * value / (value - other))


def _ranges(cuts: pl.DataFrame, uncut: pl.DataFrame) -> pl.DataFrame:
    """The largest unbroken range of diameters that pass, the advice within it, or why there is none."""
    before = uncut.select(
        "test_key", "criterion", was_open=c("outcome") == "inconclusive", was_too_high=_HAS_TOO_MUCH_HEAD
    )
    # A criterion that the test leaves open, such as power that was not measured, is no reason not to cut.
    is_met = (c("outcome") == "pass") | (c("was_open") & (c("outcome") == "inconclusive"))
    trials = (
        cuts.join(before, on=["test_key", "criterion"])
        .group_by("test_key", "cut_mm")
        .agg(
            c("margin_pct").min(),
            c("head_dev_pct").max(),
            passes=is_met.all(),
            is_open=~is_met.all() & (c("outcome") != "fail").all(),
            is_too_high=(c("was_too_high") & (c("outcome") == "fail")).any(),
        )
        .sort("test_key", "cut_mm")
        .with_columns(run=c("passes").rle_id().over("test_key"))
    )
    in_range = c("passes") & (c("run") == c("run").filter("passes").max())
    obstacle = (
        pl.when(c("is_open").any())
        .then(pl.lit(TOO_FEW_READINGS))
        .when(c("is_too_high").all())
        .then(pl.lit(TOO_DEEP))
        .otherwise(pl.lit(STILL_FAILS))
    )
    least, most = c("trim_least_mm"), c("trim_most_mm")
    advised = least + _SHARE_OF_RANGE * (most - least)
    to_half_mm = (2 * advised).floor() / 2
    return (
        trials.group_by("test_key")
        .agg(
            trim_least_mm=pl.coalesce(_zero_of("margin_pct", -1), "cut_mm").filter(in_range).min(),
            trim_most_mm=pl.coalesce(_zero_of("margin_pct", 1), "cut_mm").filter(in_range).max(),
            trim_duty_mm=pl.when(c("passes").any()).then(_zero_of("head_dev_pct", -1).max()),
            trim_obstacle=pl.when(~c("passes").any()).then(obstacle),
        )
        .with_columns(trim_to_mm=pl.when(to_half_mm >= (least + most) / 2).then(to_half_mm).otherwise(advised.round(1)))
    )
