"""Converted rows to tests: tells them apart, names their kind and sets aside the faulty."""

from dataclasses import dataclass, field

import polars as pl

from pipelines.readers.columns.plan import ATTRIBUTE, FREE, RIVAL_RESULT, UNUSED, Plan
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.cells import DISOWNED
from pipelines.readers.parsing.void_marks import is_void_mark
from pipelines.readers.readout import findings_of
from pipelines.readers.records.alike_findings import fault_findings, findings_with_subject, said_once
from pipelines.readers.records.identity import with_test_numbers
from pipelines.readers.records.plateaus import reduce_logs
from pipelines.readers.records.plausibility import fractions_to_percent, warn_of_rounded_names, without_absurd_results
from pipelines.readers.records.result_check import check_results, spare_results
from pipelines.readers.records.splitting import split_by_build, split_by_head
from pipelines.readers.values.conversion import Block, convert, keyed_mappings
from pipelines.readers.values.proposals import Proposal
from transforms.fields import FIELDS, IDENTITY_FIELDS, READING_FIELDS
from transforms.kinds import kind_for_fields, kind_named, kinds
from transforms.remedies import to_json

c = pl.col
_MAX_FAULTS_A_TEST = 10
_MOST_TEXTS_SHOWN = 8


@dataclass
class Parts:
    """The tests of one block, under keys that hold within it."""

    tests: pl.DataFrame
    readings: pl.DataFrame
    attributes: list[pl.DataFrame] = field(default_factory=list)
    free_readings: list[pl.DataFrame] = field(default_factory=list)
    fluctuations: list[pl.DataFrame] = field(default_factory=list)
    findings: list[pl.DataFrame] = field(default_factory=list)
    set_aside: list[pl.DataFrame] = field(default_factory=list)
    proposals: list[Proposal] = field(default_factory=list)


def _kind_and_fault(type_text: str | None, present: set[str], plan: Plan) -> tuple[str | None, str | None, str | None]:
    """The name of the test's kind, what the test lacks, and the remedy for that."""
    kind = kind_named(type_text) if type_text else kind_for_fields(present)
    if kind is None:
        return None, f'test type "{type_text}" is unknown. Use one of: {", ".join(sorted(kinds()))}.', None
    unmet = kind.unmet(present)
    spare = [mapping.header for mapping in plan.columns if mapping.use in (UNUSED, ATTRIBUTE) and mapping.header]
    lack = advice.missing(unmet, present, spare, plan.fields - present) if unmet else None
    remedy = to_json(advice.NAME_THE_COLUMN) if kind.unmet(plan.fields) else None
    return kind.name, lack, remedy


