"""Whether a later pass was held to at least the guarantee that the pump had failed."""

import math
from collections import defaultdict
from collections.abc import Mapping

import polars as pl

from transforms.core.rules import Rules
from transforms.fields import MAXIMA
from transforms.standards.grades import with_tolerances
from transforms.standards.is12225_casing import CASING_CRITERIA

c = pl.col
# What a test was held to: for each name, the range that it allows. Some names only have to be there.
Terms = Mapping[tuple[object, ...], tuple[float, float]]
_ANYTHING = (-math.inf, math.inf)
# One figure, written in other units or rounded to three digits, differs by up to this share.
_ROUNDING = 0.002
# Columns of the guarantees and their tolerances, by the way in which they get stricter.
_EXACT = ("rated_flow_m3h", "rated_head_m", "rated_dlwl_m", "rated_shut_off_head_m", "rated_speed_rpm")
_AT_MOST = (
    *("rated_power_kw", "rated_motor_input_kw", "max_current_a", "rated_npshr_m"),
    *("flow_high_pct", "head_high_pct", "power_high_pct"),
    *(limit.column for limit in MAXIMA),
)
_AT_LEAST = (
    *("rated_efficiency_pct", "rated_overall_efficiency_pct", "rated_head_rise_pct", "max_discharge_pressure_kpa"),
    *("flow_low_pct", "head_low_pct", "efficiency_low_pct"),
)


def terms_of_tests(guarantees: pl.DataFrame, criteria: pl.DataFrame, rules: Rules) -> dict[int, Terms]:
    """By test_key. From GUARANTEES with the tests' `judged_by`, and from their CRITERIA.

    A failed test asks for the criteria that it failed, and a pass offers all that it passed. So a retest that
    measured no power does not answer a failure on power.
    """
    terms: dict[int, dict[tuple[object, ...], tuple[float, float]]] = defaultdict(dict)
    for row in with_tolerances(guarantees, rules).iter_rows(named=True):
        own, point = terms[row["test_key"]], row["duty_point"]
        own["standard", row["judged_by"]] = _ANYTHING
        own.update({(name, point): (row[name], row[name]) for name in _EXACT if row[name] is not None})
        own.update({(name, point): (-math.inf, row[name]) for name in _AT_MOST if row[name] is not None})
        own.update({(name, point): (row[name], math.inf) for name in _AT_LEAST if row[name] is not None})
    has_failed = c("outcome") == "fail"
    deciding = criteria.filter(has_failed | ~has_failed.any().over("test_key"))
    for test_key, criterion in deciding.select("test_key", "criterion").iter_rows():
        terms[test_key]["criterion", criterion] = _ANYTHING
    # A casing that failed asks for the pressure that it had to hold, and one that passed offers what it held.
    casing_failed = (has_failed & c("criterion").is_in(CASING_CRITERIA)).any().over("test_key")
    pressures = (
        criteria.with_columns(
            kpa=pl.when(casing_failed).then("lower_limit").when(~has_failed.any().over("test_key")).then("value")
        )
        .filter(criterion="casing_pressure")
        .drop_nulls("kpa")
    )
    for test_key, kpa in pressures.select("test_key", "kpa").iter_rows():
        terms[test_key][("casing pressure",)] = (kpa, math.inf)
    return dict(terms)


def is_as_strict(terms: Terms, failed_terms: Terms) -> bool:
    """Whether `terms` has each of the failed terms, with the same range or a narrower one.

    >>> grade_1b, grade_2b = {("head",): (-3, 3)}, {("head",): (-5, 5)}
    >>> is_as_strict(grade_1b, grade_2b), is_as_strict(grade_2b, grade_1b)
    (True, False)
    """
    for name, (failed_low, failed_high) in failed_terms.items():
        if name not in terms:
            return False
        low, high = terms[name]
        if low < failed_low - _ROUNDING * abs(failed_low) or high > failed_high + _ROUNDING * abs(failed_high):
            return False
    return True
