"""Gauge R&R: how much of the scatter in a study comes from measuring, and not from the pumps."""

import math
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from transforms.fields import name_key
from transforms.frames import Schema
from transforms.statistics.metrics import METRICS, PCT_METRICS, PEER_METRICS

c = pl.col
STUDY_METRICS = [name for name in PCT_METRICS if name not in PEER_METRICS]
# AIAG's MSA manual: up to 10 % of the tolerance is good, and over 30 % is unfit.
GOOD_PCT, UNFIT_PCT = 10, 30
# With fewer degrees of freedom, the true scatter may be over three times the one found (chi-square, 95 %).
_LEAST_FREEDOM = 4
_SIGNIFICANCE = 0.05
_SAME = "all tests"

# A row for each test of a study and each of STUDY_METRICS. `band_pct` is the width of its tolerance.
STUDY_VALUES: Schema = {
    "test_key": pl.Int64,
    **dict.fromkeys(("study", "metric", "test_id", "model_key", "serial", "rig", "operator", "grade"), pl.String),
    "tested_at": pl.Datetime("us"),
    **dict.fromkeys(("value", "band_pct"), pl.Float64),
}
GAUGE_STUDIES: Schema = {
    **dict.fromkeys(("study", "metric"), pl.String),
    **dict.fromkeys(("grr_sd_pct", "study_pct", "tolerance_pct"), pl.Float64),
    **dict.fromkeys(("repeatability_sd_pct", "reproducibility_sd_pct", "pump_sd_pct", "band_pct"), pl.Float64),
    **dict.fromkeys(("tests", "pumps"), pl.Int64),
    **dict.fromkeys(("varies", "rigs", "grade", "missing"), pl.String),
}


class Variances(NamedTuple):
    repeatability: float
    interaction: float
    appraiser: float  # a rig or an operator
    pump: float


def variances(values: np.ndarray) -> Variances:
    """Crossed, balanced ANOVA of values by pump, appraiser and repeat (AIAG, Measurement Systems Analysis).

    An interaction that is not significant is pooled with the error: E = D = (SS_PO + SS_E)/(df_PO + df_E).
    Otherwise E = MS_E and D = MS_PO. Then repeatability = E, interaction = (D − E)/r,
    appraiser = (MS_O − D)/(p·r) and pump = (MS_P − D)/(o·r), each at least 0.

    >>> variances(np.array([[[1.0, 2.0, 3.0]]])).repeatability
    1.0
    """
    from scipy.special import fdtri

    pumps, appraisers, repeats = values.shape
    cells = values.mean(axis=2) - values.mean()
    by_pump, by_appraiser = cells.mean(axis=1), cells.mean(axis=0)
    error_squares = float(values.var(axis=2).sum()) * repeats
    cross_squares = float(((cells - by_pump[:, None] - by_appraiser) ** 2).sum()) * repeats
    error_freedom, cross_freedom = pumps * appraisers * (repeats - 1), (pumps - 1) * (appraisers - 1)
    error = cross = (error_squares + cross_squares) / (error_freedom + cross_freedom)
    if cross_freedom:
        own_error, own_cross = error_squares / error_freedom, cross_squares / cross_freedom
        if own_cross > own_error * fdtri(cross_freedom, error_freedom, 1 - _SIGNIFICANCE):
            error, cross = own_error, own_cross

    def between(means: np.ndarray) -> float:
        if means.size == 1:
            return 0.0
        return max(float(means.var(ddof=1)) - cross * means.size / values.size, 0.0)

    return Variances(error, max(cross - error, 0.0) / repeats, between(by_appraiser), between(by_pump))


def with_one_spelling(values: pl.DataFrame) -> pl.DataFrame:
    """STUDY_VALUES in which names that differ only in case or spaces are one."""
    return values.with_columns(c(name).min().over(name_key(c(name))) for name in ("study", "serial", "operator"))


def gauge_studies(values: pl.DataFrame) -> pl.DataFrame:
    """From STUDY_VALUES. A study that cannot be worked out has no figures, and says what is `missing`."""
    rows = []
    for (study,), own in values.sort("study", "test_key").partition_by("study", as_dict=True).items():
        measured = own.drop_nulls("value")
        if measured.is_empty():
            missing = "No test has a deviation at the duty. Give the model a rating, and measure at its rated flow."
            rows.append({"study": study, "metric": STUDY_METRICS[0], "missing": missing} | _counts(own))
        for metric in STUDY_METRICS:
            tests = measured.filter(metric=metric)
            if tests.height:
                rows.append({"study": study, "metric": metric} | _counts(tests) | _figures(tests))
    return pl.DataFrame(rows, GAUGE_STUDIES)


