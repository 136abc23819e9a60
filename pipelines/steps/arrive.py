"""Works out which files a run must read: new ones, and archived ones that would now be read differently."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from pipelines.parallel import workers
from pipelines.readers.formats.zip_files import reason_to_ignore
from pipelines.steps.handover import Arrivals, Basis, Report
from pipelines.steps.scan import list_files
from pipelines.steps.take_in import changed_entries, stamps, take_in
from transforms.errors import Refusal
from transforms.frames import stack
from warehouse.schema.tables.arrivals import ARRIVAL
from warehouse.storage import archive
from warehouse.writes import loading

c = pl.col


def find_arrivals(basis: Basis, places: Sequence[Path], report: Report) -> Arrivals:
    """New files at these places are archived, and proposed for the journal."""
    home, base = basis.home, basis.base
    stored = base or basis.earlier
    last_published_id = loading.last_file_id(stored) if stored else 0
    archive.settle(home, last_published_id)
    last_file_id = last_published_id if base else 0
    # Normally the warehouse holds the whole journal, and this is empty. A rebuild or an upgrade replays all of it.
    replayed = archive.arrivals_after(home, last_file_id)
    last_file_id += replayed.height
    if last_file_id < last_published_id:
        raise Refusal(f"The archive holds fewer files than the warehouse. Restore {home.archive} from a backup.")
    archive.drop_packs_after(home, last_file_id)

    known = stack([loading.latest_versions(base), replayed] if base else [replayed], ARRIVAL)
    if replayed.height:
        is_read_now = _is_read_now(replayed)
        has_bytes = c("sha256").is_not_null()
        # If only the name of such a file was kept, forget it. It then arrives as new, if it is still in the inbox.
        known = known.unique("path", keep="last").filter(has_bytes | ~is_read_now)
        # If its bytes were kept, clear its preset status and reason, so that it is read.
        replayed = replayed.with_columns(pl.when(~(has_bytes & is_read_now)).then(c("^preset_.*$")).name.keep())
    changed = changed_entries(list_files(home, places), known)
    if changed:
        workers.start_checker()
    intake = take_in(home, changed, known, last_file_id, basis.settings.ingest.settle_s, report)
    arrivals = intake.arrivals.with_columns(run_id=basis.run_id, seen_at=basis.started_at)
    if arrivals.height:
        archive.propose_arrivals(home, arrivals)

    outdated = with_changed_profile(basis)
    return Arrivals(
        to_read=stack([outdated, replayed, arrivals], ARRIVAL),
        outdated_file_ids=outdated["file_id"],
        touched=stamps(intake.touched),
        waiting=intake.waiting,
        unreadable=intake.unreadable,
        last_file_id=last_file_id + arrivals.height,
    )


def _is_read_now(replayed: pl.DataFrame) -> pl.Expr:
    """True for files of a kind that an earlier release passed over, and this one reads."""
    ignored = replayed.filter(preset_status="ignored")["path"].to_list()
    wanted = pl.Series([path for path in ignored if reason_to_ignore(path) is None], dtype=pl.String)
    return c("path").is_in(wanted.implode()) & c("preset_status").eq_missing("ignored")


def with_changed_profile(basis: Basis) -> pl.DataFrame:
    """Files whose profile has changed, and their copies."""
    if basis.base is not None:
        read = loading.how_files_were_read(basis.base)
        outdated = read.filter(c("read_with") != basis.read_with(read))
        if outdated.height:
            return loading.arrivals_like(basis.base, outdated["file_id"])
    return pl.DataFrame(schema=ARRIVAL)
