"""Dagster's own folder in a home: its settings, and the SQLite files that its servers share."""

from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
from filelock import FileLock, Timeout

from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.storage.durable import write_whole

_DAGSTER_YAML = """\
telemetry: {enabled: false}
nux: {enabled: false}
# No queue: a killed run would keep its place in one for ever. The warehouse's lock makes runs take turns.
run_coordinator: {module: dagster.core.run_coordinator, class: DefaultRunCoordinator}
retention:
  sensor: {purge_after_days: 7}
"""


@contextmanager
def dagster_state(home: Home) -> Iterator[None]:
    """Keeps the state for one set of servers, and makes it before they start.

    Each server would make what it finds missing. Two that do so at once damage it, and no schedule ever fires.
    """
    home.create().dagster.mkdir(exist_ok=True)
    try:
        held = FileLock(home.dagster / "serve.lock").acquire(timeout=0)
    except Timeout:
        raise Refusal(
            f"`pumplab serve` is already running for {home.root}. Stop it first, or use `pumplab dashboard`."
        ) from None
    with held:
        _make_state(home)
        yield


def _make_state(home: Home) -> None:
    if not (configuration := home.dagster / "dagster.yaml").exists():
        write_whole(configuration, _DAGSTER_YAML.encode())
    try:
        dg.DagsterInstance.from_config(str(home.dagster)).dispose()
    except Exception as problem:  # from SQLite, Alembic, YAML or Dagster itself
        cause = str(problem).strip().partition("\n")[0]
        raise Refusal(
            f"Dagster cannot open its state in {home.dagster}: {cause}\n"
            "Rename that folder and start again. It holds only Dagster's own settings and log, and no test data."
        ) from problem
