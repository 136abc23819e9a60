"""SQLite databases: each table, with the columns of the tables that its rows refer to.

The file is read from a copy in memory. Its views, triggers and computed columns are code, and are never run.
"""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from itertools import count, groupby
from typing import Any, NamedTuple

from pipelines.readers.parsing import limits
from pipelines.readers.parsing.cells import cell_text
from pipelines.readers.parsing.grid import Grid, UnsupportedFile
from pipelines.readers.parsing.names import SPELLING, matches, may_name
from pipelines.readers.parsing.zones import lab_time
from transforms.errors import Refusal

MAGIC = b"SQLite format 3\x00"
_READING = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_PRAGMA)
_COMPUTED = 2  # as table_xinfo marks a generated column that is not stored
_UUID_BYTES = 16
_STEPS_A_CHECK, _MAX_CHECKS = 100_000, 2000  # eight steps for each cell within the limits
_UNIX_SECONDS = (1e9, 4e9)  # the years 2001 to 2096
_JULIAN_DAY_OF_1970 = 2440587.5
_HOLDS_TESTS = re.compile(r"(?i)test|run|trial|session")


class _Link(NamedTuple):
    columns: tuple[str, ...]
    table: str  # in lower case
    keys: tuple[str, ...]  # the columns there; none stands for its primary key


def _as_key(value: Any) -> str:
    """SQLite takes 1, 1.0 and "1" for the same key."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _without_blob(value: Any) -> Any:
    """Binary values are no readings. One of the size of a UUID may be a key."""
    if not isinstance(value, bytes):
        return value
    return value.hex() if len(value) == _UUID_BYTES else None


@dataclass
class _Table:
    name: str
    columns: dict[str, list[Any]]
    keys: tuple[str, ...]  # the columns of its primary key
    links: list[_Link]

    @property
    def key(self) -> str:
        """Empty unless one column is the primary key."""
        return self.keys[0] if len(self.keys) == 1 else ""

    def key_values(self, columns: tuple[str, ...]) -> list[str | None]:
        """One for each row; None where a part is empty."""
        rows = zip(*(self.columns[column] for column in columns), strict=True)
        return [None if None in row else " / ".join(map(_as_key, row)) for row in rows]

    def column_named(self, name: str) -> str:
        """SQLite's names ignore case. Empty if there is no such column."""
        return next((column for column in self.columns if column.lower() == name.lower()), "")


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _connect(data: bytes) -> sqlite3.Connection:
    page_bytes, pages = int.from_bytes(data[16:18]), int.from_bytes(data[28:32])
    page_bytes = 65536 if page_bytes == 1 else page_bytes
    if not page_bytes or len(data) % page_bytes or (data[24:28] == data[92:96] and len(data) < pages * page_bytes):
        raise sqlite3.DatabaseError  # SQLite would read the missing part as zeros
    connection, checks = sqlite3.connect(":memory:"), count()
    connection.text_factory = lambda text: text.decode(errors="replace")
    # Bytes 18 and 19 may ask for a write-ahead log, which a database in memory cannot have.
    connection.deserialize(data[:18] + b"\x01\x01" + data[20:])
    connection.set_authorizer(lambda action, *_: sqlite3.SQLITE_OK if action in _READING else sqlite3.SQLITE_DENY)
    connection.set_progress_handler(lambda: next(checks) > _MAX_CHECKS, _STEPS_A_CHECK)
    for setting in ("trusted_schema = OFF", "cell_size_check = ON", "query_only = ON"):
        connection.execute(f"PRAGMA {setting}")
    return connection


def _tables(connection: sqlite3.Connection) -> Iterator[_Table]:
    listed = connection.execute("PRAGMA main.table_list").fetchall()
    names = sorted(name for _, name, kind, *_ in listed if kind == "table" and not name.startswith("sqlite_"))
    if len(names) > (most := limits.MAX_DATABASE_TABLES):
        raise Refusal(f"the database has more than {most:,} tables, which is the limit. Export those of tests.")
    cells = size_bytes = 0
    for name in names:
        about = [row for row in connection.execute(f"PRAGMA table_xinfo({_quoted(name)})") if row[6] != _COMPUTED]
        columns: dict[str, list[Any]] = {row[1]: [] for row in about}
        query = f"SELECT {', '.join(map(_quoted, columns))} FROM {_quoted(name)} NOT INDEXED"
        for number, row in enumerate(connection.execute(query), 1):
            cells += len(row)
            size_bytes += sum(len(value) for value in row if isinstance(value, str | bytes))
            limits.check_extent(number, len(row))
            limits.check_whole(cells, size_bytes)
            for values, value in zip(columns.values(), row, strict=True):
                values.append(_without_blob(value))
        keys = tuple(row[1] for row in sorted(about, key=lambda row: row[5]) if row[5])
        yield _Table(name, columns, keys, list(_declared_links(connection, name)))


def _declared_links(connection: sqlite3.Connection, name: str) -> Iterator[_Link]:
    declared = sorted(connection.execute(f"PRAGMA foreign_key_list({_quoted(name)})"))
    for _, rows in groupby(declared, key=lambda row: row[0]):  # one row for each column of a key
        parents, columns, keys = zip(*(row[2:5] for row in rows), strict=True)
        yield _Link(columns, parents[0].lower(), tuple(filter(None, keys)))


