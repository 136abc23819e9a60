"""Dagster's own folder in a home: its settings, and the SQLite files that its servers share."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import dagster as dg
from filelock import FileLock, Timeout

from pipelines.run.dagster_internals import fail_unfinished_runs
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
# Without this setting, Dagster prints a debug line for every event of a run.
_LOG_LEVEL_YAML = "python_logs: {python_log_level: INFO}\n"
# Dagster would otherwise capture this process's output, and with it our progress bar.
_NO_OUTPUT_CAPTURE = {
    "compute_logs": {"module": "dagster.core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}
}
IN_PROCESS = {"pumplab/in_process": "true"}  # the tag of runs that Dagster did not launch


@contextmanager
def dagster_state(home: Home) -> Iterator[Path]:
    """Makes the state before the servers start, and keeps other servers away. Gives the path for DAGSTER_HOME.

    Each server would make what it finds missing. Two that do so at once damage it, and no schedule ever fires.
    """
    home.create().dagster.mkdir(exist_ok=True)
    try:
        held = FileLock(home.dagster / "serve.lock").acquire(timeout=0)
    except Timeout:
        raise Refusal(
            f"pumplab is already running for {home.root}. Stop it first, or use: {home.command('dashboard')}"
        ) from None
    with held, _path_for_dagster(home) as folder:
        _write_settings(home.dagster / "dagster.yaml")
        with _open_state(home, folder):  # opening it makes the SQLite files
            pass
        yield folder


@contextmanager
def _path_for_dagster(home: Home) -> Iterator[Path]:
    """Dagster puts the path into a URL as it is, where ? and % have a meaning. Such a folder is reached by a link."""
    if not re.search(r"\?|%[0-9a-fA-F]{2}", str(home.dagster)):
        yield home.dagster
        return
    with TemporaryDirectory(prefix="pumplab-") as folder:
        link = Path(folder) / "dagster"
        try:
            link.symlink_to(home.dagster, target_is_directory=True)
        except OSError:  # on Windows, most users may not make links
            raise Refusal(f"Dagster cannot work in {home.root}. Rename the folder that has % or ? in it.") from None
        yield link


def _write_settings(path: Path) -> None:
    """An existing file keeps what it says. It only gains the log level, if it sets none."""
    settings = path.read_bytes() if path.exists() else _DAGSTER_YAML.encode()
    if b"python_logs" not in settings:
        write_whole(path, settings.rstrip() + b"\n" + _LOG_LEVEL_YAML.encode())


def _open_state(home: Home, folder: Path) -> dg.DagsterInstance:
    try:
        with FileLock(home.dagster / "state.lock"):
            # Despite its name, this opens a lasting state when it is given a folder.
            return dg.DagsterInstance.local_temp(str(folder), overrides=_NO_OUTPUT_CAPTURE)
    except Exception as problem:  # from SQLite, Alembic, YAML or Dagster itself
        cause = str(problem).strip().partition("\n")[0]
        raise Refusal(
            f"Dagster cannot open its state in {home.dagster}: {cause}\n"
            "Rename that folder and start again. It holds only Dagster's own settings and log, and no test data."
        ) from problem


def instance_in_memory() -> dg.DagsterInstance:
    return dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}})


@contextmanager
def instance_for_run(home: Home) -> Iterator[dg.DagsterInstance]:
    """Where a run in this process is logged: in the home's state if that opens, so that Dagster's page shows it.

    Needs the writer's lock.
    """
    with ExitStack() as stack:
        instance = None
        if (home.dagster / "dagster.yaml").exists():
            with suppress(Refusal):  # the tests still have to be judged; `serve` reports the damage
                folder = stack.enter_context(_path_for_dagster(home))
                instance = stack.enter_context(_open_state(home, folder))
        if instance is None:
            instance = stack.enter_context(instance_in_memory())
        else:
            fail_unfinished_runs(instance, IN_PROCESS, "It was stopped from outside.")
        yield instance
