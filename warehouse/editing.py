"""What people tell pumplab in the browser, written as the plain files that they could have written by hand.

Every file appears whole or not at all, and none but the settings is ever replaced.
"""

import os
import secrets
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import tomlkit
from filelock import FileLock, Timeout
from pydantic import ValidationError

from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.settings import Settings, load_settings
from warehouse.storage.durable import PARTIAL_SUFFIX, flush_to_disk, move_into_place, write_whole

# A writer holds the lock for one file, so a wait this long means that something is stuck.
_LOCK_WAIT_S = 30


@contextmanager
def _editing(home: Home) -> Iterator[None]:
    """One editor at a time. It is not the lock of a run, so nobody waits for a run to have their words kept."""
    try:
        with FileLock(home.create().warehouse / "editor.lock", timeout=_LOCK_WAIT_S):
            yield
    except Timeout:
        raise Refusal("Someone else is saving. Nothing was saved; try again.") from None
    except OSError as problem:
        raise Refusal(f"Nothing was saved in {home.root}: {problem.strerror}.") from None


def add_file(home: Home, folder: Path, name: str, data: bytes, *, age_s: float = 0) -> Path:
    """Under the first name that is free: a.csv, a (2).csv … A file that holds these very bytes is used as it is.

    `age_s` dates it back, so that a run need not wait to see whether it is still growing.
    """
    if name != Path(name).name or name[:1] in ("", "."):
        raise Refusal(f'"{name}" cannot be the name of a file. Rename it.')
    with _editing(home):
        folder.mkdir(parents=True, exist_ok=True)
        # Made outside the inbox, where a run could see it half written.
        partial = home.warehouse / f"edit{PARTIAL_SUFFIX}"
        if partial.parent.stat().st_dev != folder.stat().st_dev:
            partial = folder / f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}"
        try:
            partial.unlink(missing_ok=True)  # left by a kill, it may be a second name of a finished file
            partial.write_bytes(data)
            os.utime(partial, (time.time() - age_s,) * 2)
            flush_to_disk(partial)
            return _place(partial, folder / name, data)
        finally:
            partial.unlink(missing_ok=True)


def _place(finished: Path, wanted: Path, data: bytes) -> Path:
    numbered = (wanted if n == 1 else wanted.with_stem(f"{wanted.stem} ({n})") for n in count(1))
    while True:
        path = next(numbered)
        if not os.path.lexists(path):
            try:
                path.hardlink_to(finished)  # unlike a rename, it fails if a rig has just taken the name
            except FileExistsError:
                continue
            except OSError:  # a file system without links
                move_into_place(finished, path)
            flush_to_disk(path.parent)
            return path
        if path.is_file() and not path.is_symlink() and path.stat().st_size == len(data) and path.read_bytes() == data:
            return path


def change_settings(home: Home, changes: Mapping[str, object]) -> None:
    """Set keys such as "lab.name"; None removes one. Comments and all other keys stay, and nothing wrong is saved."""
    with _editing(home):
        load_settings(home)
        document = tomlkit.document()
        with suppress(FileNotFoundError):
            document = tomlkit.parse(home.settings_file.read_bytes().decode("utf-8-sig"))
        for dotted, value in changes.items():
            *tables, key = dotted.split(".")
            table = document
            for name in tables:
                table = table.setdefault(name, {})
            if value is None:
                table.pop(key, None)
            else:
                table[key] = value
        text = tomlkit.dumps(document)
        try:
            Settings.model_validate(tomlkit.parse(text).unwrap())
        except ValidationError as problem:
            causes = (fault["msg"].removeprefix("Value error, ") for fault in problem.errors())
            raise Refusal(f"Nothing was saved, because a value is wrong: {'; '.join(causes)}.") from None
        write_whole(home.settings_file, text.encode())
