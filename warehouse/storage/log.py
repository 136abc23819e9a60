"""The log of what people did, other than decisions: a line of JSON for each deed, in a file for each month.

Lines are only ever added. The views `audit_log` and `certificates` are made from them.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import Any, NamedTuple

from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.storage.durable import write_whole
from warehouse.storage.run_log import utc_now

UPLOAD, RATE, CHANGE_SETTING, CHANGE_PROFILE = "upload", "rate", "change setting", "change profile"
ISSUE, WITHDRAW, CALIBRATE = "issue", "withdraw", "calibrate"
# A writer holds the lock for one file, so a wait this long means that something is stuck.
_LOCK_WAIT_S = 30


class Deed(NamedTuple):
    done_at: datetime  # UTC
    done_by: str | None
    action: str
    subject: str
    note: str | None = None
    details: Mapping[str, Any] | None = None


@contextmanager
def editing(home: Home) -> Iterator[None]:
    """One editor at a time. It is not the lock of a run, so nobody waits for a run to have their words kept."""
    from filelock import FileLock, Timeout

    try:
        with FileLock(home.create().warehouse / "editor.lock", timeout=_LOCK_WAIT_S):
            yield
    except Timeout:
        raise Refusal("Someone else is saving. Nothing was saved; try again.") from None
    except OSError as problem:
        raise Refusal(f"Nothing was saved in {home.root}: {problem.strerror}.") from None


def add_deeds(home: Home, *deeds: Deed) -> None:
    """All of them or none."""
    path = home.log / f"{utc_now():%Y-%m}.jsonl"
    lines = (json.dumps(deed._asdict() | {"done_at": deed.done_at.isoformat()}, ensure_ascii=False) for deed in deeds)
    with editing(home):
        earlier = path.read_bytes() if path.exists() else b""
        write_whole(path, earlier + "".join(f"{line}\n" for line in lines).encode(errors="backslashreplace"))


def read_deeds(home: Home) -> list[Deed]:
    deeds = []
    for path in sorted(home.log.glob("*.jsonl")):
        for number, line in enumerate(path.read_bytes().splitlines(), start=1):
            try:
                entry = json.loads(line)
                deeds.append(Deed(**entry | {"done_at": datetime.fromisoformat(entry["done_at"])}))
            except (ValueError, TypeError, KeyError):
                raise Refusal(f"{path}, line {number}: the log is damaged. Restore this file from a backup.") from None
    return deeds


def log_size(home: Home) -> str:
    """A fact of each generation, which shows whether it lacks a deed."""
    return str(sum(path.stat().st_size for path in home.log.glob("*.jsonl")))


def note_settings(home: Home, deed: Deed | None = None) -> None:
    """Logs the deed that has just changed the settings. Without one, logs a change that was made in an editor."""
    seen = home.log / "settings.sha256"
    text = home.settings_file.read_bytes() if home.settings_file.exists() else b""
    digest, before = hashlib.sha256(text).hexdigest(), seen.read_text() if seen.exists() else None
    if deed is None and before not in (None, digest):
        deed = Deed(utc_now(), None, CHANGE_SETTING, home.settings_file.name, "Changed outside the dashboard")
    if deed is not None:
        add_deeds(home, deed)
    if before != digest:
        write_whole(seen, digest.encode())
