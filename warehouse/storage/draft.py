"""The next generation while it is written. Nobody else sees it until `publish`."""

import hashlib
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
import polars as pl

from transforms.frames import conform
from warehouse.home import Home
from warehouse.schema.ddl import column_definitions, other_views_sql, quoted, readings_view_sql
from warehouse.schema.tables import Table, all_tables
from warehouse.schema.tables.arrivals import FACTS
from warehouse.schema.versions import fills_after, migrate, stored_version
from warehouse.sql_text import literal
from warehouse.storage.connection import OFFLINE, Database, Parameters
from warehouse.storage.durable import flush_to_disk
from warehouse.storage.generations import discard_draft, publish_draft, start_draft

# Beyond this DuckDB spills to disk, which keeps a run's memory level however much is stored.
_MEMORY_LIMIT = "448MB"

# So that DuckDB 1.x, and the BI tools that are built on it, can open a generation.
_STORAGE_VERSION = "v1.4.0"

_BROKEN_PROMISES = """
SELECT 'a current test has no verdict, or a verdict has no current test'
WHERE (SELECT (count(*), bit_xor(test_key)) FROM store.records WHERE state = 'current')
      IS DISTINCT FROM (SELECT (count(*), bit_xor(test_key)) FROM store.tests)
UNION ALL
SELECT 'a criterion passed on a value that is no number'
WHERE EXISTS (FROM store.criteria WHERE outcome = 'pass' AND NOT isfinite(value))
"""


class Draft(Database):
    """Needs the writer's lock. Starts as a copy of `source`, in the present schema."""

    def __init__(self, home: Home, source: Path | None) -> None:
        self.home = home
        self._writer, self._flusher = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._pending: list[Future[object]] = []
        self._path = start_draft(home, source)
        spill = str(self._path.with_name("spill"))
        super().__init__(duckdb.connect(config={**OFFLINE, "memory_limit": _MEMORY_LIMIT, "temp_directory": spill}))
        # A draft that fails is thrown away whole, so it needs no write-ahead log.
        # Row groups are compressed one to a core, so smaller ones are published sooner.
        options = "RECOVERY_MODE no_wal_writes, ROW_GROUP_SIZE 32768"
        if source is None:
            options += f", STORAGE_VERSION '{_STORAGE_VERSION}'"
        self.execute(f"ATTACH {literal(str(self._path))} AS draft ({options}); USE draft")
        # The disk takes the copy while the run works, and not when it waits to publish.
        self._flushing = self._flusher.submit(flush_to_disk, self._path)
        self.execute("SET checkpoint_threshold = '1TB'; SET enable_progress_bar = false")
        # Merging all the part-filled row groups that a large import leaves would add seconds to the next nights.
        self.execute("SET max_vacuum_tasks = 2")
        version_before = stored_version(self._connection)
        migrate(self._connection)
        stored = self.rows(
            "SELECT table_name, list(column_name) FROM duckdb_columns() WHERE schema_name = 'store' GROUP BY ALL"
        )
        self._columns: dict[str, set[str]] = {name: set(columns) for name, columns in stored}
        self._lay_out()
        if source is not None:
            for script in fills_after(version_before):
                self.execute(script)

    def _lay_out(self) -> None:
        """Add the tables and columns that are missing. Views are slow to make, so a copy keeps those that are right."""
        changes = [statement for table in all_tables().values() for statement in self._widening(table)]
        views = f"{readings_view_sql(self._columns['readings'])};\n{other_views_sql()}"
        fingerprint = hashlib.sha256(views.encode()).hexdigest()
        if changes or self.fact("views") != fingerprint:
            self.execute_later(";\n".join([*changes, views, "DELETE FROM store.facts WHERE name = 'views'"]))
            self.append(FACTS, pl.DataFrame([("views", fingerprint)], FACTS.schema, orient="row"))

    @contextmanager
    def _session(self) -> Iterator[duckdb.DuckDBPyConnection]:
        self.wait()
        yield self._connection

    def side_reader(self) -> Database:
        """Reads without waiting for appends, so only for tables that are not being added to."""
        with self._session() as session:
            return Database(session.cursor().execute("USE draft"))

    def close(self) -> None:
        self._writer.shutdown(cancel_futures=True)
        self._flusher.shutdown()
        super().close()

    def execute(self, sql: str, parameters: Parameters = None, **frames: pl.DataFrame) -> None:
        self.rows(sql, parameters, **frames)

    def execute_later(self, sql: str, **frames: pl.DataFrame) -> None:
        """On another thread, in order. The next other statement waits for it, and raises what went wrong."""
        self._pending.append(self._writer.submit(Database(self._connection).rows, sql, None, **frames))

    def wait(self) -> None:
        while self._pending:
            self._pending.pop(0).result()

    def _widening(self, table: Table) -> list[str]:
        """Statements that create the table, or add the columns that it lacks."""
        name, known = f"store.{quoted(table.name)}", self._columns.get(table.name)
        lacking = column_definitions({n: dtype for n, dtype in table.schema.items() if n not in (known or ())})
        self._columns[table.name] = {*(known or ()), *table.schema}
        if known is None:
            return [f"CREATE TABLE {name} ({', '.join(lacking)})"]
        return [f"ALTER TABLE {name} ADD COLUMN {column}" for column in lacking]

    def append(self, table: Table, rows: pl.DataFrame) -> None:
        """Columns that the table does not declare are left out, and those that the rows lack are null."""
        if rows.height:
            added = conform(rows, table.schema)
            self.execute_later(f"INSERT INTO store.{quoted(table.name)} BY NAME FROM added", added=added)

    def append_readings(self, readings: pl.DataFrame) -> None:
        table = Table("readings", readings.schema)
        if not self._columns[table.name].issuperset(table.schema):
            self.execute_later(";\n".join([*self._widening(table), readings_view_sql(self._columns[table.name])]))
        self.append(table, readings)

    def replace(self, table: Table, rows: pl.DataFrame) -> None:
        self.execute_later(f"DELETE FROM store.{quoted(table.name)}")
        self.append(table, rows)

    def set_facts(self, facts: Mapping[str, str]) -> None:
        self.replace(FACTS, pl.DataFrame(list((self.facts() | dict(facts)).items()), FACTS.schema, orient="row"))

    def publish(self) -> None:
        """Check the draft, write it out and make it the current generation."""
        if broken := self.value(_BROKEN_PROMISES):
            raise RuntimeError(f"the new generation is not sound: {broken}")
        self.execute("CHECKPOINT draft")
        with suppress(PermissionError):  # Windows lets nobody else open it; it is flushed again below
            self._flushing.result()
        self.close()
        publish_draft(self.home, self._path)
        discard_draft(self.home)
