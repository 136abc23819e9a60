"""From what the readers found to what is stored: keys, checks, and setting aside."""

from dataclasses import dataclass

import polars as pl

from expectations.admission import inspect_arrivals
from expectations.checks import Inspection
from pipelines.readers import readout as contract
from pipelines.readers.readout import Readout
from transforms.core.keys import with_record_keys
from transforms.findings import page_message
from transforms.frames import conform, stack
from transforms.history.matching import readings_digest
from transforms.judging.all_kinds import Records
from transforms.sheets import SheetKind, sheet_kinds
from warehouse.schema.tables import KEY_STRIDE

c = pl.col
_ROW_OF_SHEET = ["file_id", "sheet", "source_row"]
_IS_ERROR = c("severity") == "error"
_REASONS_SHOWN = 3
_FINDINGS = {**contract.FINDINGS, "suite": pl.String}


@dataclass(frozen=True)
class Admitted:
    files: pl.DataFrame  # file_id, status, reason, page_reason, test_count, error_count
    records: Records
    fluctuations: pl.DataFrame
    sheets: dict[str, pl.DataFrame]
    findings: pl.DataFrame
    set_aside: pl.DataFrame  # the tests that an error keeps out, with their keys


def inspection_of(readout: Readout) -> Inspection:
    return inspect_arrivals(readout.tests, readout.readings, readout.sheets)


def admit(readout: Readout, checked: pl.DataFrame, paths: pl.DataFrame) -> Admitted:
    """Leave out what has an error. `checked` holds the findings of `inspection_of`; `paths`, file_id and path."""
    sheets, sheet_findings = _admit_sheets(readout.sheets, conform(checked, contract.FINDINGS))
    findings = stack([readout.findings, checked, *sheet_findings], _FINDINGS)
    rejected = findings.filter(_IS_ERROR).select("test_key")
    place_in_file = c("test_key") - c("test_key").min().over("file_id")
    named = readout.tests.with_columns(new_key=c("file_id") * KEY_STRIDE + place_in_file)
    keys = named.join(rejected, on="test_key", how="anti").select("test_key", "new_key")

    def kept(rows: pl.DataFrame) -> pl.DataFrame:
        found = rows.select("test_key").join(keys, on="test_key", how="left", maintain_order="left")["new_key"]
        return rows.with_columns(test_key=found).drop_nulls("test_key")

    findings = (
        findings.join(named.select("test_key", "file_id", "sheet", "test_id"), on="test_key", how="left")
        .with_columns(pl.coalesce(name, f"{name}_right") for name in ("file_id", "sheet", "test_id"))
        .join(keys, on="test_key", how="left")
        .with_columns(test_key="new_key")
        .select(*_FINDINGS)
        .sort(_ROW_OF_SHEET, maintain_order=True)
    )
    readings = kept(readout.readings)
    counts = readings.group_by("test_key").agg(point_count=pl.len())
    tests = (
        kept(readout.tests)
        .join(paths.select("file_id", source_file="path"), on="file_id", maintain_order="left")
        .join(counts.join(readings_digest(readings), on="test_key"), on="test_key", maintain_order="left")
    )
    records = Records(
        with_record_keys(tests), _numbered(readings), kept(readout.free_readings), kept(readout.attributes)
    )
    files = _file_outcomes(readout.files.join(paths, on="file_id"), tests, sheets, findings)
    set_aside = stack([readout.set_aside, readout.tests.join(rejected, on="test_key", how="semi")], contract.TESTS)
    set_aside = with_record_keys(set_aside)
    return Admitted(files, records, kept(readout.fluctuations), sheets, findings, set_aside)


