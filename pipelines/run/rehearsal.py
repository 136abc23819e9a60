"""Which stored verdicts would change if some files were loaded.

The steps of a real run are tried on a copy of the warehouse, in a temporary home. So the answer cannot differ from what
the run does, and the lab's own home is only read.
"""

import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from pipelines.readers.profiles import Profiles
from pipelines.readers.reading import read_sources
from pipelines.readers.readout import Source
from pipelines.run.basis import awaits_upgrade, basis_of
from pipelines.run.corrections import read_corrections
from pipelines.steps.arrive import with_changed_profile
from pipelines.steps.handover import Arrivals, Basis
from pipelines.steps.invalidate import settle_states, stale_by_sheets
from pipelines.steps.judge import judge_changes
from pipelines.steps.load import load_files
from pipelines.steps.take_in import stamps
from transforms.errors import Refusal
from transforms.frames import conform, stack
from warehouse.home import Home
from warehouse.queries.adding import has_namesakes, verdict_changes_of_run
from warehouse.schema.tables.arrivals import ARRIVAL
from warehouse.schema.tables.results import VERDICT_CHANGES
from warehouse.storage.archive import content_hash, fetch_originals, store_originals
from warehouse.storage.draft import Draft
from warehouse.storage.run_log import RunRecord, utc_now
from warehouse.storage.snapshot import Snapshot
from warehouse.writes.loading import last_file_id


def changed_verdicts(stored: Snapshot, files: Mapping[str, bytes], profiles: Profiles) -> pl.DataFrame:
    """Rows as in `verdict_changes`. `files` are new, by their path in the inbox; `profiles` are those to come."""
    if awaits_upgrade(stored):
        raise Refusal("This is a new version of pumplab, so the next run judges every test again.")
    with TemporaryDirectory(prefix="pumplab-trial-") as folder:
        home = Home(Path(folder)).create()
        if stored.home.settings_file.exists():
            shutil.copyfile(stored.home.settings_file, home.settings_file)
        record = RunRecord(run_id=int(stored.fact("run_id") or 0) + 1, trigger="trial", started_at=utc_now())
        basis = replace(basis_of(home, record, stored), profiles=profiles, corrections=read_corrections(stored.home))
        outdated = with_changed_profile(basis)
        if outdated.is_empty() and not _may_touch_stored_tests(stored, basis, files):
            return pl.DataFrame(schema=VERDICT_CHANGES.schema)
        draft = Draft(home, stored.path)
        try:
            _judge(draft, basis, _arrivals(stored, basis, outdated, files))
            return verdict_changes_of_run(draft, basis.run_id)
        finally:
            draft.close()


def _may_touch_stored_tests(stored: Snapshot, basis: Basis, files: Mapping[str, bytes]) -> bool:
    """Most files hold only new pumps, and so need no copy of the warehouse."""
    sources = [Source(number, path, data) for number, (path, data) in enumerate(files.items())]
    readout = read_sources(sources, basis.profiles, basis.settings.date_order)
    return any(rows.height for rows in readout.sheets.values()) or has_namesakes(stored, readout.tests)


def _arrivals(stored: Snapshot, basis: Basis, outdated: pl.DataFrame, files: Mapping[str, bytes]) -> Arrivals:
    """Puts the new files, and those that are read again, in the temporary home's archive."""
    first_id = last_file_id(stored) + 1
    hashes = [content_hash(data) for data in files.values()]
    new = pl.DataFrame({"path": list(files), "sha256": hashes, "size_bytes": list(map(len, files.values()))})
    new = new.with_row_index("file_id", first_id).with_columns(run_id=basis.run_id, seen_at=basis.started_at)
    originals = dict(zip(outdated["sha256"], fetch_originals(stored.home, outdated), strict=True))
    pack = store_originals(basis.home, first_id, originals | dict(zip(hashes, files.values(), strict=True)))
    to_read = stack([outdated, conform(new, ARRIVAL)], ARRIVAL).with_columns(pack=pl.lit(pack, pl.String))
    return Arrivals(to_read, outdated["file_id"], stamps([]), {}, 0, first_id + len(files) - 1)


def _judge(draft: Draft, basis: Basis, arrivals: Arrivals) -> None:
    def report(done: int, total: int) -> None:
        """Nobody watches."""

    loaded = load_files(draft, basis, arrivals, report)
    by_sheets = stale_by_sheets(draft, loaded)
    judge_changes(draft, basis, loaded, settle_states(draft, loaded), by_sheets, report)
