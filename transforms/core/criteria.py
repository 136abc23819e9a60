"""Comparing values with limits, and the verdict that follows."""

from dataclasses import replace

import polars as pl

from transforms.core.judgement import RESULTS, Judgement, combined
from transforms.fields.yes_no import has_passed
from transforms.frames import finite

c = pl.col
# Of the rated value. Keeps a result that is exactly on its limit from failing by floating-point error.
SLACK_PCT = 1e-9
DEVIATIONS = [name for name in RESULTS if name.endswith("_dev_pct")]
_NAMES = {
    "flow_head": "Flow and head",
    "dlwl": "Depth to low water level",
    "npsh3": "NPSH3",
    "rated_head": "Head at rated flow",
    "shut_off_head": "Head at shut-off",
    "overload_head": "Head at overload flow",
    "head_rise": "Head rise to shut-off",
    "total_head": "Total head",
    "power": "Power",
    "efficiency": "Efficiency",
    "current": "Current",
}
# The stored names of these criteria at further duty points. Other names may end in a number of their own.
_DUTY_POINTS = {f"{name}_{number}": number for name in _NAMES for number in range(2, 21)}


def criterion_name(criterion: str, duty_point: int | None = None) -> str:
    """In plain words. Pass the row's `duty_point` where you have it: only built-in criteria can do without.

    >>> criterion_name("head_at_110")
    'Head at 110'
    >>> criterion_name("head_at_110_2", duty_point=2)
    'Head at 110, duty point 2'
    >>> criterion_name("flow_head_2")
    'Flow and head, duty point 2'
    """
    duty_point = duty_point or _DUTY_POINTS.get(criterion)
    if duty_point in (None, 1):
        return _in_words(criterion)
    return f"{_in_words(criterion.removesuffix(f'_{duty_point}'))}, duty point {duty_point}"


def _in_words(name: str) -> str:
    return _NAMES.get(name, name.replace("_", " ").capitalize())


def against_limits(
    rows: pl.DataFrame,
    criterion: str,
    unit: str,
    *,
    value: pl.Expr,
    rated: pl.Expr,
    lower: pl.Expr | None = None,
    upper: pl.Expr | None = None,
) -> pl.DataFrame:
    """Adds the columns of a criterion to one row for each test. A missing value is inconclusive."""
    nothing = pl.lit(None, pl.Float64)
    room = pl.min_horizontal(c("value") - c("lower_limit"), c("upper_limit") - c("value"))
    return (
        rows.with_columns(
            criterion=pl.lit(criterion),
            unit=pl.lit(unit),
            value=finite(value),
            lower_limit=nothing if lower is None else finite(lower),
            upper_limit=nothing if upper is None else finite(upper),
        )
        .with_columns(
            pct_of_rated=finite(100 * c("value") / rated),
            margin_pct=finite(100 * room / rated),
            tolerance_pct=100
            * pl.mean_horizontal((c(end) / rated - 1).abs() for end in ("lower_limit", "upper_limit")),
        )
        .with_columns(outcome=outcome_of(c("margin_pct") >= -SLACK_PCT))
    )


def outcome_of(is_met: pl.Expr) -> pl.Expr:
    """pass, fail, or inconclusive for null."""
    return pl.when(is_met).then(pl.lit("pass")).when(~is_met).then(pl.lit("fail")).otherwise(pl.lit("inconclusive"))


def against_answer(rows: pl.DataFrame, criterion: str, fails_on: str) -> pl.DataFrame:
    """A check that the lab answers with yes or no, in the column of the criterion's name. Blank rows are left out."""
    is_met = has_passed(c(criterion), fails_on)
    recorded = pl.format('Recorded as "{}".', criterion)
    return rows.drop_nulls(criterion).with_columns(
        criterion=pl.lit(criterion),
        outcome=outcome_of(is_met),
        note=pl.when(is_met.is_null())
        .then(pl.format('Write yes or no for "{}".', criterion))
        .when(~is_met)
        .then(recorded),
    )


def withheld(criteria: pl.DataFrame, reason: pl.Expr, *, needs_reading: bool = False) -> pl.DataFrame:
    """Makes the criteria inconclusive where there is a reason, which becomes their note.

    With `needs_reading` they keep their flow to measure next: one more reading there could remove the reason.
    """
    has_no_reason = reason.is_null()
    cleared = ["margin_pct", "is_pass_by_rounding"]
    if not needs_reading:
        cleared.append("next_flow_m3h")
    return criteria.with_columns(
        *(pl.when(has_no_reason).then(name) for name in cleared if name in criteria.columns),
        outcome=pl.when(has_no_reason).then("outcome").otherwise(pl.lit("inconclusive")),
        note=pl.coalesce(reason, "note"),
    )


def without_verdict(judged: Judgement, doubts: pl.DataFrame) -> Judgement:
    """No pass or fail for the tests of these findings, and no deviations to mislead the batch statistics."""
    if doubts.is_empty():
        return judged
    first = doubts.unique("test_key", keep="first").select("test_key", doubt="message")
    criteria = withheld(judged.criteria.join(first, on="test_key", how="left", maintain_order="left"), c("doubt"))
    results = judged.results.with_columns(
        pl.when(~c("test_key").is_in(first["test_key"].implode())).then(c(DEVIATIONS))
    )
    return combined([replace(judged, criteria=criteria, results=results), Judgement(findings=doubts)])


def verdicts(criteria: pl.DataFrame) -> pl.DataFrame:
    """One row for each test that has criteria."""
    has_failed = c("outcome") == "fail"
    failed = criteria.filter(has_failed).group_by("test_key").agg(failed_criteria=c("criterion").str.join(", "))
    summary = criteria.group_by("test_key").agg(
        has_failed=has_failed.any(),
        has_passed=c("outcome").eq_missing("pass").all(),
        margin_pct=c("margin_pct").min(),
        is_marginal=c("is_marginal").any(),
        has_clear_failure=(has_failed & ~c("is_marginal").fill_null(False)).any(),
    )
    return summary.join(failed, on="test_key", how="left").select(
        "test_key",
        "failed_criteria",
        "margin_pct",
        verdict=outcome_of(pl.when("has_failed").then(False).when("has_passed").then(True)),
        is_marginal=c("is_marginal") & ~c("has_clear_failure"),
    )
