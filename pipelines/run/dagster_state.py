"""Dagster's own folder in a home: its settings, and the SQLite files that its servers share."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import dagster as dg
from dagster._core.instance.ref import InstanceRef  # the only way to override one setting of a state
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
# Dagster would otherwise take over this process's output, with its progress bar.
_OWN_OUTPUT = {
    "compute_logs": {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}
}
IN_PROCESS = {"pumplab/in_process": "true"}  # the tag of runs that Dagster did not launch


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
            f"pumplab is already running for {home.root}. Stop it first, or use: {home.command('dashboard')}"
        ) from None
    with held:
        _make_state(home)
        yield


def _make_state(home: Home) -> None:
    if not (configuration := home.dagster / "dagster.yaml").exists():
        write_whole(configuration, _DAGSTER_YAML.encode())
    _open_state(home).dispose()


def _open_state(home: Home) -> dg.DagsterInstance:
    try:
        with FileLock(home.dagster / "state.lock"):
            return dg.DagsterInstance.from_ref(InstanceRef.from_dir(str(home.dagster), overrides=_OWN_OUTPUT))
    except Exception as problem:  # from SQLite, Alembic, YAML or Dagster itself
        cause = str(problem).strip().partition("\n")[0]
        raise Refusal(
            f"Dagster cannot open its state in {home.dagster}: {cause}\n"
            "Rename that folder and start again. It holds only Dagster's own settings and log, and no test data."
        ) from problem


@contextmanager
def instance_for_run(home: Home) -> Iterator[dg.DagsterInstance]:
    """Where a run in this process is logged: in the home's state if that opens, so that Dagster's page shows it.

    Needs the writer's lock.
    """
    instance = None
    if (home.dagster / "dagster.yaml").exists():
        with suppress(Refusal):  # the tests still have to be judged; `serve` reports the damage
            instance = _open_state(home)
    with instance or dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as opened:
        unfinished = dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED], tags=IN_PROCESS)
        for killed in opened.get_runs(unfinished) if instance else []:
            opened.report_run_failed(killed, "It was stopped from outside.")
        yield opened
