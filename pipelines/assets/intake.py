"""From the inbox to stored readings."""

import dagster as dg
import polars as pl

from pipelines.assets.suites import check_results, check_specs
from pipelines.run import workers
from pipelines.run.context import Run
from pipelines.steps.load import load_files
from pipelines.steps.scan import inbox_folders, list_files
from pipelines.steps.take_in import changed_entries, stamps, take_in
from transforms.errors import Refusal
from transforms.frames import stack
from warehouse.schema.tables.arrivals import ARRIVAL
from warehouse.storage import archive
from warehouse.writes import loading, verdicts

_ADMISSION_SUITES = ("ranges", "physics", "sheet_ranges")


@dg.asset(group_name="intake", kinds={"python"})
def files(run: dg.ResourceParam[Run]) -> dg.MaterializeResult:
    """One row for each version of a file seen in the inbox; its bytes are in the archive under their hash."""
    with run.stage("Looking for new files") as report:
        home = run.home
        stored = run.base or run.earlier
        archive.settle(home, loading.last_file_id(stored) if stored else 0)
        last_file_id = loading.last_file_id(run.base) if run.base else 0
        # The warehouse lacks some of the journal only when it is being remade.
        replayed = archive.arrivals_after(home, last_file_id)
        last_file_id += replayed.height
        if run.earlier is not None and last_file_id < loading.last_file_id(run.earlier):
            raise Refusal(f"The archive holds fewer files than the warehouse. Restore {home.archive} from a backup.")
        if not run.is_rebuild:
            archive.drop_packs_after(home, last_file_id)
            known = stack([*([loading.latest_versions(run.base)] if run.base else []), replayed], ARRIVAL)
            known = known.unique("path", keep="last") if replayed.height else known
            entries = list_files(home, run.paths or inbox_folders(home, run.settings.ingest.inboxes))
            changed = changed_entries(entries, known)
            if changed:
                workers.start_checker()
            run.intake = take_in(home, changed, known, last_file_id, run.settings.ingest.settle_s, report)
        arrivals = run.intake.arrivals.with_columns(run_id=run.record.run_id, seen_at=run.record.started_at)
        if arrivals.height:
            archive.propose_arrivals(home, arrivals)
        run.to_read = stack([_forget_files_read_otherwise(run), replayed, arrivals], ARRIVAL)
    return dg.MaterializeResult(metadata={"new_or_changed": arrivals.height, "waiting": len(run.intake.waiting)})


def _forget_files_read_otherwise(run: Run) -> pl.DataFrame:
    """Files whose profile has changed leave the draft, and are returned to be read again."""
    if run.base is None:
        return pl.DataFrame()
    read = loading.how_files_were_read(run.base)
    outdated = read.filter(pl.col("read_with") != run.read_with(read["path"]))
    if outdated.is_empty():
        return pl.DataFrame()
    again = loading.arrivals_like(run.base, outdated["file_id"])
    tests = verdicts.identities_in(run.draft, again["file_id"])
    run.forgotten_test_ids = tests["test_id"]
    cause = pl.format("profile: {} was read again after its profile or date_order changed", "source_file")
    verdicts.mark_stale(run.draft, tests.select("test_key", cause=cause))
    loading.forget_files(run.draft, again["file_id"])
    return again


@dg.asset(
    deps=[files],
    group_name="intake",
    kinds={"polars", "duckdb"},
    check_specs=check_specs("readings", _ADMISSION_SUITES),
)
def readings(run: dg.ResourceParam[Run]) -> dg.MaterializeResult:
    """One row for each reading of each test, and for each row of a sheet, read from the archive in stored units."""
    with run.stage("Reading and checking") as report:
        if run.to_read.height:
            load_files(run, report)
            if run.intake.touched:
                loading.restamp(run.draft, stamps(run.intake.touched))
    return dg.MaterializeResult(
        metadata={"files_read": run.to_read.height}, check_results=check_results(run, _ADMISSION_SUITES)
    )
