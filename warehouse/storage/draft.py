"""The next generation while it is written. Nobody else sees it until `publish`."""

import hashlib
from collections.abc import Mapping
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
from warehouse.storage.generations import discard_draft, publish_draft, start_draft

# Above this, DuckDB uses the disk. So a run needs the same memory, however much is stored.
_MEMORY_LIMIT = "448MB"

# So that DuckDB 1.x, and the BI tools that are built on it, can open a generation.
_STORAGE_VERSION = "v1.4.0"

_INCONSISTENCIES = """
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
        self._path = start_draft(home, source)
        spill = str(self._path.with_name("spill"))
        super().__init__(duckdb.connect(config={**OFFLINE, "memory_limit": _MEMORY_LIMIT, "temp_directory": spill}))
        # A draft that fails is thrown away whole, so it needs no write-ahead log.
        # Each core compresses one row group at a time, so smaller groups share the work better when we publish.
        options = "RECOVERY_MODE no_wal_writes, ROW_GROUP_SIZE 32768"
        if source is None:
            options += f", STORAGE_VERSION '{_STORAGE_VERSION}'"
        self.execute(f"ATTACH {literal(str(self._path))} AS draft ({options}); USE draft")
        self.execute("SET checkpoint_threshold = '1TB'; SET enable_progress_bar = false")
        # A large import leaves many part-filled row groups. Merging them all at once would add seconds to a run.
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
        """Add missing tables and columns. Views are slow to make, so they are only made again if something changed."""
        changes = [statement for table in all_tables().values() for statement in self._statements_to_fit(table)]
        views = f"{readings_view_sql(self._columns['readings'])};\n{other_views_sql()}"
        fingerprint = hashlib.sha256(views.encode()).hexdigest()
        if changes or self.fact("views") != fingerprint:
            self.execute(";\n".join([*changes, views, "DELETE FROM store.facts WHERE name = 'views'"]))
            self.append(FACTS, pl.DataFrame([("views", fingerprint)], FACTS.schema, orient="row"))

    def execute(self, sql: str, parameters: Parameters = None, **frames: pl.DataFrame) -> None:
        self.rows(sql, parameters, **frames)

    def _statements_to_fit(self, table: Table) -> list[str]:
        """Statements that create the table, or add the columns that it lacks."""
        name = f"store.{quoted(table.name)}"
        is_new = table.name not in self._columns
        known = self._columns.setdefault(table.name, set())
        lacking = column_definitions({column: dtype for column, dtype in table.schema.items() if column not in known})
        known.update(table.schema)
        if is_new:
            return [f"CREATE TABLE {name} ({', '.join(lacking)})"]
        return [f"ALTER TABLE {name} ADD COLUMN {column}" for column in lacking]

    def append(self, table: Table, rows: pl.DataFrame) -> None:
        """Columns that the table does not declare are left out, and those that the rows lack are null."""
        if rows.height:
            added = conform(rows, table.schema)
            self.execute(f"INSERT INTO store.{quoted(table.name)} BY NAME FROM added", added=added)

    def append_readings(self, readings: pl.DataFrame) -> None:
        table = Table("readings", readings.schema)
        if not self._columns[table.name].issuperset(table.schema):
            self.execute(";\n".join([*self._statements_to_fit(table), readings_view_sql(self._columns[table.name])]))
        self.append(table, readings)

    def replace(self, table: Table, rows: pl.DataFrame) -> None:
        self.execute(f"DELETE FROM store.{quoted(table.name)}")
        self.append(table, rows)

    def set_facts(self, facts: Mapping[str, str]) -> None:
        merged = {**self.facts(), **facts}
        self.replace(FACTS, pl.DataFrame(list(merged.items()), FACTS.schema, orient="row"))

    def publish(self) -> None:
        """Check the draft, write it out and make it the current generation."""
        if broken := self.value(_INCONSISTENCIES):
            raise RuntimeError(f"the new generation is not sound: {broken}")
        self.execute("CHECKPOINT draft")
        self.close()
        publish_draft(self.home, self._path)
        discard_draft(self.home)
