"""Finds the files that are new or changed, and puts their bytes in the archive."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

import polars as pl

from pipelines.parallel.threads import map_on_threads
from pipelines.readers.formats.zip_files import reason_to_ignore, unpack
from pipelines.readers.parsing.limits import MAX_FILE_BYTES
from pipelines.steps.handover import Report
from pipelines.steps.scan import Entry, open_for_writing, read_if_unchanged, wait_until_quiet
from transforms.errors import Refusal
from transforms.frames import stack
from warehouse.home import Home
from warehouse.schema.tables.arrivals import ARRIVAL
from warehouse.storage.archive import content_hash, store_originals

c = pl.col
# Work is done on this much at a time, which bounds memory.
CHUNK_FILES = 20_000
CHUNK_BYTES = 16 * 2**20
_STAMP = ["path", "size_bytes", "modified_ns", "changed_ns"]
_ROW = [*_STAMP, "sha256", "preset_status", "preset_reason"]
_STILL_WRITTEN = "it is still being written"

# The values of _ROW, and the bytes to archive.
_Taken = tuple[tuple[str, int, int, int, str | None, str | None, str | None], bytes | None]


class _Chunk(NamedTuple):
    earlier_rows: int  # in this run
    rows: list[tuple[object, ...]]
    originals: dict[str, bytes]  # by hash


@dataclass
class Intake:
    """What one look at the inbox gave."""

    arrivals: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=ARRIVAL))
    touched: list[Entry] = field(default_factory=list)  # a new date on the same content
    waiting: dict[str, str] = field(default_factory=dict)  # path: why it is left for a later run
    unreadable: int = 0


def stamps(entries: Sequence[Entry]) -> pl.DataFrame:
    return pl.DataFrame([pl.Series(name, list(map(attrgetter(name), entries)), ARRIVAL[name]) for name in _STAMP])


def changed_entries(entries: Sequence[Entry], known: pl.DataFrame) -> list[Entry]:
    """Those whose size or times differ from the last version seen, oldest first. How old does not matter."""
    changed = stamps(entries).with_row_index().join(known, on=_STAMP, how="anti")
    # Of a file and its copy, the one with the shorter name is more likely the original.
    return [entries[i] for i in changed.sort("modified_ns", c("path").str.len_chars(), "path")["index"].to_list()]


def take_in(
    home: Home,
    entries: Sequence[Entry],
    known: pl.DataFrame,
    last_file_id: int,
    settle_s: float,
    report: Report,
) -> Intake:
    """Archive what is new among changed entries. `known` holds the last version of each path."""
    intake = Intake()
    if not entries:
        return intake
    wait_until_quiet(entries, settle_s)
    known_hashes = dict(zip(known["path"].to_list(), known["sha256"].to_list(), strict=True))

    def archived(chunk: _Chunk) -> pl.DataFrame:
        first_file_id = last_file_id + 1 + chunk.earlier_rows
        pack = store_originals(home, first_file_id, chunk.originals)
        rows = pl.DataFrame(list(zip(*chunk.rows, strict=True)), {name: ARRIVAL[name] for name in _ROW}, orient="col")
        return rows.with_row_index("file_id", first_file_id).with_columns(pack=pl.lit(pack, pl.String))

    intake.arrivals = stack(map_on_threads(archived, _chunks(entries, known_hashes, intake, report), 1), ARRIVAL)
    return intake


def _chunks(
    entries: Sequence[Entry], known_hashes: dict[str, str | None], intake: Intake, report: Report
) -> Iterator[_Chunk]:
    being_written = open_for_writing()
    chunk, held_bytes = _Chunk(0, [], {}), 0
    for done, entry in enumerate(entries, start=1):
        if entry.location in being_written:
            intake.waiting[entry.path] = _STILL_WRITTEN
        else:
            for row, data in _take(entry, known_hashes, intake):
                chunk.rows.append(row)
                if data is not None and row[4] is not None:
                    chunk.originals[row[4]] = data
                    held_bytes += len(data)
        if chunk.rows and (len(chunk.rows) >= CHUNK_FILES or held_bytes >= CHUNK_BYTES or done == len(entries)):
            yield chunk
            chunk, held_bytes = _Chunk(chunk.earlier_rows + len(chunk.rows), [], {}), 0
            report(done, len(entries))


def _take(entry: Entry, known_hashes: dict[str, str | None], intake: Intake) -> Iterator[_Taken]:
    """The arrivals that one file makes: itself and, for a zip, the files in it."""
    stamp = (entry.path, entry.size_bytes, entry.modified_ns, entry.changed_ns)
    if reason := reason_to_ignore(entry.path):
        if entry.path not in known_hashes:
            yield (*stamp, None, "ignored", reason), None
        return
    if entry.size_bytes > MAX_FILE_BYTES:
        reason = f"the file is larger than {MAX_FILE_BYTES // 2**20} MB, which is the limit. Split it."
        yield (*stamp, None, "quarantined", reason), None
        return
    try:
        data = read_if_unchanged(entry)
    except FileNotFoundError:
        return
    except OSError as problem:
        intake.waiting[entry.path] = f"it cannot be opened: {problem.strerror}. Close it, or allow pumplab to read it"
        intake.unreadable += 1
        return
    if data is None:
        intake.waiting[entry.path] = _STILL_WRITTEN
        return
    sha256 = content_hash(data)
    if known_hashes.get(entry.path) == sha256:
        intake.touched.append(entry)
        return
    try:
        members = unpack(entry.path, data)
    except Refusal as problem:
        yield (*stamp, sha256, "quarantined", str(problem)), data
        return
    if members is None:
        yield (*stamp, sha256, None, None), data
        return
    yield (*stamp, sha256, "loaded", f"a zip of {len(members)} files, each listed by itself"), data
    for path, content in members:
        member_hash, reason = content_hash(content), reason_to_ignore(path)
        if known_hashes.get(path) != member_hash:
            yield (path, len(content), *stamp[2:], member_hash, reason and "ignored", reason), content
