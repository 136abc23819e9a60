"""Writing files so that a crash leaves the old content or the new, never a part."""

import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeVar

T = TypeVar("T")
PARTIAL_SUFFIX = ".partial"
# Windows refuses to replace a file that a reader or a virus scanner has open. They let go within seconds.
_PAUSES_S = (0.01, 0.05, 0.1, 0.25, 0.5, 1, 1, 2, 5)


def flush_to_disk(path: Path) -> None:
    """Make a file's content, or a folder's entries, survive a power cut."""
    if path.is_dir() and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def patiently(action: Callable[[], T]) -> T:
    """Tries again while another program blocks the file."""
    for pause_s in _PAUSES_S:
        try:
            return action()
        except PermissionError:
            time.sleep(pause_s)
    return action()


def move_into_place(finished: Path, path: Path) -> None:
    patiently(lambda: flush_to_disk(finished))
    patiently(lambda: finished.replace(path))
    flush_to_disk(path.parent)


@contextmanager
def written_whole(path: Path) -> Iterator[IO[bytes]]:
    """Gives a temporary file, and renames it to `path` once it is complete. Two writers do not disturb each other."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
    try:
        with partial.open("wb") as file:
            yield file
        move_into_place(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, data: bytes) -> None:
    with written_whole(path) as file:
        file.write(data)


def is_partial(name: str) -> bool:
    """Whether a file of this name is one that `written_whole` has not finished."""
    return name.endswith(PARTIAL_SUFFIX) and name.startswith(".")
