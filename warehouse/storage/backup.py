"""A backup is a plain zip of a home folder, with only the current generation and without the inbox's files."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.settings import usable_settings
from warehouse.storage.durable import PARTIAL_SUFFIX, move_into_place
from warehouse.storage.generations import POINTER, current_generation, writer_lock
from warehouse.storage.run_log import utc_now
from warehouse.storage.snapshot import Snapshot, published


def _contents(home: Home, snapshot: Snapshot, logo: str) -> Iterator[Path]:
    single = (home.settings_file, (home.root / logo).resolve(), snapshot.path, home.warehouse / POINTER)
    yield from (path for path in single if path.is_file() and path.is_relative_to(home.root))
    for folder in (home.archive, home.profiles, home.run_log, home.digests):
        yield from (path for path in sorted(folder.rglob("*")) if path.is_file())


def back_up(home: Home, target: Path) -> Path:
    """Returns the file written. No run can change anything meanwhile."""
    if target.suffix.lower() != ".zip":
        target /= f"pumplab-{utc_now():%Y%m%d-%H%M%S}.zip"
    if target.exists():
        raise Refusal(f"{target} exists already. Choose another name.")
    if published(home) is None:
        raise Refusal(f"{home.root} holds no warehouse to back up. Check --home.")
    settings = usable_settings(home)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(target.name + PARTIAL_SUFFIX)
    try:
        with (
            writer_lock(home, settings.ingest.lock_wait_s),
            zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as backup,
        ):
            for folder in (home.inbox, home.profiles, home.archive):
                backup.mkdir(folder.name)
            snapshot = published(home)
            assert snapshot is not None
            for path in _contents(home, snapshot, settings.lab.logo):
                backup.write(path, path.relative_to(home.root))
        move_into_place(partial, target)
    finally:
        partial.unlink(missing_ok=True)
    return target


def restore(source: Path, home: Home) -> None:
    """Into a folder that holds no files. The backup is unpacked aside, and opened, before it is moved in."""
    if any(path.is_file() for path in home.root.rglob("*")):
        raise Refusal(f"{home.root} is not empty, and a restore overwrites nothing. Give a new folder with --home.")
    home.root.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=home.root, ignore_cleanup_errors=True) as aside:
        try:
            with zipfile.ZipFile(source) as backup:
                backup.extractall(aside)
        except (zipfile.BadZipFile, zlib.error, EOFError) as problem:
            raise Refusal(f"{source} is damaged ({problem}). Use another backup.") from None
        unpacked = Home(Path(aside))
        if (generation := current_generation(unpacked)) is None:
            raise Refusal(f"{source} is not a pumplab backup.")
        Snapshot(unpacked, generation).close()
        for path in unpacked.root.iterdir():
            shutil.rmtree(home.root / path.name, ignore_errors=True)  # at most empty folders
            path.rename(home.root / path.name)
