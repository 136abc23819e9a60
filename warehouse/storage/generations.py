"""Generations: a run writes a new database file, then switches a pointer to it. Readers follow the pointer.

A reader in another process blocks a writer of the same file, and a file renamed over an open one serves stale
data. So no published file is ever written again, and no name is used twice.
"""

import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.storage.durable import move_into_place, patiently, write_whole

POINTER = "CURRENT"
_DRAFT = "draft"


def current_generation(home: Home) -> Path | None:
    try:
        return home.warehouse / patiently((home.warehouse / POINTER).read_bytes).decode(errors="replace").strip()
    except FileNotFoundError:
        return None


def point_at(home: Home, generation: Path) -> None:
    write_whole(home.warehouse / POINTER, generation.name.encode())


def _generations(home: Home) -> list[Path]:
    return sorted(home.warehouse.glob("generation_*.duckdb"))


def discard_draft(home: Home) -> None:
    shutil.rmtree(home.warehouse / _DRAFT, ignore_errors=True)


def start_draft(home: Home, source: Path | None) -> Path:
    """A path for the next generation, holding a copy of `source` if there is one. Needs the writer's lock."""
    discard_draft(home)
    path = home.warehouse / _DRAFT / "draft.duckdb"
    path.parent.mkdir(parents=True)
    if source is not None:
        shutil.copyfile(source, path)
    return path


def publish_draft(home: Home, draft: Path) -> None:
    number = max((int(path.name.split("_")[1]) for path in _generations(home)), default=0) + 1
    generation = home.warehouse / f"generation_{number:06}_{secrets.token_hex(4)}.duckdb"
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
