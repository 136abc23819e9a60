"""What people tell pumplab in the browser, written as the plain files that they could have written by hand.

Every file appears whole or not at all, and none in the inbox is ever replaced.
"""

import os
import secrets
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError

from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.settings import Settings
from warehouse.storage.durable import PARTIAL_SUFFIX, flush_to_disk, move_into_place, write_whole
from warehouse.storage.log import CHANGE_SETTING, Deed, editing, note_settings
from warehouse.storage.run_log import utc_now


def add_file(home: Home, folder: Path, name: str, data: bytes, *, age_s: float = 0) -> Path:
    """Under the first `numbered` name that is free. A file that holds these very bytes is used as it is.

    `age_s` dates it back, so that a run need not wait to see whether it is still growing.
    """
    if name != Path(name).name or name[:1] in ("", "."):
        raise Refusal(f'"{name}" cannot be the name of a file. Rename it.')
    with editing(home):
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


def numbered(path: Path) -> Iterator[Path]:
    """a.csv, a (2).csv, a (3).csv …"""
    return (path if number == 1 else path.with_stem(f"{path.stem} ({number})") for number in count(1))


def _place(finished: Path, wanted: Path, data: bytes) -> Path:
    paths = numbered(wanted)
    while True:
        path = next(paths)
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


def edited(path: Path, changes: Mapping[tuple[str, ...], object]) -> str:
    """The text of a TOML file, which need not exist, with these keys set; None removes one. Comments stay."""
    document = tomlkit.document()
    try:
        with suppress(FileNotFoundError):
            document = tomlkit.parse(path.read_bytes().decode("utf-8-sig"))
    except ValueError as problem:
        raise Refusal(f"{path} is not valid TOML in UTF-8: {problem}. Correct the file.") from None
    for (*tables, key), value in changes.items():
        table: Any = document
        for name in tables:
            table = table.setdefault(name, {})
        if value is None:
            table.pop(key, None)
        elif isinstance(value, dict) and tables:  # on one line, as the manual writes it
            table[key] = tomlkit.inline_table()
            table[key].update(value)
        else:
            table[key] = value
    return tomlkit.dumps(document)


def change_file(
    home: Home, path: Path, changes: Mapping[tuple[str, ...], object], check: Callable[[str], object]
) -> None:
    """Change a TOML file as it is at this moment, unless `check` refuses the new text."""
    with editing(home):
        text = edited(path, changes)
        check(text)
        write_whole(path, text.encode())


def change_settings(home: Home, changes: Mapping[str, object], by: str | None = None) -> None:
    """For keys such as "lab.name". Their values go into the log, so they must be no secrets."""
    note_settings(home)
    change_file(
        home, home.settings_file, {tuple(key.split(".")): value for key, value in changes.items()}, _check_settings
    )
    values = "; ".join(f"{key} = {'not set' if value is None else value}" for key, value in changes.items())
    note_settings(home, Deed(utc_now(), by, CHANGE_SETTING, ", ".join(changes), values))


def _check_settings(text: str) -> None:
    try:
        Settings.model_validate(tomlkit.parse(text).unwrap())
    except ValidationError as problem:
        causes = (fault["msg"].removeprefix("Value error, ") for fault in problem.errors())
        raise Refusal(f"Nothing was saved, because a value is wrong: {'; '.join(causes)}.") from None