def _tests(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """One row a test, with its kind and with `lack`, the reason why it cannot be used, if any."""
    identity = [f.column for f in IDENTITY_FIELDS if f.column in rows.columns and f.name != "tested_at"]
    numbers = [f for f in READING_FIELDS if f.column in rows.columns]
    with_gaps = [f for f in numbers if rows[f.column].null_count()]
    earliest = [c("tested_at").min()] if "tested_at" in rows.columns else []
    tests = rows.group_by("test_key", maintain_order=True).agg(
        c("table", "file_id", "sheet", "source_row", "order").first(),
        c(identity).first(ignore_nulls=True),
        *earliest,
        *(c(f.column).is_not_null().any().alias(f"has {f.name}") for f in with_gaps),
    )
    if "test_type" not in identity:
        tests = tests.with_columns(test_type=pl.lit(None, pl.String))
    traits = ["test_type", *(f"has {f.name}" for f in with_gaps)]
    patterns = tests.select(traits).unique()
    outcomes = [
        _kind_and_fault(row["test_type"], {f.name for f in numbers if row.get(f"has {f.name}", True)}, plan)
        for row in patterns.iter_rows(named=True)
    ]
    patterns = patterns.hstack(
        pl.DataFrame(outcomes, dict.fromkeys(("kind", "lack", "lack_remedy"), pl.String), orient="row")
    )
    return tests.join(patterns, on=traits, nulls_equal=True, maintain_order="left")


def _errors(tests: pl.DataFrame, rows: pl.DataFrame, faults: pl.DataFrame) -> pl.DataFrame:
    """The errors that set tests aside."""
    places = tests.select("test_key", "table", "file_id", "sheet", "test_id")
    in_rows = faults.drop("table").join(rows.select("position", "test_key"), on="position")
    faulty = pl.concat(
        [
            in_rows.join(places, on="test_key"),
            faults.filter(c("position").is_null()).join(places, on="table"),
        ],
        how="diagonal",
    )
    faulty = faulty.sort("test_key", "source_row", "fault").filter(
        pl.int_range(pl.len()).over("test_key") < _MAX_FAULTS_A_TEST
    )
    lacking = tests.filter(c("lack").is_not_null()).join(faulty, on="test_key", how="anti")
    is_unknown = c("kind").is_null()
    code = pl.when(is_unknown).then(pl.lit("unknown_test_type")).otherwise(pl.lit("missing_field"))
    lacking = lacking.with_columns(subject=pl.when(is_unknown).then(pl.lit("test type")))
    return pl.concat(
        [fault_findings(faulty), findings_with_subject(lacking, "error", code, c("lack"), c("lack_remedy"))]
    )


def _keep_attributes(parts: Parts, rows: pl.DataFrame, block: Block) -> None:
    """Keeps what is constant within a test, and says which columns went unused."""
    for name, text, unit in block.plan.defaults:
        if name not in FIELDS or FIELDS[name].scope != "test":
            value = pl.lit(f"{text} {unit}".strip())
            parts.attributes.append(parts.tests.select("test_key", name=pl.lit(name), value=value))
    for name, heading in block.plan.doubts:
        parts.attributes.append(parts.tests.select("test_key", name=pl.lit(name), value=pl.lit(heading)))
    if block.attributes.height:
        tables = parts.tests.select("test_key", "table")
        parts.attributes.append(tables.join(block.attributes, on="table", maintain_order="left_right"))
    mappings = {
        key: mapping
        for key, mapping in keyed_mappings(block.plan).items()
        if mapping.use == ATTRIBUTE and mapping.why != RIVAL_RESULT
    }
    if not mappings:
        return
    flags = {key: f"{key} varies" for key in mappings}
    values = rows.group_by("test_key", maintain_order=True).agg(
        c("table", "file_id", "sheet", "source_row").first(),
        c(*mappings).first(ignore_nulls=True),
        *((c(key).min() != c(key).max()).fill_null(False).alias(flag) for key, flag in flags.items()),
    )
    for key, mapping in mappings.items():
        kept = values.filter(~c(flags[key]) & c(key).is_not_null())
        parts.attributes.append(
            kept.select("test_key", name=pl.lit(mapping.name), value=c(key) + f" {mapping.unit}".rstrip())
        )
    tables = values.group_by("table").agg(c("file_id", "sheet", "source_row").first(), c(*flags.values()).any())
    for varying, alike in tables.partition_by(*flags.values(), as_dict=True).items():
        if headers := [mapping.header for mapping, varies in zip(mappings.values(), varying, strict=True) if varies]:
            parts.findings.append(
                findings_of(alike, "info", "unused_column", advice.unused(headers), advice.USE_A_COLUMN)
            )


def _warn_of_void_marks(parts: Parts) -> None:
    for attributes in parts.attributes:
        candidates = attributes.select("test_key", "value").filter(c("value").str.contains(DISOWNED))
        marks = [text for text in candidates["value"].unique() if is_void_mark(text)]
        if marks:
            tests = parts.tests.join(candidates.filter(c("value").is_in(marks)), on="test_key")
            message = pl.format(advice.MARKED_VOID, c("value").str.head(80))
            parts.findings.append(findings_of(tests, "warning", "marked_void", message))


def _keep_free_texts(parts: Parts, rows: pl.DataFrame, plan: Plan) -> None:
    """Keeps as an attribute what is more than a plain number, and says once a file what was not understood."""
    for key, mapping in keyed_mappings(plan).items():
        if not mapping.is_free_text:
            continue
        field, text = FIELDS[mapping.name], c(f"text_{key}")
        is_unknown = c(field.column).is_null()
        odd = rows.filter(text.is_not_null(), is_unknown | text.cast(pl.Float64, strict=False).is_null())
        odd = odd.unique("test_key", keep="first", maintain_order=True)
        parts.attributes.append(odd.select("test_key", name=pl.lit(field.name), value=text))
        by_sheet = odd.filter(is_unknown).group_by("file_id", "sheet", maintain_order=True)
        texts = pl.format('"{}"', text.str.head(40)).unique(maintain_order=True).head(_MOST_TEXTS_SHOWN).str.join(", ")
        unknown = by_sheet.agg(c("source_row").first(), count=pl.len(), texts=texts)
        remedy = "Write one number" + (" with its unit." if field.unit and not mapping.unit else ".")
        message = pl.format(
            f"the {field.label} of {{}} test(s) was not understood, and counts as unknown: {{}}. {remedy}",
            "count",
            "texts",
        )
        parts.findings.append(findings_of(unknown, "warning", "not_understood", message))


def _keep_free_readings(parts: Parts, rows: pl.DataFrame, plan: Plan) -> None:
    parts.free_readings += [
        rows.select(
            "test_key", "source_row", name=pl.lit(mapping.name), unit=pl.lit(mapping.unit), value=c(key)
        ).drop_nulls("value")
        for key, mapping in keyed_mappings(plan).items()
        if mapping.use == FREE
    ]


def assemble(block: Block) -> Parts:
    plan = block.plan
    rows, faults = convert(block)
    rows, findings = with_test_numbers(rows, plan)
    rows = split_by_build(rows, plan, findings)
    tests = _tests(rows, plan)
    split_rows, mixed = split_by_head(rows, tests, plan, findings)
    if split_rows is not rows:
        rows, tests = split_rows, _tests(split_rows, plan)
    faults = pl.concat([faults, mixed]) if mixed.height else faults
    set_aside = []
    if faults.height or tests["lack"].count():
        errors = _errors(tests, rows, faults)
        findings.append(said_once(errors))
        set_aside.append(tests.join(errors, on="test_key", how="semi").with_columns(test_type="kind"))
        tests = tests.join(errors, on="test_key", how="anti", maintain_order="left")
        rows = rows.join(errors, on="test_key", how="anti", maintain_order="left")
    warn_of_rounded_names(tests, findings)
    rows = without_absurd_results(fractions_to_percent(rows, findings), spare_results(plan), findings)
    numbers = [f.column for f in READING_FIELDS if f.column in rows.columns]
    parts = Parts(
        tests.with_columns(test_type="kind"),
        rows.select("test_key", "source_row", *numbers),
        findings=findings,
        set_aside=set_aside,
    )
    sweeps = parts.tests.filter(c("test_type").is_in([k.name for k in kinds().values() if k.is_flow_sweep]))
    parts.readings, parts.fluctuations, notes = reduce_logs(sweeps, parts.readings)
    parts.findings += notes
    # Of a log, the first sample of each steady point stands for it.
    points = (
        rows.join(parts.readings, on=["test_key", "source_row"], how="semi", maintain_order="left") if notes else rows
    )
    remedies, implausible, parts.proposals = check_results(parts.tests, points, plan, block.places)
    parts.tests = parts.tests.join(remedies, on="test_key", how="left", maintain_order="left")
    parts.findings += implausible
    _keep_attributes(parts, rows, block)
    _warn_of_void_marks(parts)
    _keep_free_texts(parts, rows, plan)
    _keep_free_readings(parts, rows, plan)
    return parts
