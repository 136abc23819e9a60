"""Generations: a run writes a new database file, then switches a pointer to it. Readers follow the pointer.

A reader in another process blocks a writer of the same file, and a file renamed over an open one serves stale
data. So no published file is ever written again, and no name is used twice.
"""

import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.storage.durable import move_into_place, patiently, write_whole, written_whole

POINTER = "CURRENT"
_DRAFT = "draft"
_TEMPORARY_PREFIX = "pumplab-draft-"


def _check_path(home: Home) -> None:
    """DuckDB takes a backslash as the end of a folder's name on every system, so it would look in another folder."""
    if os.name != "nt" and "\\" in str(home.root):
        raise Refusal(f"pumplab cannot keep its data in {home.root}. Rename the folder that has a backslash in it.")


def current_generation(home: Home) -> Path | None:
    _check_path(home)
    try:
        pointer = patiently((home.warehouse / POINTER).read_bytes)
    except FileNotFoundError:
        return None
    return home.warehouse / pointer.decode(errors="replace").strip()


def point_at(home: Home, generation: Path) -> None:
    write_whole(home.warehouse / POINTER, generation.name.encode())


def _generations(home: Home) -> list[Path]:
    return sorted(home.warehouse.glob("generation_*.duckdb"))


def discard_draft(home: Home) -> None:
    folder = home.warehouse / _DRAFT
    if folder.is_symlink():  # see start_draft
        if folder.resolve().name.startswith(_TEMPORARY_PREFIX):
            shutil.rmtree(folder.resolve(), ignore_errors=True)
        folder.unlink()
    shutil.rmtree(folder, ignore_errors=True)


def start_draft(home: Home, source: Path | None) -> Path:
    """A path for the next generation, holding a copy of `source` if there is one. Needs the writer's lock."""
    _check_path(home)
    discard_draft(home)
    folder = home.warehouse / _DRAFT
    home.warehouse.mkdir(parents=True, exist_ok=True)
    if "?" in str(folder.resolve()):
        # DuckDB can read under such a path, but not write: it takes ? as the start of a URL's query. So the draft is
        # written in the system's temporary folder. The link lets the next run remove it if this one is killed.
        folder.symlink_to(tempfile.mkdtemp(prefix=_TEMPORARY_PREFIX))
    else:
        folder.mkdir()
    path = folder.resolve() / "draft.duckdb"
    if source is not None:
        shutil.copyfile(source, path)
    return path


def publish_draft(home: Home, draft: Path) -> None:
    number = max((int(path.name.split("_")[1]) for path in _generations(home)), default=0) + 1
    generation = home.warehouse / f"generation_{number:06}_{secrets.token_hex(4)}.duckdb"
    if (home.warehouse / _DRAFT).is_symlink():  # the draft may be on another disk
        with draft.open("rb") as finished, written_whole(generation) as copy:
            shutil.copyfileobj(finished, copy)
    else:
        move_into_place(draft, generation)
    point_at(home, generation)


def prune(home: Home, keep: int) -> None:
    """Remove all but the newest generations, and any that a killed run finished but never published."""
    current = current_generation(home)
    published = [path for path in _generations(home) if current and path <= current]
    for path in set(_generations(home)) - set(published[-keep:]):
        with suppress(OSError):  # Windows keeps a file that a reader has open; a later run gets it
            path.unlink()


@contextmanager
def writer_lock(home: Home, wait_s: float, on_wait: Callable[[], object] = lambda: None) -> Iterator[None]:
    """One writer at a time. The system frees the lock when its holder dies, however that happens."""
    from filelock import FileLock, Timeout

    home.warehouse.mkdir(parents=True, exist_ok=True)
    lock = FileLock(home.warehouse / "writer.lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        on_wait()
        try:
            lock.acquire(timeout=wait_s)
        except Timeout:
            raise Busy(f"Another run is writing to {home.root}. Nothing was changed; try again when it ends.") from None
    try:
        yield
    finally:
        lock.release()


class Busy(Refusal):
    """Another writer holds the lock."""
