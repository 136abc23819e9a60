"""Propagates instrument accuracy and the fit's scatter to each criterion, at 95 %.

An instrument's error is the same on all readings of a test, so it does not average out. Each instrument in
turn is made to read off by its accuracy and the tests are judged again; the shifts add in quadrature.
"""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from transforms.core.criteria import withheld
from transforms.core.judgement import CRITERIA, Evidence
from transforms.core.rules import Rules
from transforms.fields import FIELDS, READING_FIELDS
from transforms.frames import conform, shown
from transforms.judging.measuring import measured
from transforms.kinds import Kind, needs
from transforms.sheets.instruments import SAME_GAUGE, fields_read, full_scale_in_stored_unit, instruments_of_tests

c = pl.col
_CRITERION = ["test_key", "criterion"]
# These are shifted after measuring, as a rig sheet can state their accuracy as a whole.
_WORKED_OUT = {"head": "head_m", "dlwl": "dlwl_m", "npsh": "npsh_m", "power": "power_kw"}
# Up to here, a call of the judge costs about the same whatever its size. Above it, copies would only take memory.
_FEW_READINGS = 2000
_SAME_GAUGE = pl.DataFrame(list(SAME_GAUGE), schema=["field", "other_field", "scale"], orient="row")


def with_uncertainty(kind: Kind, evidence: Evidence, criteria: pl.DataFrame) -> pl.DataFrame:
    """Adds the instruments' share to `uncertainty_pct`, which comes in as the estimate's, and sets `is_marginal`."""
    shifts = [criteria.select(*_CRITERION, shift_pct="uncertainty_pct")]
    judged = evidence.tests.join(criteria, on="test_key", how="semi")
    for again in _judged_copies(kind, _misread_copies(kind, evidence, judged), evidence.readings.height):
        both = criteria.join(again.select(*_CRITERION, shifted_pct="pct_of_rated"), on=_CRITERION)
        shifts.append(both.select(*_CRITERION, shift_pct=c("shifted_pct") - c("pct_of_rated")))
    if len(shifts) > 1:
        total = (
            pl.concat(shifts).drop_nulls().group_by(_CRITERION).agg(uncertainty_pct=(c("shift_pct") ** 2).sum().sqrt())
        )
        criteria = criteria.drop("uncertainty_pct").join(total, on=_CRITERION, how="left", maintain_order="left")
    distance_pct = pl.min_horizontal(c("margin_pct").abs(), (c("margin_pct") + c("rounding_pct")).abs())
    criteria = criteria.with_columns(
        is_marginal=(distance_pct < c("uncertainty_pct")).fill_null(False),
        uncertainty_pct=pl.when(c("uncertainty_pct") > 0).then("uncertainty_pct"),  # zero means unknown
    )
    return withheld_if_too_wide(criteria, c("is_marginal"), evidence.rules)


def _misread_copies(kind: Kind, evidence: Evidence, tests: pl.DataFrame) -> Iterator[Evidence]:
    """For each instrument, the evidence as it would be if that one read off by its accuracy."""
    for (field,), errors in _errors(tests, evidence.sheets["instruments"]).partition_by("field", as_dict=True).items():
        affected = evidence.only(tests.join(errors, on="test_key", how="semi").sort("test_key"))
        misread = _misread(kind, affected.readings, field, errors)
        if misread is not None:
            yield replace(affected, readings=misread)


def _judged_copies(kind: Kind, copies: Iterator[Evidence], reading_count: int) -> Iterator[pl.DataFrame]:
    """The criteria of the copies. Small ones are judged in one call, as if they were different tests."""
    if reading_count > _FEW_READINGS:
        yield from (conform(kind.judge(copy).criteria, CRITERIA) for copy in copies)
        return
    small = list(copies)
    if not small:
        return
    stride = 1 + max(copy.tests["test_key"][-1] for copy in small)

    def stacked(name: str) -> pl.DataFrame:
        parts = (getattr(copy, name).with_columns(c("test_key") + place * stride) for place, copy in enumerate(small))
        return pl.concat(parts, how="diagonal_relaxed")

    together = Evidence(
        tests=stacked("tests"),
        readings=stacked("readings"),
        free_readings=stacked("free_readings"),
        sheets=small[0].sheets,
        rules=small[0].rules,
        attributes=stacked("attributes"),
    )
    yield conform(kind.judge(together).criteria, CRITERIA).with_columns(c("test_key") % stride)


