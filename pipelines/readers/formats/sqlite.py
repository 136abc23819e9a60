"""SQLite databases: each table, with the columns of the tables that its rows refer to.

The file is read from a copy in memory. Its views, triggers and computed columns are code, and are never run.
"""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from itertools import count
from typing import Any, NamedTuple

from pipelines.readers.parsing import limits
from pipelines.readers.parsing.cells import cell_text
from pipelines.readers.parsing.grid import Grid, UnsupportedFile
from pipelines.readers.parsing.names import SPELLING, matches, may_name
from transforms.errors import Refusal

_READING = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_PRAGMA)
_COMPUTED = 2  # as table_xinfo marks a generated column that is not stored
_MAX_TABLES = 1000
_STEPS_A_CHECK, _MAX_CHECKS = 100_000, 2000  # eight steps for each cell within the limits
_UNIX_SECONDS = (1e9, 4e9)  # the years 2001 to 2096
_JULIAN_DAY_OF_1970 = 2440587.5
_HOLDS_TESTS = re.compile(r"(?i)test|run|trial|session")


class _Link(NamedTuple):
    column: str
    table: str  # in lower case
    key: str


@dataclass
class _Table:
    name: str
    columns: dict[str, list[Any]]
    key: str  # "" unless one column is the primary key
    links: list[_Link]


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
    if len(names) > _MAX_TABLES:
        raise Refusal(f"the database has more than {_MAX_TABLES:,} tables, which is the limit. Export those of tests.")
    cells = size_bytes = 0
    for name in names:
        about = [row for row in connection.execute(f"PRAGMA table_xinfo({_quoted(name)})") if row[6] != _COMPUTED]
        columns: dict[str, list[Any]] = {row[1]: [] for row in about}
        query = f"SELECT {', '.join(map(_quoted, columns))} FROM {_quoted(name)} NOT INDEXED"
        for number, row in enumerate(connection.execute(query), 1):
            cells += len(row)
            size_bytes += sum(len(value) for value in row if isinstance(value, str | bytes))
            limits.check_extent(number, len(row))
            if cells > limits.MAX_CELLS or size_bytes > limits.MAX_UNPACKED_BYTES:
                raise Refusal(f"the database is over the limit of {limits.MAX_CELLS:,} cells. Export it in parts.")
            for values, value in zip(columns.values(), row, strict=True):
                values.append(None if isinstance(value, bytes) else value)
        keys = [row[1] for row in about if row[5]]
        declared = connection.execute(f"PRAGMA foreign_key_list({_quoted(name)})").fetchall()
        composite = {row[0] for row in declared if row[1]}
        links = [_Link(row[3], row[2].lower(), row[4] or "") for row in declared if row[0] not in composite]
        yield _Table(name, columns, keys[0] if len(keys) == 1 else "", links)


def _links(table: _Table, tables: dict[str, _Table]) -> list[_Link]:
    """The declared links, and the usual undeclared ones: `test_id` to the `id` or `test_id` of `tests`."""
    links = {link.column: link for link in table.links if link.table in tables and link.column in table.columns}
    for name, other in tables.items():
        key = other.key or next((column for column in other.columns if column.lower() == "id"), "")
        for column in table.columns.keys() - links.keys() - {table.key} if key else ():
            spelt = column.lower().replace("_", "")
            if column == key != "id" or spelt in (f"{name}id".replace("_", ""), f"{name[:-1]}id".replace("_", "")):
                links[column] = _Link(column, name, key)
    keyed = (link._replace(key=link.key or tables[link.table].key) for _, link in sorted(links.items()))
    return [link for link in keyed if link.key in tables[link.table].columns and tables[link.table] is not table]


def _names_test(column: str) -> bool:
    return any(match.field.name == "test_id" and match.rank <= SPELLING for match in matches(column))


def _joined(table: _Table, tables: dict[str, _Table], used: set[str]) -> dict[str, list[Any]]:
    """The columns of a table and of those that it refers to, each of which is added to `used` and joined once."""
    columns = dict(table.columns)
    for link in _links(table, tables):
        parent = tables[link.table]
        places = {str(value): index for index, value in enumerate(parent.columns[link.key])}
        if link.table in used or len(places) < len(parent.columns[link.key]):
            continue
        used.add(link.table)
        found = [places.get(str(value)) for value in table.columns[link.column]]
        added = {name: values for name, values in _joined(parent, tables, used).items() if name != link.key}
        if any(map(_names_test, added)) and _names_test(link.column):
            del columns[link.column]  # the lab's own number says more than the database's
        elif _HOLDS_TESTS.search(parent.name) and not any(map(_names_test, (*added, *columns))):
            columns["Test ID"] = columns.pop(link.column)
        for name, values in added.items():
            heading = f"{parent.name.removesuffix('s')} {name}" if name in columns or name.lower() == "name" else name
            columns[heading] = [None if index is None else values[index] for index in found]
        limits.check_extent(len(found), len(columns))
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
    return datetime.fromtimestamp(seconds, UTC if is_bare_day else zone).replace(tzinfo=None)


def _cells(name: str, values: list[Any], zone: tzinfo) -> list[str]:
    if may_name(name, "tested_at"):
        values = [_moment(value, zone) for value in values]
    return list(map(cell_text, values))


def grids(data: bytes, zone: tzinfo) -> list[Grid]:
    """A grid for each table with rows, which are counted by record. One that only describes another's has none."""
    try:
        with closing(_connect(data)) as connection:
            tables = {table.name.lower(): table for table in _tables(connection) if any(table.columns.values())}
    except (sqlite3.Error, UnicodeError) as problem:
        raise Refusal("the database is damaged or cut off. Close the rig's program and copy it again.") from problem
    if not tables:
        raise UnsupportedFile("a database without rows")
    parents = {link.table for table in tables.values() for link in _links(table, tables)}
    found, cells = [], 0
    for name, table in tables.items():
        if name in parents and not any(may_name(c, "flow") or may_name(c, "rated_flow") for c in table.columns):
            continue
        columns = _joined(table, tables, {name})
        if len(columns) > len(table.columns) and table.key.lower() == "id" and name not in parents:
            del columns[table.key]  # it only counts the readings
        cells += sum(map(len, columns.values()))
        limits.check_extent(1 + cells // 100, 100)
        rows = zip(*(_cells(heading, values, zone) for heading, values in columns.items()), strict=True)
        body = list(map(list, rows))
        found.append(Grid(table.name, [list(map(cell_text, columns)), *body], [1, *range(1, len(body) + 1)]))
    return found
