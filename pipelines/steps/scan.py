"""Looking at the lab's folders: which files are there, and which are finished. Nothing here changes them."""

import os
import stat
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from pipelines.readers.formats.sqlite_log import LOG, SIDE_FILES, whole_database
from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.storage.durable import is_partial


class Entry(NamedTuple):
    path: str  # as users see it: relative to the home's inbox, or else absolute
    location: str
    size_bytes: int
    modified_ns: int
    changed_ns: int
    # An open database and then its side files. They count as one file, with their total size and their latest times.
    parts: tuple["Entry", ...] = ()


def inbox_folders(home: Home, configured: Sequence[str]) -> list[Path]:
    """The home's own inbox is among them wherever it exists, because the dashboard writes there."""
    folders = [home.root / Path(folder).expanduser() for folder in configured]
    return [*folders, home.inbox] if home.inbox not in folders and home.inbox.is_dir() else folders


def list_files(home: Home, places: Iterable[Path]) -> list[Entry]:
    """Every file at or under these places, once. A place that cannot be listed is an error."""
    inbox = str(home.inbox.resolve()) + os.sep
    own = {str(path) for path in home.own_paths}
    found: dict[str, Entry] = {}
    for place in places:
        try:
            for location, status in _walk(str(place.resolve(strict=True)), own, set()):
                # A name that is not valid UTF-8 can be shown and stored only with its invalid bytes escaped.
                shown = location.removeprefix(inbox).encode(errors="backslashreplace").decode().replace(os.sep, "/")
                found[location] = Entry(shown, location, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        except OSError as problem:
            raise Refusal(
                f"{problem.filename or place} cannot be reached: {problem.strerror}. Check the path, and that its "
                "drive or share is connected. Nothing was changed."
            ) from None
    databases = {name.removesuffix(end) for name in found for end in SIDE_FILES if name.endswith(end)}
    for location in databases & found.keys():
        parts = tuple(found[location + end] for end in ("", *SIDE_FILES) if location + end in found)
        found[location] = found[location]._replace(
            size_bytes=sum(part.size_bytes for part in parts),
            modified_ns=max(part.modified_ns for part in parts),
            changed_ns=max(part.changed_ns for part in parts),
            parts=parts,
        )
    return list(found.values())


def _walk(location: str, own: set[str], visited: set[str]) -> Iterator[tuple[str, os.stat_result]]:
    if not Path(location).is_dir():
        yield location, Path(location).stat()
        for side_file in (Path(location + end) for end in SIDE_FILES):
            if os.access(side_file, os.F_OK):  # false, and no error, for a name that is too long
                yield str(side_file), side_file.stat()
        return
    visited.add(os.path.realpath(location))
    with os.scandir(location) as entries:
        for entry in entries:
            try:
                status = entry.stat()
            except FileNotFoundError:  # moved away since the listing, or a link to nothing
                continue
            if entry.path in own or is_partial(entry.name):
                continue
            if stat.S_ISREG(status.st_mode):
                yield entry.path, status
            elif stat.S_ISDIR(status.st_mode) and os.path.realpath(entry.path) not in visited:
                yield from _walk(entry.path, own, visited)


def wait_until_quiet(entries: Sequence[Entry], settle_s: float) -> None:
    """Give the youngest file time to show that it is still growing."""
    if entries:
        age_s = time.time() - max(entry.modified_ns for entry in entries) / 1e9
        time.sleep(min(settle_s, max(0.0, settle_s - age_s)))


def open_for_writing() -> set[str]:
    """Files that a program on this machine is writing, as far as the system tells us."""
    locations: set[str] = set()
    if psutil.LINUX:
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                locations.update(file.path for file in process.open_files() if file.mode != "r")
    return locations


def _read_database(database: Entry, *side_files: Entry) -> bytes | None:
    data, beside, may_be_old = read_if_unchanged(database), {}, False
    for part in side_files:
        ending, content = part.location.removeprefix(database.location), read_if_unchanged(part)
        if content is None:
            return None
        beside[ending] = content
        if ending == LOG:
            may_be_old = part.modified_ns <= database.modified_ns
    return None if data is None else whole_database(data, beside, may_be_old)


def read_if_unchanged(entry: Entry) -> bytes | None:
    """The file's bytes, or None if it has changed since it was listed.

    Raises Refusal for a database whose side files cannot be used.
    """
    if entry.parts:
        return _read_database(*entry.parts)
    # os.open and os.read take half the time of Python's file objects. That matters for 100,000 small files.
    descriptor = os.open(entry.location, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    try:
        data = os.read(descriptor, entry.size_bytes)
        while len(data) < entry.size_bytes:
            more = os.read(descriptor, entry.size_bytes - len(data))
            if not more:
                break
            data += more
        status = os.fstat(descriptor)
    finally:
        os.close(descriptor)
    is_complete = len(data) == entry.size_bytes
    is_unchanged = status.st_size == entry.size_bytes and status.st_mtime_ns == entry.modified_ns
    return data if is_complete and is_unchanged else None
