"""What a gauge that was found off did to the verdicts since its calibration before."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from transforms.core.rules import Rules
from transforms.fields import FIELDS
from transforms.frames import Schema, conform, shown
from transforms.judging.all_kinds import Judged, Records, judge_records
from transforms.sheets.instruments import SAME_GAUGE, fields_read, tests_with_gauge_off

c = pl.col
# Columns of `tests`, null unless a gauge was found off after the test.
GAUGE_COLUMNS: Schema = {
    "is_gauge_beyond_accuracy": pl.Boolean,
    "verdict_without_gauge_error": pl.String,
    "gauge_doubt": pl.String,  # why its pass or fail cannot stand
}
UNKNOWN = "unknown"
_POWERS = ("power", "shaft_power", "motor_input")
# A test may record the gauge's reading under one of these, and each is in proportion to it.
_IN_PROPORTION = {
    "flow": ("collected_volume", "collected_mass", "meter_reading"),
    # Head is the difference of the two gauges, but for a little height and velocity.
    "head": ("differential_pressure", *(field for field, _, _ in SAME_GAUGE)),
    "power": _POWERS,
    "torque": ("shaft_power",),
    "shaft_power": ("torque",),
}
_OF_POWER = {*_POWERS, "torque", "current", "voltage", "power_factor"}
_OF_DUTY = {"flow", "head", "dlwl", "differential_pressure", *(field for field, _, _ in SAME_GAUGE)}
_SAME_MARGIN_PCT = 1e-9


def with_gauge_errors(judged: Judged, records: Records, sheets: Mapping[str, pl.DataFrame], rules: Rules) -> Judged:
    """Adds GAUGE_COLUMNS if a gauge was found off, by judging again without the errors.

    Nobody knows when each gauge went off, so a verdict must hold without each error alone, and without all of them.
    """
    errors = tests_with_gauge_off(judged.tests, sheets["instruments"])
    if errors.is_empty():
        return judged
    way = pl.when(c("found_error_pct") > 0).then(pl.lit("high")).otherwise(pl.lit("low"))
    errors = errors.sort("row_id", "test_key").with_columns(
        words=pl.format(
            "On rig {}, {} was found to read {} % too {}",
            "rig",
            pl.coalesce("instrument", "measures"),
            shown(c("found_error_pct").abs(), 3),
            way,
        )
    )
    trials = [_one_gauge(judged, records, own, sheets, rules) for own in errors.partition_by("row_id")]
    several = errors.filter(c("test_key").is_duplicated())
    if several.height:
        # Each calibration of one gauge has its own days, except for the day that two share.
        together = _judged_without(records, several, sheets, rules).tests.select("test_key", other="verdict")
        words = several.group_by("test_key").agg(c("words").str.join(". "))
        trials.append(together.join(words, on="test_key"))
    outcome = (
        pl.when(c("other") == UNKNOWN)
        .then(pl.lit("The readings of this test do not show what that did to its verdict"))
        .otherwise(pl.format("Without that error, the verdict of this test would be {}", "other"))
    )
    changed = (
        pl.concat(trials)
        .join(judged.tests.select("test_key", "verdict"), on="test_key", maintain_order="left")
        .filter(c("other") != c("verdict"), c("verdict").is_in(["pass", "fail"]))
        .unique("test_key", keep="first")
        .select("test_key", "other", gauge_doubt=pl.format("{}. {}. Test the pump again.", "words", outcome))
    )
    # An accuracy in per cent of full scale is at least as wide as the same figure in per cent of the reading.
    beyond = errors.group_by("test_key").agg(
        is_gauge_beyond_accuracy=(c("found_error_pct").abs() > c("accuracy_pct").fill_null(0.0)).any()
    )
    touched = beyond.join(changed, on="test_key", how="left")
    tests = judged.tests.join(touched, on="test_key", how="left", maintain_order="left")
    verdict = pl.when(c("is_gauge_beyond_accuracy").is_not_null()).then(pl.coalesce("other", "verdict"))
    return replace(judged, tests=tests.with_columns(verdict_without_gauge_error=verdict).drop("other"))


def _one_gauge(
    judged: Judged, records: Records, errors: pl.DataFrame, sheets: Mapping[str, pl.DataFrame], rules: Rules
) -> pl.DataFrame:
    """test_key, the `other` verdict and words. It is UNKNOWN where the gauge matters but moves no margin.

    That happens where a file gives only a head that was worked out from the gauge, for example.
    """
    again = _judged_without(records, errors, sheets, rules)
    fields = set(fields_read(errors["measures"][0], errors["instrument"][0]))
    criteria = judged.details.criteria.join(
        conform(again.details.criteria, {"test_key": pl.Int64, "criterion": pl.String, "margin_pct": pl.Float64}),
        on=["test_key", "criterion"],
    )
    if fields & _OF_POWER:
        criteria = criteria.filter(c("criterion").str.contains("power|efficiency|current"))
    elif fields and not fields & _OF_DUTY:
        criteria = criteria.clear()
    has_moved = (c("margin_pct") - c("margin_pct_right")).abs() > _SAME_MARGIN_PCT
    unmoved = criteria.group_by("test_key").agg(has_moved=has_moved.any()).filter(~c("has_moved"))["test_key"]
    other = pl.when(c("test_key").is_in(unmoved.implode())).then(pl.lit(UNKNOWN)).otherwise("verdict")
    return again.tests.select("test_key", other=other).join(errors.select("test_key", "words"), on="test_key")


def _judged_without(records: Records, errors: pl.DataFrame, sheets: Mapping[str, pl.DataFrame], rules: Rules) -> Judged:
    """A gauge that reads x % high shows 1 + x/100 times the true value."""
    records = records.only(errors["test_key"])
    readings = records.readings
    for own in errors.partition_by("row_id"):
        fields = set(fields_read(own["measures"][0], own["instrument"][0]))
        fields |= {other for field, other, _ in SAME_GAUGE if field in fields}
        fields |= {other for field in fields for other in _IN_PROPORTION.get(field, ())}
        columns = [FIELDS[name].column for name in fields if name in FIELDS and FIELDS[name].column in readings]
        is_misread = c("test_key").is_in(own["test_key"].implode())
        factor = pl.when(is_misread).then(1 + own["found_error_pct"][0] / 100).otherwise(1.0)
        readings = readings.with_columns(c(name) / factor for name in columns)
    return judge_records(replace(records, readings=readings), sheets, rules)