def _numbered(readings: pl.DataFrame) -> pl.DataFrame:
    """Points keep the lab's numbers if these are whole and unique in the test. Otherwise they are counted from 1."""
    position = pl.int_range(pl.len())
    is_first = c("test_key").ne_missing(c("test_key").shift())
    counted = position - pl.when(is_first).then(position).forward_fill() + 1
    if "point_no" not in readings.columns:
        return readings.with_columns(point_no=counted)
    given = c("point_no")
    is_usable = ((given % 1 == 0).fill_null(False).all() & (given.n_unique() == pl.len())).over("test_key")
    return readings.with_columns(
        point_no=pl.when(is_usable).then(given.cast(pl.Int64, strict=False)).otherwise(counted)
    )


def _admit_sheets(
    read: dict[str, pl.DataFrame], checked: pl.DataFrame
) -> tuple[dict[str, pl.DataFrame], list[pl.DataFrame]]:
    def without_errors(kind: SheetKind, rows: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
        place = [*_ROW_OF_SHEET, *(name for name in kind.key if name in findings.columns)]
        errors = findings.filter(_IS_ERROR).select(*place, has_error=True).unique()
        rows = rows.join(errors, on=place, how="left", nulls_equal=True, maintain_order="left")
        return kind.without_faults(rows, c("has_error").is_not_null()).drop("has_error")

    sheets, findings = {}, []
    for name, rows in read.items():
        kind = sheet_kinds()[name]
        rows = without_errors(kind, rows, checked)
        if kind.review is not None and rows.height:
            reviewed = kind.review(rows)
            findings.append(conform(reviewed, contract.FINDINGS).unique(maintain_order=True))
            rows = without_errors(kind, rows, reviewed)
        sheets[name] = kind.with_keys(rows).with_columns(
            row_id=c("file_id") * KEY_STRIDE + pl.int_range(pl.len()).over("file_id"),
        )
    return sheets, findings


def _located(message: str, *outer: str) -> pl.Expr:
    """The column `message` after its place, as in the `findings` view: the `outer` columns, then sheet and row."""
    parts = (*map(c, outer), pl.format('sheet "{}"', "sheet"), pl.format("row {}", "source_row"))
    place = pl.concat_str(parts, separator=", ", ignore_nulls=True)
    return pl.when(place == "").then(message).otherwise(place + ": " + c(message))


def _file_outcomes(
    files: pl.DataFrame, tests: pl.DataFrame, sheets: dict[str, pl.DataFrame], findings: pl.DataFrame
) -> pl.DataFrame:
    errors = (
        findings.filter(_IS_ERROR)
        .join(files.select("file_id", "path"), on="file_id", maintain_order="left")
        .with_columns(for_page=page_message(findings))
        .group_by("file_id")
        .agg(
            error_count=pl.len(),
            errors=_located("message", "path").head(_REASONS_SHOWN).str.join(" "),
            # A page has the path in a column of its own, and gives each error a line.
            page_errors=_located("for_page").head(_REASONS_SHOWN).str.join("\n"),
        )
    )
    with_content = pl.concat(rows["file_id"] for rows in (tests, *sheets.values())).unique()
    is_emptied = (c("error_count") > 0) & ~c("file_id").is_in(with_content.implode())
    more = pl.when(c("error_count") > _REASONS_SHOWN).then(
        pl.format("The findings list {} more.", c("error_count") - _REASONS_SHOWN)
    )
    partly = pl.when(~is_emptied).then(pl.lit("Part of the file was set aside."))

    def explained(errors: str, separator: str) -> pl.Expr:
        reason = pl.concat_str(partly, errors, more, separator=separator, ignore_nulls=True)
        return pl.when(c("error_count") > 0).then(reason)

    return (
        files.join(errors, on="file_id", how="left")
        .join(tests.group_by("file_id").agg(test_count=pl.len()), on="file_id", how="left")
        .with_columns(c("error_count", "test_count").fill_null(0).cast(pl.Int64))
        .select(
            "file_id",
            "test_count",
            "error_count",
            status=pl.when(is_emptied).then(pl.lit("quarantined")).otherwise("status"),
            reason=pl.coalesce(explained("errors", " "), "reason"),
            page_reason=explained("page_errors", "\n"),
        )
    )
