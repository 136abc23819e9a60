"""The files that SQLite keeps beside an open database (sqlite.org/fileformat.html, chapters 3 and 4).

The newest rows of such a database are only in its write-ahead log, the `-wal` file.
"""

import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from pipelines.readers.formats import sqlite
from transforms.errors import Refusal

LOG, JOURNAL = "-wal", "-journal"  # added to the name of the database
SIDE_FILES = (LOG, JOURNAL)
_JOURNAL_IN_USE = bytes.fromhex("d9d505f920a163d7")
_LOG_MAGIC = (bytes.fromhex("377f0682"), bytes.fromhex("377f0683"))
_LOG_HEADER_BYTES, _FRAME_HEADER_BYTES = 32, 24
_REMEDY = "Close the rig's program, delete the {} file here, and copy the database again"
_DAMAGED = f"its {LOG} file, which holds the newest tests, is damaged or cut off. {_REMEDY.format(LOG)}"


def _saved_frames(log: bytes) -> int:
    """How many frames (pages) the log holds up to its last commit. Those with another salt are from an earlier use."""
    if not log.startswith(_LOG_MAGIC) or len(log) < _LOG_HEADER_BYTES:
        raise Refusal(_DAMAGED)
    frame_bytes, salt, saved = _FRAME_HEADER_BYTES + int.from_bytes(log[8:12]), log[16:24], 0
    for number, start in enumerate(range(_LOG_HEADER_BYTES, len(log), frame_bytes), 1):
        if salt.startswith(log[start + 8 : start + 16]):
            if start + frame_bytes > len(log):
                raise Refusal(_DAMAGED)
            is_commit = any(log[start + 4 : start + 8])
            saved = number if is_commit else saved
    return saved


def _with_log_applied(database: bytes, log: bytes) -> bytes:
    """SQLite does this itself, on copies. It passes over a damaged end of the log in silence, so frames are counted."""
    saved = _saved_frames(log)
    with TemporaryDirectory() as folder:
        copy = Path(folder, "copy")
        copy.write_bytes(database)
        Path(folder, f"copy{LOG}").write_bytes(log)
        try:
            with closing(sqlite3.connect(copy)) as connection:
                connection.execute("PRAGMA trusted_schema = OFF")
                *_, applied = connection.execute("PRAGMA wal_checkpoint").fetchone()
        except (sqlite3.Error, UnicodeError) as problem:
            raise Refusal(_DAMAGED) from problem
        if applied < saved:
            raise Refusal(_DAMAGED)
        return copy.read_bytes()


def whole_database(data: bytes, side_files: dict[str, bytes], may_be_old: bool = False) -> bytes:
    """The database as it would be once closed. Any other file comes back as it is.

    `side_files` are keyed by their ending. A log that `may_be_old` could be left from an earlier copy of the database.
    SQLite cannot tell, and would undo the newer tests with it. So such a log may only add rows.
    """
    if not data.startswith(sqlite.MAGIC):
        return data
    if side_files.get(JOURNAL, b"").startswith(_JOURNAL_IN_USE):
        raise Refusal(
            f"it was copied in the middle of a change, as its {JOURNAL} file shows. {_REMEDY.format(JOURNAL)}"
        )
    if not side_files.get(LOG):
        return data
    whole = _with_log_applied(data, side_files[LOG])
    if may_be_old and whole != data and not sqlite.all_rows(data) <= sqlite.all_rows(whole):
        raise Refusal(f"its {LOG} file is older than the database, and would undo rows of it. {_REMEDY.format(LOG)}")
    return whole


def with_whole_databases(files: dict[str, bytes]) -> dict[str, bytes]:
    """Files that came together, such as those of a zip, with each log applied to its database."""
    whole = dict(files)
    for name in {path.removesuffix(end) for path in files for end in SIDE_FILES if path.endswith(end)} & files.keys():
        try:
            whole[name] = whole_database(files[name], {end: files.get(name + end, b"") for end in SIDE_FILES})
        except Refusal as problem:
            raise Refusal(f'"{name.rpartition("/")[2]}" cannot be read: {problem}.') from problem
    return whole