def withheld_if_too_wide(criteria: pl.DataFrame, may_reach_limit: pl.Expr, rules: Rules) -> pl.DataFrame:
    """A criterion whose uncertainty may reach its limit is decided only if that is narrower than the tolerance."""
    tolerance_pct = pl.max_horizontal("tolerance_pct", rules.least_tolerance_pct)
    is_too_wide = may_reach_limit & (c("uncertainty_pct") > tolerance_pct).fill_null(False)
    reason = pl.format(
        "The uncertainty of ±{} % is wider than the tolerance, and reaches past the limit. More readings, steadier "
        "readings or better instruments would narrow it.",
        shown(c("uncertainty_pct"), 2),
    )
    criteria = criteria.with_columns(is_too_wide=is_too_wide)
    decided = withheld(criteria, pl.when("is_too_wide").then(reason), needs_reading=True)
    return decided.with_columns(c("is_marginal") & ~c("is_too_wide")).drop("is_too_wide")


def with_next_flow(criteria: pl.DataFrame, tests: pl.DataFrame) -> pl.DataFrame:
    """Keeps the flow to measure next only where the outcome is open, and says it in the note."""
    rated = conform(tests, {"test_key": pl.Int64, "rated_flow_m3h": pl.Float64})
    share_pct = (100 * c("next_flow_m3h") / c("rated_flow_m3h")).round().cast(pl.Int64, strict=False)
    advice = pl.format("Measure next at {} % of rated flow.", share_pct)
    return (
        criteria.with_columns(pl.when(c("outcome") == "inconclusive").then("next_flow_m3h"))
        .join(rated, on="test_key", how="left", maintain_order="left")
        .with_columns(note=pl.coalesce(pl.format("{} {}", "note", advice), "note", advice))
        .drop("rated_flow_m3h")
    )


def _errors(tests: pl.DataFrame, instruments: pl.DataFrame) -> pl.DataFrame:
    """For each test and field: the error as a share of the reading, and as an amount. The worst listed counts."""
    rows = [
        (row["row_id"], field, full_scale_in_stored_unit(row["full_scale"], field))
        for row in instruments.drop_nulls("accuracy_pct").iter_rows(named=True)
        for field in fields_read(row["measures"], row["instrument"])
    ]
    read = pl.DataFrame(rows, schema={"row_id": pl.Int64, "field": pl.String, "span": pl.Float64}, orient="row")
    share = c("accuracy_pct") / 100
    listed = (
        instruments_of_tests(tests, instruments)
        .join(read, on="row_id")
        .group_by("field", "test_key", maintain_order=True)
        .agg(
            error_share=pl.when(c("span").is_null()).then(share).otherwise(0.0).max(),
            error_amount=(share * c("span")).fill_null(0.0).max(),
        )
    )
    implied = listed.join(_SAME_GAUGE, on="field").select(
        c("other_field").alias("field"), "test_key", "error_share", c("error_amount") * c("scale")
    )
    return pl.concat([listed, implied]).unique(["field", "test_key"], keep="first").sort("field")


def _misread(kind: Kind, readings: pl.DataFrame, field: str, errors: pl.DataFrame) -> pl.DataFrame | None:
    """The measured readings as they would be with one instrument off; None if no test used it."""
    error = readings.select("test_key").join(errors, on="test_key", how="left", maintain_order="left")

    def shifted(column: str) -> pl.Expr:
        return c(column) * (1 + error["error_share"]) + error["error_amount"]

    if field in _WORKED_OUT:
        return readings.with_columns(shifted(_WORKED_OUT[field]))
    raw = ["test_key", "point_no", "source_row", *(f.column for f in READING_FIELDS if f.name != "point_no")]
    if field == "flow":
        meters = {FIELDS[name].column for way in needs.FLOW.ways[1:] for name in way}
        changed = readings.with_columns(stated_flow_m3h=shifted("flow_m3h"))
        return measured(kind, changed.select(name for name in raw if name not in meters))
    column = FIELDS[field].column
    if readings[column].null_count() == readings.height:
        return None
    return measured(kind, readings.with_columns(shifted(column)).select(raw))
