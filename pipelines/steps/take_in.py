"""Finds the files that are new or changed, and puts their bytes in the archive."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

import polars as pl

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
_STILL_WRITTEN = "it is still being written"

_Stamp = tuple[str, int, int, int]  # the values of _STAMP


class _Arrival(NamedTuple):
    """One new version of a file."""

    stamp: _Stamp
    sha256: str | None = None  # None if only the name is kept
    data: bytes = b""
    preset_status: str | None = None  # set if the file is not to be read
    preset_reason: str | None = None


@dataclass
class Intake:
    """What one look at the inbox gave."""

    arrivals: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=ARRIVAL))
    touched: list[Entry] = field(default_factory=list)  # a new date on the same content
    waiting: dict[str, str] = field(default_factory=dict)  # path: why it is left for a later run
    unreadable: int = 0  # how many of the waiting files could not be opened


def stamps(entries: Sequence[Entry]) -> pl.DataFrame:
    return pl.DataFrame([pl.Series(name, list(map(attrgetter(name), entries)), ARRIVAL[name]) for name in _STAMP])


def changed_entries(entries: Sequence[Entry], known: pl.DataFrame) -> list[Entry]:
    """The files whose size or times differ from the last version seen, oldest first. An old date hides no file."""
    changed = stamps(entries).with_row_index().join(known, on=_STAMP, how="anti")
    # Of a file and its copy, the one with the shorter name is more likely the original.
    in_order = changed.sort("modified_ns", c("path").str.len_chars(), "path")
    return [entries[index] for index in in_order["index"].to_list()]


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
    frames = []
    next_file_id = last_file_id + 1
    for chunk in _chunks(entries, known_hashes, intake, report):
        frames.append(_archive(home, chunk, next_file_id))
        next_file_id += len(chunk)
    intake.arrivals = stack(frames, ARRIVAL)
    return intake


def _archive(home: Home, chunk: Sequence[_Arrival], first_file_id: int) -> pl.DataFrame:
    """Stores the files' bytes, and returns their rows for the journal."""
    originals = {arrival.sha256: arrival.data for arrival in chunk if arrival.sha256}
    pack = store_originals(home, first_file_id, originals)
    rows = [(*arrival.stamp, arrival.sha256, arrival.preset_status, arrival.preset_reason) for arrival in chunk]
    schema = {name: ARRIVAL[name] for name in (*_STAMP, "sha256", "preset_status", "preset_reason")}
    columns = list(zip(*rows, strict=True))  # polars builds a frame faster from columns than from rows
    frame = pl.DataFrame(columns, schema, orient="col")
    return frame.with_row_index("file_id", first_file_id).with_columns(pack=pl.lit(pack, pl.String))


def _chunks(
    entries: Sequence[Entry], known_hashes: dict[str, str | None], intake: Intake, report: Report
) -> Iterator[list[_Arrival]]:
    being_written = open_for_writing()
    chunk: list[_Arrival] = []
    held_bytes = 0
    for done, entry in enumerate(entries, start=1):
        if entry.location in being_written:
            intake.waiting[entry.path] = _STILL_WRITTEN
        else:
            for arrival in _take(entry, known_hashes, intake):
                chunk.append(arrival)
                held_bytes += len(arrival.data)
        is_full = len(chunk) >= CHUNK_FILES or held_bytes >= CHUNK_BYTES
        if chunk and (is_full or done == len(entries)):
            yield chunk
            chunk, held_bytes = [], 0
            report(done, len(entries))


def _take(entry: Entry, known_hashes: dict[str, str | None], intake: Intake) -> Iterator[_Arrival]:
    """The arrivals that one file makes: itself and, for a zip, the files in it."""
    stamp = (entry.path, entry.size_bytes, entry.modified_ns, entry.changed_ns)
    if reason := reason_to_ignore(entry.path):
        if entry.path not in known_hashes:
            yield _Arrival(stamp, preset_status="ignored", preset_reason=reason)
        return
    if entry.size_bytes > MAX_FILE_BYTES:
        reason = f"the file is larger than {MAX_FILE_BYTES // 2**20} MB, which is the limit. Split it."
        yield _Arrival(stamp, preset_status="quarantined", preset_reason=reason)
        return
    try:
        data = read_if_unchanged(entry)
    except FileNotFoundError:
        return
    except OSError as problem:
        intake.waiting[entry.path] = f"it cannot be opened: {problem.strerror}. Close it, or allow pumplab to read it"
        intake.unreadable += 1
        return
    except Refusal as problem:
        intake.waiting[entry.path] = str(problem).removesuffix(".")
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
        yield _Arrival(stamp, sha256, data, "quarantined", str(problem))
        return
    if members is None:
        yield _Arrival(stamp, sha256, data)
        return
    yield _Arrival(stamp, sha256, data, "loaded", f"a zip of {len(members)} files, each listed by itself")
    for path, content in members:
        member_hash = content_hash(content)
        if known_hashes.get(path) != member_hash:
            reason = reason_to_ignore(path)
            member_stamp = (path, len(content), entry.modified_ns, entry.changed_ns)
            yield _Arrival(member_stamp, member_hash, content, "ignored" if reason else None, reason)