def _read_tables(data: bytes) -> dict[str, _Table]:
    """Those with rows, by name in lower case."""
    try:
        with closing(_connect(data)) as connection:
            return {table.name.lower(): table for table in _tables(connection) if any(table.columns.values())}
    except (sqlite3.Error, UnicodeError) as problem:
        raise Refusal("the database is damaged or cut off. Close the rig's program and copy it again.") from problem


def all_rows(data: bytes) -> set[tuple[Any, ...]]:
    """Each row of each table, after the name of its table."""
    tables = _read_tables(data)
    return {(name, *row) for name, table in tables.items() for row in zip(*table.columns.values(), strict=True)}


def _links(table: _Table, tables: dict[str, _Table]) -> Iterator[_Link]:
    """The declared links, and the usual undeclared ones: `test_id` to the `id` or `test_id` of `tests`."""
    links = {link.columns: link for link in table.links if link.table in tables}
    for name, other in tables.items():
        key = other.key or other.column_named("id")
        names = f"{name}id".replace("_", ""), f"{name[:-1]}id".replace("_", "")
        for column in table.columns.keys() - {table.key} if key else ():
            if column.lower() == key.lower() != "id" or column.lower().replace("_", "") in names:
                links.setdefault((column,), _Link((column,), name, (key,)))
    for columns, link in sorted(links.items()):
        parent = tables[link.table]
        keys = tuple(map(parent.column_named, link.keys or parent.keys))
        if parent is not table and len(keys) == len(columns) and all(keys) and table.columns.keys() >= set(columns):
            yield link._replace(keys=keys)


def _names_test(column: str) -> bool:
    return any(match.field.name == "test_id" and match.rank <= SPELLING for match in matches(column))


def _joined(table: _Table, tables: dict[str, _Table], used: set[str]) -> dict[str, list[Any]]:
    """The columns of a table and of those that it refers to, each of which is added to `used` and joined once."""
    columns = dict(table.columns)
    for link in _links(table, tables):
        parent = tables[link.table]
        if link.table in used:
            continue
        keys, wanted = parent.key_values(link.keys), table.key_values(link.columns)
        places = {key: index for index, key in enumerate(keys) if key is not None}
        if len(places) < len(keys) - keys.count(None):
            continue
        used.add(link.table)
        found, link_name = [None if key is None else places.get(key) for key in wanted], " ".join(link.columns)
        # A part of a longer key, such as the bench, is a fact of its own.
        repeated = set(link.keys) if len(link.keys) == 1 else set(link.keys) & columns.keys()
        added = {name: values for name, values in _joined(parent, tables, used).items() if name not in repeated}
        if any(map(_names_test, added)) and _names_test(link_name):
            columns.pop(link_name, None)  # the lab's own number says more than the database's
        elif _HOLDS_TESTS.search(parent.name) and not any(map(_names_test, (*added, *columns))):
            columns.pop(link_name, None)
            columns["Test ID"] = wanted
        limits.check_extent(len(found), len(columns) + len(added))
        for name, values in added.items():
            heading = f"{parent.name.removesuffix('s')} {name}" if name in columns or name.lower() == "name" else name
            columns[heading] = [None if index is None else values[index] for index in found]
            if _names_test(name):  # under an empty id, readings whose test is gone would join the test above them
                for row in (row for row, index in enumerate(found) if index is None):
                    columns[heading][row] = f"{link_name} {wanted[row]}"
    return columns


def _moment(value: Any, zone: tzinfo) -> Any:
    """SQLite keeps a time as text, as Unix time or as a Julian day; both numbers are UTC."""
    if not isinstance(value, int | float):
        return value
    low, high = _UNIX_SECONDS
    from_julian = round((value - _JULIAN_DAY_OF_1970) * 86400, 0)
    seconds = next((each for each in (value, value / 1000, from_julian) if low < each < high), None)
    if seconds is None:
        return value
    is_bare_day = seconds == from_julian and seconds % 86400 == 0
    return lab_time(datetime.fromtimestamp(seconds, UTC), UTC if is_bare_day else zone)


def _cells(name: str, values: list[Any], zone: tzinfo) -> list[str]:
    if may_name(name, "tested_at"):
        values = [_moment(value, zone) for value in values]
    return list(map(cell_text, values))


def grids(data: bytes, zone: tzinfo) -> list[Grid]:
    """A grid for each table with rows, which are counted by record. One that only describes another's has none."""
    tables = _read_tables(data)
    if not tables:
        raise UnsupportedFile("a database without rows")
    parents = {link.table for table in tables.values() for link in _links(table, tables)}
    found, cells, characters = [], 0, 0
    for name, table in tables.items():
        if name in parents and not any(may_name(c, "flow") or may_name(c, "rated_flow") for c in table.columns):
            continue
        columns = _joined(table, tables, {name})
        if len(columns) > len(table.columns) and table.key.lower() == "id" and name not in parents:
            del columns[table.key]  # it only counts the readings
        cells += sum(map(len, columns.values()))
        characters += sum(len(value) for values in columns.values() for value in values if isinstance(value, str))
        limits.check_whole(cells, characters)
        rows = zip(*(_cells(heading, values, zone) for heading, values in columns.items()), strict=True)
        body = list(map(list, rows))
        found.append(Grid(table.name, [list(map(cell_text, columns)), *body], [1, *range(1, len(body) + 1)]))
    return found