def _counts(tests: pl.DataFrame) -> dict[str, Any]:
    return {
        "tests": tests["test_key"].n_unique(),
        "pumps": tests.n_unique(["model_key", "serial"]),
        "rigs": ", ".join(tests["rig"].drop_nulls().unique().sort()) or None,
        "grade": tests.sort("band_pct", nulls_last=True, maintain_order=True)["grade"][0],
    }


def _figures(tests: pl.DataFrame) -> dict[str, Any]:
    varied = [name for name in ("rig", "operator") if tests[name].drop_nulls().n_unique() > 1]
    # Operators who merely took turns on the rigs are part of each rig's own scatter.
    if len(varied) == 2 and _what_is_missing(tests, varied):
        varied = ["rig"]
    varies = " and ".join(varied) or None
    if missing := _what_is_missing(tests, varied):
        return {"varies": varies, "missing": missing}
    cells = _cells(tests, varied)
    appraisers = cells["appraiser"].n_unique()
    parts = variances(np.array(cells["value"].to_list()).reshape(cells.height // appraisers, appraisers, -1))
    grr = parts.repeatability + parts.interaction + parts.appraiser
    if math.sqrt(parts.repeatability) < 1e-6:
        return {"varies": varies, "missing": "The repeats are all the same. Use new readings, with more digits."}
    band_pct = tests.select(c("band_pct").filter(c("band_pct") > 0).min()).item()
    has_several_pumps = cells.height > appraisers
    return {
        "varies": varies,
        "grr_sd_pct": math.sqrt(grr),
        "repeatability_sd_pct": math.sqrt(parts.repeatability),
        "reproducibility_sd_pct": math.sqrt(parts.interaction + parts.appraiser) if varied else None,
        "pump_sd_pct": math.sqrt(parts.pump) if has_several_pumps else None,
        "study_pct": 100 * math.sqrt(grr / (grr + parts.pump)) if has_several_pumps else None,
        "band_pct": band_pct,
        "tolerance_pct": 600 * math.sqrt(grr) / band_pct if band_pct else None,
    }


def _cells(tests: pl.DataFrame, varied: list[str]) -> pl.DataFrame:
    """The values of each pump with each appraiser, also where there are none."""
    appraiser = pl.lit(_SAME)
    if varied:
        appraiser = pl.concat_str([pl.lit(f"{name} ") + c(name) for name in varied], separator=" and ")
    tests = tests.with_columns(appraiser=appraiser)
    cell = ["model_key", "serial", "appraiser"]
    return (
        tests.select("model_key", "serial")
        .unique()
        .join(tests.select("appraiser").unique(), how="cross")
        .join(tests.group_by(cell).agg("value"), on=cell, how="left", nulls_equal=True)
        .with_columns(count=c("value").list.len().fill_null(0))
        .sort(cell)
    )


def _what_is_missing(tests: pl.DataFrame, varied: list[str]) -> str | None:
    for name in ("serial", *varied):
        unnamed = tests.filter(c(name).is_null())
        if unnamed.height:
            return f"Test {unnamed['test_id'][0]} names no {name}. Add it to the file."
    cells = _cells(tests, varied)
    repeats = max(cells.select(c("count").max()).item(), 2, 1 + math.ceil(_LEAST_FREEDOM / cells.height))
    short = cells.filter(c("count") < repeats)
    if short.is_empty():
        return None
    gaps = []
    for serial, appraiser, count in short.select("serial", "appraiser", "count").head(5).iter_rows():
        gaps.append(f"{repeats - count} of pump {serial}" + (f" with {appraiser}" if varied else ""))
    if short.height > len(gaps):
        gaps.append(f"and {short.height - len(gaps)} more such gaps")
    each = f" with each {' and '.join(varied)}" if varied else ""
    noun = METRICS[tests["metric"][0]].noun
    return f"Each pump needs {repeats} tests of {noun}{each}. Missing: {'; '.join(gaps)}."
