"""Reading the published warehouse. A snapshot never changes, and never blocks a run."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

import duckdb

from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.schema.versions import SCHEMA_VERSION, stored_version
from warehouse.storage.connection import OFFLINE, Database
from warehouse.storage.generations import Busy, current_generation, writer_lock

_LOCK_WAIT_S = 600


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
            if path == current_generation(home):  # if not, a newer one has just replaced it, so try that
                raise Refusal(
                    f"The warehouse cannot be opened: {problem}. "
                    f"To remake it from the archive, run: {home.command('rebuild')}"
                ) from None
    return None


def in_present_schema(snapshot: Snapshot) -> Snapshot:
    """An older release's generation is published again with the present tables and views. Needs the writer's lock.

    Its results stay as they were until the next run.
    """
    return snapshot if snapshot.schema_version == SCHEMA_VERSION else _publish_copy(snapshot.home, snapshot.path)


def _publish_copy(home: Home, source: Path | None) -> Snapshot:
    from warehouse.storage.draft import Draft  # slow to import, and seldom needed here

    Draft(home, source).publish()
    return open_snapshot(home)


def open_snapshot(home: Home) -> Snapshot:
    """The current generation, in the present schema. On first use it is made."""
    # A run that holds the lock updates the schema long before it ends. So look again every second.
    for _ in range(_LOCK_WAIT_S):
        snapshot = published(home)
        if snapshot is not None and snapshot.schema_version == SCHEMA_VERSION:
            return snapshot
        if snapshot is None and any(home.journal.glob("*.parquet")):
            raise Refusal(f"The warehouse is missing. To remake it from the archive, run: {home.command('rebuild')}")
        with suppress(Busy), writer_lock(home.create(), wait_s=1):
            snapshot = published(home)
            return in_present_schema(snapshot) if snapshot else _publish_copy(home, None)
    raise Busy(f"A run is still writing the first results to {home.root}. Try again when it ends.")
