"""What lies in the inboxes and is not loaded yet. A hold or a failure may be among it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import polars as pl

from pipelines.readers.formats.zip_files import reason_to_ignore, unpack
from pipelines.readers.parsing.limits import MAX_FILE_BYTES
from pipelines.readers.profiles import load_profiles
from pipelines.readers.reading import read_sources
from pipelines.readers.readout import Source
from pipelines.steps.scan import Entry, inbox_folders, list_files, read_if_unchanged
from pipelines.steps.take_in import changed_entries
from transforms.core.keys import namesake_key, typed_key
from transforms.errors import Refusal
from transforms.frames import Schema, stack
from warehouse.settings import load_settings
from warehouse.storage.archive import content_hash
from warehouse.storage.snapshot import Snapshot
from warehouse.writes.loading import latest_versions

c = pl.col
# With more, a run is due anyway, and reading them here would take as long.
_MOST_FILES_READ = 300
_NAMED: Schema = {"file_id": pl.Int64, **dict.fromkeys(("serial", "batch", "test_id"), pl.String)}
_SHEETS_THAT_NAME = ("decisions", "voids", "left_out")
_SHEETS_THAT_JUDGE = ("ratings", "orders", "instruments", "aliases")


@dataclass(frozen=True)
class Waiting:
    paths: Sequence[str] = ()  # by file_id
    # The _NAMED of each waiting test and decision, with `is_test`.
    named: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema={**_NAMED, "is_test": pl.Boolean}))
    for_all: str | None = None  # a file that may change any verdict

    def file_about(self, pumps: pl.DataFrame, *, is_whole_batch: bool = False) -> str | None:
        """A file that may bear on these pumps, which have serial, batch and test_ids. Models are not compared."""

        def is_among(key: pl.Expr, own: pl.Expr) -> pl.Expr:
            return key.is_in(pumps.select(own).to_series().drop_nulls().implode()).fill_null(False)

        names_pump = is_among(namesake_key(c("serial")), namesake_key(c("serial")))
        # Ids are used again, so an id alone counts only where no serial tells the pumps apart.
        names_test = is_among(c("test_id"), c("test_ids").explode()) & c("serial").is_null()
        is_on_batch = pl.when("is_test").then(is_whole_batch).otherwise(c("serial").is_null() | is_whole_batch)
        names_batch = is_among(typed_key(c("batch")), typed_key(c("batch"))) & is_on_batch
        found = self.named.filter(names_pump | names_test | names_batch)["file_id"]
        return self.paths[found[0]] if len(found) else self.for_all


def waiting_files(snapshot: Snapshot) -> Waiting:
    home, settings = snapshot.home, load_settings(snapshot.home)
    known = latest_versions(snapshot)
    entries = []
    for folder in inbox_folders(home, settings.ingest.inboxes):
        with suppress(Refusal):  # a share that is down; the nightly run reports it
            entries += changed_entries(list_files(home, [folder]), known)
    files: list[Source] = []
    for path, data in _new_contents(entries, dict(known.select("path", "sha256").iter_rows())):
        if data is None or len(files) == _MOST_FILES_READ:
            return Waiting(for_all=path)
        files.append(Source(len(files), path, data))
    if not files:
        return Waiting()
    readout = read_sources(files, load_profiles(home.profiles, settings.schedule.zone_name), settings.date_order)
    tests = stack([readout.tests, readout.set_aside], _NAMED).with_columns(is_test=True)
    sheets = stack((rows for name, rows in readout.sheets.items() if name in _SHEETS_THAT_NAME), _NAMED)
    judging = [
        rows["file_id"][0] for name, rows in readout.sheets.items() if name in _SHEETS_THAT_JUDGE and rows.height
    ]
    paths = [file.path for file in files]
    named = pl.concat([sheets.with_columns(is_test=False), tests])
    return Waiting(paths, named, paths[judging[0]] if judging else None)


def _new_contents(entries: Sequence[Entry], known_hashes: dict[str, str]) -> Iterator[tuple[str, bytes | None]]:
    """A file that was only copied or touched has a new date on the same content.

    A database that is not whole comes without content: it may hold any test.
    """
    for entry in entries:
        if reason_to_ignore(entry.path) or entry.size_bytes > MAX_FILE_BYTES:
            continue
        try:
            data = read_if_unchanged(entry)
        except OSError:  # a run could not load it either, and reports that
            continue
        except Refusal:
            yield entry.path, None
            continue
        if data is None or known_hashes.get(entry.path) == content_hash(data):
            continue
        with suppress(Refusal):
            members = unpack(entry.path, data) or [(entry.path, data)]
            yield from ((path, part) for path, part in members if known_hashes.get(path) != content_hash(part))
