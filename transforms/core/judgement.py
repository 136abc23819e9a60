"""What a kind of test is given to judge, and the frames that it hands back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import polars as pl

from transforms.core.rules import Rules
from transforms.fields import MAXIMA
from transforms.findings import WORDS, findings_in
from transforms.frames import Schema, conform
from transforms.remedies import Remedy


def _floats(*names: str) -> Schema:
    return dict.fromkeys(names, pl.Float64)


ATTRIBUTES: Schema = {"test_key": pl.Int64, "name": pl.String, "value": pl.String}

POINTS: Schema = {
    "test_key": pl.Int64,
    "point_no": pl.Int64,
    "source_row": pl.Int64,
    **_floats("flow_m3h", "head_m", "dlwl_m", "power_kw", "efficiency_pct", "npsh_m"),
    **_floats("speed_rpm", "current_a"),
    **_floats("corrected_flow_m3h", "corrected_head_m", "corrected_dlwl_m"),
    **_floats("corrected_power_kw", "corrected_npsh_m"),
    "left_out": pl.String,  # why the reading is in no curve; null for one that counts
}

CURVES: Schema = {
    "test_key": pl.Int64,
    "quantity": pl.String,  # head_m, dlwl_m, power_kw, current_a or efficiency_pct
    "method": pl.String,  # polynomial, interpolation, or derived (efficiency, from head and power)
    "degree": pl.Int64,
    **_floats("c0", "c1", "c2", "c3", "c4"),  # ascending powers of corrected flow in m³/h
    **_floats("flow_min_m3h", "flow_max_m3h", "rmse", "density_kg_m3"),
}

READINGS_CLASH = "readings_clash"  # the code of a finding
CRITERIA: Schema = {
    "test_key": pl.Int64,
    "criterion": pl.String,
    **_floats("value", "lower_limit", "upper_limit"),
    "unit": pl.String,
    "outcome": pl.String,
    # Per cent of the rated value. A negative margin is outside the limit.
    **_floats("pct_of_rated", "margin_pct", "uncertainty_pct"),
    "rounding_pct": pl.Float64,  # how far outside the limit the standard's rounding still passes
    "tolerance_pct": pl.Float64,  # from the rated value to the limit; half the band between two
    "is_marginal": pl.Boolean,
    "is_pass_by_rounding": pl.Boolean,
    "at_flow_m3h": pl.Float64,
    "next_flow_m3h": pl.Float64,  # of an inconclusive criterion: the flow at which a reading would help most
    "note": pl.String,
    "duty_point": pl.Int64,  # the number of a further duty point, from 2; 1 or null for the first
}

RESULTS: Schema = {
    "test_key": pl.Int64,
    **_floats("head_dev_pct", "flow_dev_pct", "dlwl_dev_pct", "power_dev_pct"),
    **_floats("efficiency_dev_pct", "current_dev_pct", "catalogue_curve_dev_pct"),
    **_floats("bep_flow_m3h", "bep_head_m", "bep_efficiency_pct", "npsh3_m"),
    "reference_speed_rpm": pl.Float64,
    "correction": pl.String,  # frequency, speed, own speed (unrated) or none
    "power_basis": pl.String,  # shaft, or input: then efficiency is wire-to-water
    "assumptions": pl.String,
    "judged_by": pl.String,  # the standard
    # Per cent of rated head: what the distance from the readings to the duty adds to the uncertainty of the head there.
    "off_duty_uncertainty_pct": pl.Float64,
    "is_duty_only": pl.Boolean,  # a short test, which says nothing of the rest of the curve
}

# What a test was held to: a row for each duty point, after any scaling by stages.
GUARANTEES: Schema = {
    "test_key": pl.Int64,
    "duty_point": pl.Int64,  # from 1
    **_floats("rated_flow_m3h", "rated_head_m", "rated_dlwl_m", "rated_power_kw", "rated_motor_input_kw"),
    **_floats("rated_efficiency_pct", "rated_overall_efficiency_pct", "max_current_a", "rated_npshr_m"),
    **_floats("rated_shut_off_head_m", "rated_head_rise_pct", "rated_speed_rpm", "rated_frequency_hz"),
    **_floats("dlwl_min_m", "dlwl_max_m", "max_discharge_pressure_kpa"),
    **_floats(*(limit.column for limit in MAXIMA)),
    "grade": pl.String,
    "order_row_id": pl.Int64,  # of the order sheet
}

# Named numbers and chart series that only one kind of test has.
FIGURES: Schema = {
    "test_key": pl.Int64,
    "name": pl.String,
    **_floats("value", "std_error"),
    "unit": pl.String,
    "note": pl.String,
    **dict.fromkeys(("name_us", "note_us"), pl.String),  # words that hold figures, in US units
}
SERIES: Schema = {
    "test_key": pl.Int64,
    "plot": pl.String,
    "series": pl.String,
    "mark": pl.String,  # points, line, limit (a dashed line) or surface (z on a grid)
    **_floats("x", "y", "z"),
    "label": pl.String,
    "series_us": pl.String,
}

FINDINGS: Schema = {
    "test_key": pl.Int64,
    "source_row": pl.Int64,
    "severity": pl.String,  # error (set aside), warning or info
    "code": pl.String,
    **WORDS,
}

_PLACED_FINDINGS: Schema = {"file_id": pl.Int64, "sheet": pl.String, **FINDINGS}

SCHEMAS = {
    "points": POINTS,
    "curves": CURVES,
    "criteria": CRITERIA,
    "results": RESULTS,
    "figures": FIGURES,
    "series": SERIES,
    "findings": FINDINGS,
    "guarantees": GUARANTEES,
}
_EMPTY = {name: pl.DataFrame(schema=schema) for name, schema in SCHEMAS.items()}
_NO_FINDINGS = pl.DataFrame(schema=_PLACED_FINDINGS)


@dataclass(frozen=True)
class Evidence:
    """Many tests of one kind."""

    # test_key, the identity fields, model_key, rig_key, is_rated, and the ratings of the test's day
    tests: pl.DataFrame
    # test_key, point_no, source_row, every reading column, and what the kind's `measure` adds; in order
    readings: pl.DataFrame
    # test_key, source_row, name, unit, value: columns outside the registry, for kinds that take them
    free_readings: pl.DataFrame
    sheets: Mapping[str, pl.DataFrame]  # rows in force; those with a model or rig have model_key or rig_key
    rules: Rules
    # test_key, name, value
    attributes: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=ATTRIBUTES))

    def only(self, tests: pl.DataFrame) -> "Evidence":
        """The evidence of some of the tests, with whatever columns were added to them."""
        if tests.height == self.tests.height:
            return replace(self, tests=tests)
        is_kept = pl.col("test_key").is_in(tests["test_key"].implode())
        parts = {name: getattr(self, name).filter(is_kept) for name in ("readings", "free_readings", "attributes")}
        return replace(self, tests=tests, **parts)

    def named_in(self, rows: pl.DataFrame) -> "Evidence":
        """The evidence of the tests whose key is in these rows."""
        return self.only(self.tests.join(rows, on="test_key", how="semi", maintain_order="left"))


@dataclass(frozen=True)
class Judgement:
    """Frames may lack columns of their schema, and stay empty where a kind has nothing to say."""

    points: pl.DataFrame = field(default_factory=pl.DataFrame)
    curves: pl.DataFrame = field(default_factory=pl.DataFrame)
    criteria: pl.DataFrame = field(default_factory=pl.DataFrame)
    results: pl.DataFrame = field(default_factory=pl.DataFrame)
    figures: pl.DataFrame = field(default_factory=pl.DataFrame)
    series: pl.DataFrame = field(default_factory=pl.DataFrame)
    findings: pl.DataFrame = field(default_factory=pl.DataFrame)
    guarantees: pl.DataFrame = field(default_factory=pl.DataFrame)  # not a kind's to fill


def combined(judgements: Iterable[Judgement]) -> Judgement:
    """One judgement with the rows of all, each frame in its full schema."""
    parts = list(judgements)
    return Judgement(**{name: _stacked([getattr(part, name) for part in parts], name) for name in SCHEMAS})


def _stacked(frames: list[pl.DataFrame], name: str) -> pl.DataFrame:
    """Most frames come here several times, and need to be conformed only once."""
    empty = _EMPTY[name]
    filled = [each if each.schema == empty.schema else conform(each, empty.schema) for each in frames if each.height]
    return pl.concat(filled or [empty])


def findings_of(
    rows: pl.DataFrame, severity: str, code: str, message: pl.Expr | str, remedy: Remedy | pl.Expr | None = None
) -> pl.DataFrame:
    """One finding for each of the rows, keeping whatever columns say where it stands.

    With a `remedy`, the `message` gives only the cause.
    """
    return _NO_FINDINGS if rows.is_empty() else findings_in(_PLACED_FINDINGS, rows, severity, code, message, remedy)


remarks = findings_of  # kinds of test written for the first release call it so
