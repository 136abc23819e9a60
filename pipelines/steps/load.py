"""Reads archived files, checks them, and loads what is sound into the draft."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import replace

import polars as pl

from expectations.checks import Inspection
from pipelines.readers import read_sources
from pipelines.readers.readout import Readout, Source
from pipelines.run import workers
from pipelines.run.context import Run
from pipelines.steps.admit import Admitted, admit, inspection_of
from pipelines.steps.take_in import CHUNK_BYTES, CHUNK_FILES
from warehouse.schema.tables import KEY_STRIDE, all_tables
from warehouse.schema.tables.arrivals import ATTRIBUTES, FILES, FLUCTUATIONS, FREE_READINGS, RECORDS
from warehouse.storage.archive import fetch_originals
from warehouse.writes import loading

c = pl.col


def load_files(run: Run, report: Callable[[int, int], None]) -> None:
    done = 0
    for files, readout, inspection, checking in workers.one_ahead(_read_in_chunks(run)):
        _ = run.draft  # copying the warehouse fills the wait for the first checks
        checked = inspection.findings(checking.result())
        run.faults.update(checked["suite"])
        admitted = admit(readout, checked, files.select("file_id", "path"))
        _store(run, files, admitted)
        done += files.height
        report(done, run.to_read.height)
    loading.mark_latest_versions(run.draft)


def _read_in_chunks(
    run: Run,
) -> Iterator[tuple[pl.DataFrame, Readout, Inspection, "Future[list[list[int]]]"]]:
    weight = pl.when(c("preset_status").is_null()).then("size_bytes").clip(CHUNK_BYTES // CHUNK_FILES).fill_null(0)
    chunks = run.to_read.with_columns(chunk=(weight.cum_sum() - weight) // CHUNK_BYTES)
    for files in chunks.partition_by("chunk", include_key=False):
        readable = files.filter(c("preset_status").is_null())
        originals = fetch_originals(run.home, readable)
        named = readable.select("file_id", "path", "sha256").iter_rows()
        sources = [Source(file_id, path, originals[sha256]) for file_id, path, sha256 in named]
        readout = read_sources(sources, run.profiles, run.settings.date_order, workers.map_on_cores)
        inspection = inspection_of(readout)
        yield files, readout, inspection, workers.check_later(inspection.bounds)


def _with_duplicates(files: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """A copy of a loaded file is a duplicate, unless it takes the place of a loaded file: that is a correction."""
    loaded = pl.concat([stored, files.filter(c("status") == "loaded").select(stored.columns)])
    originals = loaded.sort("file_id").unique("sha256", keep="first")
    firsts = loaded.group_by("path").agg(first_at_path=c("file_id").min())
    is_copy = (c("file_id") != c("file_id_original")) & (c("file_id") <= c("first_at_path")).fill_null(True)
    is_duplicate = is_copy.fill_null(False) & (c("status") != "ignored")
    return (
        files.join(originals, on="sha256", how="left", suffix="_original", maintain_order="left")
        .join(firsts, on="path", how="left", maintain_order="left")
        .with_columns(
            pl.when(is_duplicate).then(0).otherwise(c("test_count", "error_count")).name.keep(),
            status=pl.when(is_duplicate).then(pl.lit("duplicate")).otherwise("status"),
            reason=pl.when(is_duplicate).then("the same content as " + c("path_original")).otherwise("reason"),
        )
    )


def _without_files(admitted: Admitted, file_ids: pl.Series) -> Admitted:
    def kept(rows: pl.DataFrame) -> pl.DataFrame:
        owner = c("file_id") if "file_id" in rows.columns else c("test_key") // KEY_STRIDE
        return rows.filter(~owner.is_in(file_ids.implode()))

    records = replace(admitted.records, **{name: kept(rows) for name, rows in vars(admitted.records).items()})
    sheets = {name: kept(rows) for name, rows in admitted.sheets.items()}
    return Admitted(admitted.files, records, kept(admitted.fluctuations), sheets, kept(admitted.findings))


def _store(run: Run, files: pl.DataFrame, admitted: Admitted) -> None:
    draft = run.draft
    is_refused = c("preset_status").eq_missing("quarantined")
    files = files.join(admitted.files, on="file_id", how="left", maintain_order="left").with_columns(
        run.read_with(files["path"]),
        status=pl.coalesce("preset_status", "status"),
        reason=pl.when(is_refused)
        .then(c("path") + ": " + c("preset_reason"))
        .otherwise(pl.coalesce("preset_reason", "reason")),
        test_count=c("test_count").fill_null(0),
        error_count=c("error_count").fill_null(is_refused.cast(pl.Int64)),
        is_latest=True,
        read_in_run=run.record.run_id,
    )
    files = _with_duplicates(files, loading.loaded_kin(draft, files))
    duplicates = files.filter(c("status") == "duplicate")["file_id"]
    if len(duplicates):
        admitted = _without_files(admitted, duplicates)

    draft.append(FILES, files)
    draft.append(RECORDS, admitted.records.tests.with_columns(state=pl.lit("current"), new_in_run=run.record.run_id))
    draft.append_readings(admitted.records.readings)
    draft.append(ATTRIBUTES, admitted.records.attributes)
    draft.append(FREE_READINGS, admitted.records.free_readings)
    draft.append(FLUCTUATIONS, admitted.fluctuations)
    for name, rows in admitted.sheets.items():
        draft.append(all_tables()[f"sheet_{name}"], rows)
    loading.add_findings(draft, "read", admitted.findings)
    refused = files.filter(is_refused).select(
        "file_id", severity=pl.lit("error"), code=pl.lit("refused"), message="preset_reason"
    )
    loading.add_findings(draft, "read", refused)
