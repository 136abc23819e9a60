"""Converted rows to the rows of reference sheets."""

import polars as pl

from pipelines.readers.columns.mapping import CURVE_QUANTITIES, CURVE_TRAITS
from pipelines.readers.columns.plan import CURVES, ORDERS, RATINGS
from pipelines.readers.readout import findings_of
from pipelines.readers.records import curves
from pipelines.readers.records.alike_findings import fault_findings, said_once
from pipelines.readers.records.catalogue_check import check_ratings, propose_units
from pipelines.readers.records.plausibility import fractions_to_percent
from pipelines.readers.values.conversion import Block, convert
from transforms.fields import FIELDS, name_key
from transforms.frames import Schema, shown, stack
from transforms.remedies import SetTestValue
from transforms.sheets import sheet_kinds

c = pl.col
_TRAITS: Schema = {FIELDS[name].column: FIELDS[name].dtype for name in CURVE_TRAITS}


def _required(target: str, present: set[str]) -> list[tuple[str, ...]]:
    """Sets of fields; a row that lacks all of one set means nothing."""
    if target in (CURVES, RATINGS):
        return [("model",)]
    marks = [mark for mark in sheet_kinds()[target].recognised_by if present.issuperset(mark)]
    return [(name,) for name in marks[0]] if len(marks) == 1 else [tuple(dict.fromkeys(mark[0] for mark in marks))]


def _points(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """One row for each value of a curve, and the rows that have values but no flow."""
    quantities = {
        FIELDS[name].column: label for name, label in CURVE_QUANTITIES.items() if FIELDS[name].column in rows.columns
    }
    rows = rows.rename({FIELDS["flow"].column: "flow_m3h"})
    points = rows.unpivot(
        list(quantities),
        index=[name for name in rows.columns if name not in quantities],
        variable_name="quantity",
    )
    points = (
        points.with_columns(c("quantity").replace(quantities)).drop_nulls("value").sort("table", maintain_order=True)
    )
    return points.drop_nulls("flow_m3h"), points.filter(c("flow_m3h").is_null()).unique(
        "position", keep="first", maintain_order=True
    )


def _errors(faults: pl.DataFrame, block: Block) -> pl.DataFrame:
    placed = faults.join(block.tables.select("table", "file_id", "sheet"), on="table", maintain_order="left")
    return said_once(fault_findings(placed))


def _with_variant(rows: pl.DataFrame, label: pl.Expr) -> pl.DataFrame:
    named = pl.concat_str(c("^variant$"), label, separator=", ", ignore_nulls=True)
    return rows.with_columns(variant=named.replace("", None))


def _one_head_a_flow(rows: pl.DataFrame, block: Block, findings: list[pl.DataFrame]) -> pl.DataFrame:
    """Names the curves that no impeller, speed or the like tells apart, and leaves out those that nothing does."""
    if (label := curves.profiled_label(block.plan)) is not None:
        rows = _with_variant(rows, label)
    flow, head = (FIELDS[name].column for name in ("flow", "head"))
    if head not in rows.columns or rows.is_empty():
        return rows
    model: list[str | pl.Expr] = ["file_id", name_key(c("model"))]
    if "valid_from" in rows.columns:
        model.append("valid_from")
    # A trait that changes from point to point was measured along one curve.
    traits = [
        pl.when(c(n).n_unique().over(model) * 2 <= pl.len().over(model)).then(n).alias(f"trait {n}")
        for n in _TRAITS
        if n in rows.columns
    ]
    rows = rows.with_columns(traits).with_columns(
        curve=c("position").first().over(*model, *(t.meta.output_name() for t in traits))
    )
    points = curves.unordered(
        rows.with_columns(flow=flow, head=head).drop_nulls(["flow", "head"]).sort("curve", "position")
    )
    labels = curves.spare_labels(block.plan)
    parted, mixed = curves.tell_apart(points, labels)
    findings.append(_errors(curves.mixed_faults(points, mixed, labels), block))
    rows = rows.join(mixed, on="curve", how="anti", maintain_order="left").join(
        parted, on="position", how="left", maintain_order="left"
    )
    firsts = (
        rows.drop_nulls("by")
        .with_columns(count=c("label").n_unique().over("curve"))
        .unique("curve", keep="first", maintain_order=True)
    )
    findings.append(said_once(findings_of(firsts, "warning", "split", curves.split_message())))
    # Heads and efficiencies of one curve may stand on rows of their own.
    label = (
        pl.when(c("by") == curves.RESTART).then("curve " + c("label")).otherwise("label").forward_fill().over("curve")
    )
    return _with_variant(rows, label) if parted.height else rows


def sheet_rows(block: Block) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """The good rows, and findings on the others."""
    plan = block.plan
    rows, faults = convert(block)
    findings = [_errors(faults, block)]
    rows = sheet_kinds()[plan.target].without_faults(rows, c("is_faulty"))
    rows = rows.join(faults.filter(c("position").is_null()), on="table", how="anti", maintain_order="left")
    if "model" not in plan.fields and plan.target in (CURVES, RATINGS):
        rows = rows.with_columns(model="name")
        message = pl.format('the sheet names no model, so it is taken for "{}". To change that,', "name")
        findings.append(
            findings_of(
                rows.unique(["file_id", "name"], keep="first", maintain_order=True),
                "info",
                "assumed_model",
                message,
                SetTestValue("model"),
            )
        )
    for names in _required(plan.target, plan.fields):
        is_empty = pl.all_horizontal(c(FIELDS[name].column).is_null() for name in names)
        if len(names) == 1 and names[0] not in sheet_kinds()[plan.target].key:
            is_empty &= ~c("is_faulty")
            if plan.target == ORDERS and "guaranteed_grade" in rows.columns:
                is_empty &= c("guaranteed_grade").is_null()
        labels = " or ".join(FIELDS[name].label for name in names)
        message = pl.lit(f"the row has no {labels}. Fill it in and save the file again.")
        findings.append(said_once(findings_of(rows.filter(is_empty), "error", "missing_field", message)))
        rows = rows.filter(~is_empty)
    rows = fractions_to_percent(rows, findings)
    if plan.target == RATINGS:
        rows = check_ratings(rows, plan, findings)
    if plan.target in (RATINGS, CURVES):
        propose_units(rows, plan, findings)
    if plan.target == CURVES:
        rows = _one_head_a_flow(rows, block, findings)
        rows, without_flow = _points(rows)
        findings.append(
            findings_of(without_flow, "warning", "row_left_out", "the point has no flow, so it was left out.")
        )
    return rows, findings


def with_variants(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """Names each curve of a model by what sets it apart from the model's other curves in the file."""
    points = stack(frames, {**sheet_kinds()[CURVES].schema, **_TRAITS})
    model = ("file_id", name_key(c("model")), "valid_from")
    labels = []
    for name in CURVE_TRAITS:
        field = FIELDS[name]
        count = c(field.column).drop_nulls().n_unique().over(model)
        # A speed or voltage that changes from point to point was measured along one curve.
        tells_apart = (count > 1) & (count * 2 <= pl.len().over(*model, "quantity").max().over(model))
        label = shown(c(field.column), 6) + f" {field.unit or name}" if field.is_number else c(field.column)
        labels.append(pl.when(tells_apart).then(label))
    return points.with_columns(variant=pl.concat_str(labels, separator=", ", ignore_nulls=True).replace("", None))
