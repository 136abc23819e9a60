"""A user's own query: it can read the warehouse and nothing else."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import Field, asdict, fields
from typing import TYPE_CHECKING

import duckdb

from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.sql_text import literal
from warehouse.storage.connection import OFFLINE, Database
from warehouse.storage.run_log import RunRecord, read_runs
from warehouse.storage.snapshot import open_snapshot

if TYPE_CHECKING:
    import polars as pl

# DuckDB gives a PIVOT the type MULTI. A MULTI or an EXPLAIN ANALYZE may hold a write, but the read-only
# connection refuses that.
_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN, duckdb.StatementType.MULTI)


def _sql_type(field: Field[object]) -> str:
    if field.name.endswith("_at"):
        return "TIMESTAMP"
    return "BIGINT" if field.type is int else "VARCHAR"


def _runs_view(home: Home) -> str:
    types = {field.name: _sql_type(field) for field in fields(RunRecord)}
    runs = json.dumps([asdict(run) for run in read_runs(home)], default=str)
    shape = json.dumps([types])
    # Literals, because a view takes no parameters.
    return f"CREATE TEMP VIEW runs AS SELECT unnest(from_json({literal(runs)}, {literal(shape)}), recursive := true)"


@contextmanager
def _connection_for(home: Home, sql: str) -> Iterator[duckdb.DuckDBPyConnection]:
    """Refuses all but one reading statement. The view `runs` comes from the run log."""
    path = open_snapshot(home).path
    # Turning off external access is not enough: DuckDB could still write to its temporary folder, and over the
    # attached file. So it gets no temporary folder and no local file system.
    with duckdb.connect(config={**OFFLINE, "temp_directory": ""}) as connection:
        connection.execute(
            f"""ATTACH {literal(str(path))} AS warehouse (READ_ONLY); USE warehouse; {_runs_view(home)};
                SET enable_progress_bar = false; SET python_enable_replacements = false;
                SET enable_external_access = false; SET disabled_filesystems = 'LocalFileSystem';
                SET lock_configuration = true"""
        )
        try:
            statements = connection.extract_statements(sql)
            if len(statements) != 1 or statements[0].type not in _READING:
                raise Refusal("The warehouse is read-only here. Give one query, such as SELECT * FROM tests.")
            yield connection
        except duckdb.Error as problem:
            raise Refusal(f"The query failed. {problem}") from None


@contextmanager
def user_query(home: Home, sql: str) -> Iterator[duckdb.DuckDBPyConnection]:
    """The result, to fetch from."""
    with _connection_for(home, sql) as connection:
        yield connection.execute(sql)


def user_frame(home: Home, sql: str) -> "pl.DataFrame":
    with _connection_for(home, sql) as connection:
        return Database(connection).frame(sql)
