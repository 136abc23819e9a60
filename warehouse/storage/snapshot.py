"""Reading the published warehouse. A snapshot never changes, and never blocks a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import duckdb

from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.schema.versions import SCHEMA_VERSION, stored_version
from warehouse.storage.connection import OFFLINE, Database
from warehouse.storage.generations import current_generation, writer_lock

_UPGRADE_WAIT_S = 600


class Snapshot(Database):
    """One generation, read-only and safe to share between threads. `generation` is a key for caches."""

    def __init__(self, home: Home, path: Path) -> None:
        super().__init__(duckdb.connect(path, read_only=True, config=OFFLINE))
        self.home, self.path, self.generation = home, path, path.stem
        self.schema_version = stored_version(self._connection)

    @contextmanager
    def _session(self) -> Iterator[duckdb.DuckDBPyConnection]:
        with self._connection.cursor() as cursor:
            yield cursor


# The connection to an older generation closes when its last reader lets go of it.
_snapshot = lru_cache(maxsize=1)(Snapshot)


def published(home: Home) -> Snapshot | None:
    """The current generation as it is, or None before the first."""
    while path := current_generation(home):
        try:
            return _snapshot(home, path)
        except (duckdb.IOException, duckdb.SerializationException) as problem:
            if path == current_generation(home):  # else it was pruned between our two steps
                raise Refusal(
                    f"The warehouse cannot be opened: {problem}. Run `pumplab rebuild` to remake it from the archive."
                ) from None
    return None


def open_snapshot(home: Home) -> Snapshot:
    """The current generation. On first use it is made, and one of an older release is brought up to date."""
    snapshot = published(home)
    if snapshot is not None and snapshot.schema_version == SCHEMA_VERSION:
        return snapshot
    if snapshot is None and any(home.journal.glob("*.parquet")):
        raise Refusal(f"The warehouse of {home.root} is missing. Run `pumplab rebuild` to remake it from the archive.")
    from warehouse.storage.draft import Draft  # slow to import, and seldom needed here

    with writer_lock(home.create(), _UPGRADE_WAIT_S):
        snapshot = published(home)
        if snapshot is None or snapshot.schema_version < SCHEMA_VERSION:
            Draft(home, snapshot.path if snapshot else None).publish()
    return open_snapshot(home)
