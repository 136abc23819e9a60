"""Writing files so that a crash leaves the old content or the new, never a part."""

import os
from pathlib import Path

PARTIAL_SUFFIX = ".partial"


def flush_to_disk(path: Path) -> None:
    """Make a file's content, or a folder's entries, survive a power cut."""
    if path.is_dir() and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def move_into_place(finished: Path, path: Path) -> None:
    flush_to_disk(finished)
    finished.replace(path)
    flush_to_disk(path.parent)


def write_whole(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + PARTIAL_SUFFIX)
    try:
        partial.write_bytes(data)
        move_into_place(partial, path)
    finally:
        partial.unlink(missing_ok=True)
