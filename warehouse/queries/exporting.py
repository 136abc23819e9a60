"""The rows of any view, filtered, in pieces that fit in memory."""

import datetime as dt
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.queries.user_sql import user_query
from warehouse.sql_text import literal

_ROWS_AT_ONCE = 200_000
_TIMES = ("tested_at", "first_tested_at", "started_at", "changed_at", "seen_at", "event_date")


@dataclass(frozen=True)
class Filters:
    equal: Mapping[str, list[str]] = field(default_factory=dict)  # by column, the texts that it may hold
    since: dt.date | None = None
    until: dt.date | None = None
    where: str | None = None  # the user's own SQL


def _views(home: Home) -> dict[str, list[str]]:
    listing = """SELECT view_name, list(column_name) FROM duckdb_views() v
                 JOIN duckdb_columns() c ON c.table_oid = v.view_oid
                 WHERE NOT v.internal AND v.schema_name = 'main' GROUP BY ALL ORDER BY ALL"""
    with user_query(home, listing) as result:
        return dict(result.fetchall())


def _conditions(view: str, columns: list[str], filters: Filters) -> Iterator[str]:
    """If the view lacks a filter's column, its rows are filtered by that column of the view `tests`."""
    wanted = []
    for name, texts in filters.equal.items():
        choices = ", ".join(f"lower({literal(text)})" for text in texts)
        wanted.append((name, f"lower({name}) IN ({choices})"))
    time = next((name for name in _TIMES if name in columns), "tested_at")
    for day, sign in ((filters.since, ">="), (filters.until, "<=")):
        if day:
            wanted.append((time, f"{time}::DATE {sign} DATE '{day.isoformat()}'"))
    for name, condition in wanted:
        if name in columns:
            yield condition
        elif "test_key" in columns:
            yield f"test_key IN (SELECT test_key FROM tests WHERE {condition})"
        else:
            raise Refusal(f"The view {view} has no {name} to filter by. Its columns are: {', '.join(columns)}.")
    if filters.where:
        yield f"({filters.where}\n)"  # the line break ends a `--` comment in the user's SQL


def exported_rows(home: Home, view: str, filters: Filters) -> Iterator[pl.DataFrame]:
    """The first piece is empty, and gives the columns."""
    views, view = _views(home), view.lower()
    if view not in views:
        raise Refusal(f'There is no view "{view}". The views are: {", ".join(views)}.')
    where = " AND ".join(_conditions(view, views[view], filters)) or "true"
    order = [name for name in ("test_key", "point_no") if name in views[view]]
    query = f'SELECT * FROM "{view}" WHERE {where}' + (f" ORDER BY {', '.join(order)}" if order else "")
    with user_query(home, query) as result:
        with warnings.catch_warnings(action="ignore"):  # DuckDB's advice on saving a copy is not for users
            reader: Any = result.to_arrow_reader(_ROWS_AT_ONCE)
        yield pl.DataFrame(reader.schema.empty_table())
        yield from map(pl.DataFrame, reader)
