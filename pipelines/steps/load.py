"""Reads archived files, checks them, and loads what passes into the draft."""

from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from expectations.checks import Inspection
from pipelines.parallel import cluster, workers
from pipelines.parallel.threads import meanwhile, one_ahead
from pipelines.readers.reading import read_sources
from pipelines.readers.readout import Readout, Source
from pipelines.steps.admit import Admitted, admit, inspection_of
from pipelines.steps.handover import Arrivals, Basis, Loaded, Report
from pipelines.steps.take_in import CHUNK_BYTES, CHUNK_FILES
from warehouse.schema.tables import KEY_STRIDE, all_tables
from warehouse.schema.tables.arrivals import ATTRIBUTES, FILES, FLUCTUATIONS, FREE_READINGS, RECORDS, SET_ASIDE
from warehouse.schema.tables.checks import CHECK_RESULTS
from warehouse.storage.archive import fetch_originals
from warehouse.storage.draft import Draft
from warehouse.writes import loading
from warehouse.writes.verdict_changes import records_of_files

c = pl.col
_EMPTY_WORKBOOK_BYTES = 4000  # about the size of an xlsx file with no cells


class _Chunk(NamedTuple):
    files: pl.DataFrame
    readout: Readout
    inspection: Inspection
    checking: "Future[list[list[int]]]"  # gives the rows at fault, for each bound of the inspection


def load_files(draft: Draft, basis: Basis, arrivals: Arrivals, report: Report) -> Loaded:
    # Files whose profile or corrections have changed leave the draft before they are read again.
    forgotten, lapsed = records_of_files(draft, arrivals.outdated_file_ids)
    corrected = _newly_corrected(draft, basis)
    if len(arrivals.outdated_file_ids):
        loading.forget_files(draft, arrivals.outdated_file_ids)
    with meanwhile(lambda: loading.sheets_in_force(basis.base) if basis.base else None) as coming:
        _load_chunks(draft, basis, arrivals.to_read, report)
    sheets_before = coming.result()
    loading.mark_latest_versions(draft)
    if arrivals.touched.height:
        loading.restamp(draft, arrivals.touched)
    sheets = loading.sheets_in_force(draft)
    if not sheets_before:
        sheets_before = {name: rows.clear() for name, rows in sheets.items()}
    cause = pl.format("profile: {} was read again after its profile or date_order changed", "source_file")
    stale = forgotten.select(
        "test_key", cause=c("source_file").replace_strict(corrected, default=cause, return_dtype=pl.String)
    )
    return Loaded(arrivals.to_read["path"], forgotten["test_id"], sheets, sheets_before, stale, lapsed)


def _load_chunks(draft: Draft, basis: Basis, to_read: pl.DataFrame, report: Report) -> None:
    done = 0
    # The next chunk is read while the worker process checks this one.
    for files, readout, inspection, checking in one_ahead(_read_and_start_checks(basis, to_read)):
        at_fault = checking.result()
        draft.append(CHECK_RESULTS, inspection.results(at_fault).with_columns(run_id=basis.run_id))
        admitted = admit(readout, inspection.findings(at_fault), files.select("file_id", "path"))
        headers = readout.files.select("file_id", "headers")
        _store(draft, basis, files.join(headers, on="file_id", how="left", maintain_order="left"), admitted)
        done += files.height
        report(done, to_read.height)


def _newly_corrected(draft: Draft, basis: Basis) -> dict[str, str]:
    """For each file with a correction that it has not been read with yet, the cause to give for a changed verdict."""
    if not basis.corrections:
        return {}
    files = loading.how_files_were_read(draft).filter(c("path").is_in(list(basis.corrections)))
    causes = {}
    for path in files.filter(~c("read_with").str.ends_with(pl.lit(basis.corrections_mark(files))))["path"]:
        last = basis.corrections[path][-1]
        deed = "undid the correction of" if last.is_undo else "corrected"
        causes[path] = f"correction: {last.by} {deed} a cell of {path} ({last.reason})"
    return causes


