"""What drafts and snapshots share: running a query with values and frames."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import duckdb

if TYPE_CHECKING:
    import polars as pl

# Nothing may be downloaded, and an address in a query is never fetched.
OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}

Parameters = Sequence[object] | Mapping[str, object] | None


class Database:
    """Values go in as parameters, and frames as named tables. Neither is ever pasted into SQL."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection

    @contextmanager
    def _session(self) -> Iterator[duckdb.DuckDBPyConnection]:
        yield self._connection

    @contextmanager
    def _session_with(self, frames: Mapping[str, "pl.DataFrame"]) -> Iterator[duckdb.DuckDBPyConnection]:
        with self._session() as session:
            for name, frame in frames.items():
                session.register(name, _Stream(frame))
            try:
                yield session
            finally:
                for name in frames:
                    session.unregister(name)

    def frame(self, sql: str, parameters: Parameters = None, **frames: "pl.DataFrame") -> "pl.DataFrame":
        import polars as pl  # slow to import, and `pumplab sql` does not need it

        with self._session_with(frames) as session:
            return pl.DataFrame(session.sql(sql, params=parameters).to_arrow_table())

    def rows(self, sql: str, parameters: Parameters = None, **frames: "pl.DataFrame") -> list[tuple[Any, ...]]:
        with self._session_with(frames) as session:
            return session.execute(sql, parameters).fetchall()

    def value(self, sql: str, parameters: Parameters = None) -> Any:
        """The first value of the first row, or None."""
        rows = self.rows(sql, parameters)
        return rows[0][0] if rows else None

    def close(self) -> None:
        self._connection.close()

    def fact(self, name: str) -> str | None:
        found: str | None = self.value("SELECT value FROM store.facts WHERE name = ?", [name])
        return found

    def facts(self) -> dict[str, str]:
        return dict(self.rows("SELECT name, value FROM store.facts"))


class _Stream:
    """Hands DuckDB a frame's own memory, without a copy through pyarrow."""

    def __init__(self, frame: "pl.DataFrame") -> None:
        self._frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__()
