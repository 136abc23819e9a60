"""What the steps of a run hand to each other. Tables too large for memory lie in the draft."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache

import polars as pl

from pipelines.readers.parsing.corrections import Correction
from pipelines.readers.parsing.form_header import headers_from_json
from pipelines.readers.profiles import Profiles
from warehouse.home import Home
from warehouse.settings import Settings
from warehouse.storage.snapshot import Snapshot

# Called with the amount of a step that is done, and the total.
Report = Callable[[int, int], None]


@dataclass(frozen=True)
class Basis:
    """What a run starts from."""

    home: Home
    run_id: int
    started_at: datetime  # UTC
    settings: Settings
    profiles: Profiles
    # What results depend on besides the files, such as settings. Each generation stores them, to detect a change.
    facts: Mapping[str, str]
    facts_before: Mapping[str, str]  # those of `base`
    base: Snapshot | None  # the generation that the draft is a copy of
    earlier: Snapshot | None  # the one that a rebuild or an upgrade replaces, in the present schema
    remake_cause: str  # why it is replaced, in words
    is_upgrade: bool = False  # whether another release wrote `earlier`
    corrections: Mapping[str, tuple[Correction, ...]] = field(default_factory=dict)  # by the path of their file

    def has_changed(self, fact: str) -> bool:
        return self.facts_before.get(fact) != self.facts[fact]

    def read_with(self, files: pl.DataFrame) -> pl.Series:
        """For files with `path` and `headers`, a fingerprint of what their reading depends on besides their bytes."""
        profiles = self.profiles

        @cache  # thousands of files share a form
        def of_form(positions: tuple[int, ...], headers: str | None) -> str:
            return profiles.form_fingerprint(positions, headers_from_json(headers))

        fingerprints = list(map(profiles.fingerprint, files["path"].to_list()))
        if any(profile.headings for profile in profiles.all):
            for index, (path, headers) in enumerate(files.select("path", "headers").iter_rows()):
                fingerprints[index] += of_form(profiles.positions(path), headers)
        return (
            pl.Series("read_with", fingerprints, pl.String)
            + (self.settings.date_order or "")
            + self.corrections_mark(files)
        )

    def corrections_mark(self, files: pl.DataFrame) -> pl.Series:
        """The end of `read_with`. Corrections are only ever added, so their number tells whether there is a new one."""
        marks = {path: f" corrections: {len(corrections)}" for path, corrections in self.corrections.items()}
        return pl.Series([marks.get(path, "") for path in files["path"].to_list()], dtype=pl.String)


@dataclass(frozen=True)
class Arrivals:
    """What a look at the inboxes and the archive gave."""

    to_read: pl.DataFrame  # as the journal has them
    outdated_file_ids: pl.Series  # the files in `to_read` that were read before, with another profile
    touched: pl.DataFrame  # files with a new date but the same content
    waiting: Mapping[str, str]  # path: why it is left for a later run
    unreadable: int  # how many of the waiting files could not be opened
    last_file_id: int


@dataclass(frozen=True)
class Loaded:
    """What reading changed in the draft."""

    paths: pl.Series  # of the files that were read
    forgotten_test_ids: pl.Series  # of the files that were read again, as they were before
    sheets: Mapping[str, pl.DataFrame]  # the rows in force
    sheets_before: Mapping[str, pl.DataFrame]
    stale: pl.DataFrame  # STALE: the tests of the files that were read again
    lapsed: pl.DataFrame  # LAPSED, of those files


@dataclass(frozen=True)
class History:
    """What changed in which records count."""

    stale: pl.DataFrame  # STALE
    overtaken: pl.DataFrame  # STALE: those of them that were corrected before they were ever judged


@dataclass(frozen=True)
class Verdicts:
    """What judging changed."""

    count: int  # of the tests that were judged
    stale_keys: pl.Series  # of the tests that were on record, and were judged again or no longer count
