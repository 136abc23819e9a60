"""A backup is a plain zip of a home folder. It has only the current generation, and only new files of the inbox."""

import os
import shutil
import tempfile
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.settings import usable_settings
from warehouse.storage.durable import is_partial, patiently, written_whole
from warehouse.storage.generations import POINTER, current_generation, writer_lock
from warehouse.storage.run_log import utc_now
from warehouse.storage.snapshot import Snapshot, published


def _contents(home: Home, snapshot: Snapshot, logo: str) -> Iterator[Path]:
    single = (home.settings_file, (home.root / logo).resolve(), snapshot.path, home.warehouse / POINTER)
    kept = [path for path in single if path.is_file() and path.is_relative_to(home.root)]
    for folder in (home.archive, home.profiles, home.run_log, home.digests, home.log, home.certificates):
        kept += _files_in(folder)
    yield from dict.fromkeys([*kept, *_not_archived(home, snapshot)])


def _files_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.rglob("*")) if path.is_file() and not is_partial(path.name)]


def _not_archived(home: Home, snapshot: Snapshot) -> Iterator[Path]:
    """Uploads, decisions and other files of the home's inbox that no run has taken as they are now."""
    taken = set(snapshot.rows("SELECT path, size_bytes, modified_ns, changed_ns FROM store.files WHERE is_latest"))
    for path in _files_in(home.inbox):
        with suppress(FileNotFoundError):
            status = path.stat()
            stamp = (path.relative_to(home.inbox).as_posix(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
            if stamp not in taken and os.access(path, os.R_OK):
                yield path


def back_up(home: Home, target: Path) -> Path:
    """Returns the file written. No run can change anything meanwhile."""
    if target.suffix.lower() != ".zip":
        target /= f"pumplab-{utc_now():%Y%m%d-%H%M%S}.zip"
    if target.exists():
        raise Refusal(f"{target} exists already. Choose another name.")
    if published(home) is None:
        raise Refusal(f"{home.root} holds no warehouse to back up. Check --home.")
    settings = usable_settings(home)
    with (
        writer_lock(home, settings.ingest.lock_wait_s),
        written_whole(target) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as backup,
    ):
        for folder in (home.inbox, home.profiles, home.archive):
            backup.mkdir(folder.name)
        snapshot = published(home)
        assert snapshot is not None
        for path in _contents(home, snapshot, settings.lab.logo):
            backup.write(path, path.relative_to(home.root))
    return target


def restore(source: Path, home: Home) -> None:
    """Into a folder that holds no files. The backup is unpacked aside, and opened, before it is moved in."""
    if any(path.is_file() for path in home.root.rglob("*")):
        raise Refusal(f"{home.root} is not empty, and a restore overwrites nothing. Give a new folder with --home.")
    home.root.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=home.root, ignore_cleanup_errors=True) as aside:
        try:
            with zipfile.ZipFile(source) as backup:
                for member in backup.infolist():
                    # A run takes files in the order of their dates, and the later of two sheets counts.
                    modified = time.mktime((*member.date_time, 0, 0, -1))
                    os.utime(backup.extract(member, aside), (modified, modified))
        except (zipfile.BadZipFile, zlib.error, EOFError) as problem:
            raise Refusal(f"{source} is damaged ({problem}). Use another backup.") from None
        unpacked = Home(Path(aside))
        if (generation := current_generation(unpacked)) is None:
            raise Refusal(f"{source} is not a pumplab backup.")
        Snapshot(unpacked, generation).close()
        for path in unpacked.root.iterdir():
            shutil.rmtree(home.root / path.name, ignore_errors=True)  # at most empty folders
            patiently(partial(path.rename, home.root / path.name))