def _in_chunks(files: pl.DataFrame) -> list[pl.DataFrame]:
    """Each chunk has about CHUNK_BYTES of content, and at most CHUNK_FILES files that must be read."""
    is_workbook = c("path").str.contains(r"(?i)\.xls[xm]$")
    content_bytes = c("size_bytes") - pl.when(is_workbook).then(_EMPTY_WORKBOOK_BYTES).otherwise(0)
    least_bytes = CHUNK_BYTES // CHUNK_FILES
    counted_bytes = pl.when(c("preset_status").is_null()).then(content_bytes.clip(least_bytes)).fill_null(0)
    bytes_before = counted_bytes.cum_sum() - counted_bytes
    return files.with_columns(chunk=bytes_before // CHUNK_BYTES).partition_by("chunk", include_key=False)


def _read_and_start_checks(basis: Basis, to_read: pl.DataFrame) -> Iterator[_Chunk]:
    address = basis.settings.ingest.dask_scheduler
    map_on_cluster = cluster.map_on(address) if address else None
    for files in _in_chunks(to_read):
        readable = files.filter(c("preset_status").is_null())
        originals = fetch_originals(basis.home, readable)
        paths = readable["path"].to_list()
        corrections = [basis.corrections.get(path, ()) for path in paths]
        sources = list(map(Source, readable["file_id"].to_list(), paths, originals, corrections))
        readout = read_sources(sources, basis.profiles, basis.settings.date_order, workers.map_on_cores, map_on_cluster)
        inspection = inspection_of(readout)
        yield _Chunk(files, readout, inspection, workers.check_later(inspection.bounds))


def _with_duplicates(files: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """A copy of a loaded file is a duplicate, unless it takes the place of a loaded file: that is a correction."""
    loaded = pl.concat([stored, files.filter(c("status") == "loaded").select(stored.columns)])
    originals = loaded.sort("file_id").unique("sha256", keep="first")
    firsts = loaded.group_by("path").agg(first_at_path=c("file_id").min())
    is_copy = (c("file_id") != c("file_id_original")).fill_null(False)
    is_correction = (c("file_id") > c("first_at_path")).fill_null(False)
    is_duplicate = is_copy & ~is_correction & (c("status") != "ignored")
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
    others = {name: kept(getattr(admitted, name)) for name in ("fluctuations", "findings", "set_aside")}
    return Admitted(admitted.files, records, sheets=sheets, **others)


def _store(draft: Draft, basis: Basis, files: pl.DataFrame, admitted: Admitted) -> None:
    is_refused = c("preset_status").eq_missing("quarantined")
    files = files.join(admitted.files, on="file_id", how="left", maintain_order="left").with_columns(
        basis.read_with(files),
        status=pl.coalesce("preset_status", "status"),
        reason=pl.when(is_refused)
        .then(c("path") + ": " + c("preset_reason"))
        .otherwise(pl.coalesce("preset_reason", "reason")),
        test_count=c("test_count").fill_null(0),
        error_count=c("error_count").fill_null(is_refused.cast(pl.Int64)),
        is_latest=True,
        read_in_run=basis.run_id,
    )
    files = _with_duplicates(files, loading.loaded_kin(draft, files))
    duplicates = files.filter(c("status") == "duplicate")["file_id"]
    if len(duplicates):
        admitted = _without_files(admitted, duplicates)

    draft.append(FILES, files)
    draft.append(RECORDS, admitted.records.tests.with_columns(state=pl.lit("current"), new_in_run=basis.run_id))
    draft.append_readings(admitted.records.readings)
    draft.append(ATTRIBUTES, admitted.records.attributes)
    draft.append(FREE_READINGS, admitted.records.free_readings)
    draft.append(FLUCTUATIONS, admitted.fluctuations)
    draft.append(SET_ASIDE, admitted.set_aside)
    for name, rows in admitted.sheets.items():
        draft.append(all_tables()[f"sheet_{name}"], rows)
    loading.add_findings(draft, "read", admitted.findings)
    refused = files.filter(is_refused).select(
        "file_id", severity=pl.lit("error"), code=pl.lit("refused"), message="preset_reason"
    )
    loading.add_findings(draft, "read", refused)
