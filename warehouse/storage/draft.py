"""The next generation while it is written. Nobody else sees it until `publish`."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import duckdb
import polars as pl

from transforms.frames import conform
from warehouse.home import Home
from warehouse.schema.ddl import column_definitions, create_readings_view, create_views, quoted
from warehouse.schema.tables import Table, all_tables
from warehouse.schema.tables.arrivals import FACTS
from warehouse.schema.versions import fills_after, migrate, stored_version
from warehouse.storage.connection import OFFLINE, Database, Parameters, literal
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
        self._writer = ThreadPoolExecutor(1)
        self._appends: list[Future[object]] = []
        self._path = start_draft(home, source)
        spill = str(self._path.with_name("spill"))
        super().__init__(duckdb.connect(config={**OFFLINE, "memory_limit": _MEMORY_LIMIT, "temp_directory": spill}))
        # A draft that fails is thrown away whole, so it needs no write-ahead log.
        # Row groups are compressed one to a core, so smaller ones are published sooner.
        options = "RECOVERY_MODE no_wal_writes, ROW_GROUP_SIZE 32768"
        if source is None:
            options += f", STORAGE_VERSION '{_STORAGE_VERSION}'"
        self.execute(f"ATTACH {literal(str(self._path))} AS draft ({options}); USE draft")
        self.execute("SET checkpoint_threshold = '1TB'; SET enable_progress_bar = false")
        version_before = stored_version(self._connection)
        migrate(self._connection)
        stored = self.rows(
            "SELECT table_name, list(column_name) FROM duckdb_columns() WHERE schema_name = 'store' GROUP BY ALL"
        )
        self._columns: dict[str, set[str]] = {name: set(columns) for name, columns in stored}
        for table in all_tables().values():
            self._widen(table)
        create_views(self, self._columns["readings"])
        if source is not None:
            for script in fills_after(version_before):
                self.execute(script)

    @contextmanager
    def _session(self) -> Iterator[duckdb.DuckDBPyConnection]:
        while self._appends:
            self._appends.pop(0).result()
        yield self._connection

    def side_reader(self) -> Database:
        """Reads without waiting for appends, so only for tables that are not being added to."""
        with self._session() as session:
            return Database(session.cursor().execute("USE draft"))

    def close(self) -> None:
        self._writer.shutdown(cancel_futures=True)
        super().close()

    def execute(self, sql: str, parameters: Parameters = None, **frames: pl.DataFrame) -> None:
        self.rows(sql, parameters, **frames)

    def _widen(self, table: Table) -> None:
        """Create the table, or add the columns that it lacks."""
        known = self._columns.get(table.name)
        lacking = column_definitions({n: dtype for n, dtype in table.schema.items() if n not in (known or ())})
        if known is None:
            self.execute(f"CREATE TABLE store.{quoted(table.name)} ({', '.join(lacking)})")
        else:
            for column in lacking:
                self.execute(f"ALTER TABLE store.{quoted(table.name)} ADD COLUMN {column}")
        self._columns[table.name] = {*(known or ()), *table.schema}

    def append(self, table: Table, rows: pl.DataFrame) -> None:
        """Add rows, on another thread; the next statement waits for that, and raises what went wrong.

        Columns that the table does not declare are left out, and those that the rows lack are null.
        """
        if rows.height:
            insert = f"INSERT INTO store.{quoted(table.name)} BY NAME FROM added"
            added = conform(rows, table.schema)
            self._appends.append(self._writer.submit(Database(self._connection).rows, insert, added=added))

    def append_readings(self, readings: pl.DataFrame) -> None:
        table = Table("readings", readings.schema)
        if not self._columns[table.name].issuperset(table.schema):
            self._widen(table)
            create_readings_view(self, self._columns[table.name])
        self.append(table, readings)

    def replace(self, table: Table, rows: pl.DataFrame) -> None:
        self.execute(f"DELETE FROM store.{quoted(table.name)}")
        self.append(table, rows)

    def set_facts(self, facts: Mapping[str, str]) -> None:
        self.replace(FACTS, pl.DataFrame(list((self.facts() | dict(facts)).items()), FACTS.schema, orient="row"))

    def set_fact(self, name: str, value: str) -> None:
        self.set_facts({name: value})

    def publish(self) -> None:
        """Check the draft, write it out and make it the current generation."""
        if broken := self.value(_BROKEN_PROMISES):
            raise RuntimeError(f"the new generation is not sound: {broken}")
        self.execute("CHECKPOINT draft")
        self.close()
        publish_draft(self.home, self._path)
        discard_draft(self.home)
