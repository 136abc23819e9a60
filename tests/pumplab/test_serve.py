import os
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta

import psutil
import pytest
from dagster import DagsterInstance
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteInstigatorOrigin, RemoteRepositoryOrigin
from dagster._core.scheduler.instigation import (
    InstigatorState,
    InstigatorStatus,
    InstigatorType,
    ScheduleInstigatorData,
)

from pipelines.run.dagster_state import dagster_state
from tests.lab import REPOSITORY, Lab, free_port, pump_file, wait_for
from warehouse.storage.durable import write_whole
from warehouse.storage.run_log import read_runs

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextmanager
def serving(lab, log):
    """Yields a function that waits for a run. Then checks where the servers listen, and that Ctrl-C ends them."""
    ports = {free_port(), free_port()}
    with log.open("w") as output:
        flags = ("--port", min(ports), "--dagster-port", max(ports), "--no-browser")
        serve = lab.start("serve", *flags, stdout=output, stderr=subprocess.STDOUT, cwd=lab.home.root)

    def finished(trigger):
        assert serve.poll() is None, log.read_text()
        return [run for run in read_runs(lab.home) if run.trigger == trigger and run.finished_at]

    try:
        yield lambda trigger: wait_for(lambda: finished(trigger), f"a run by {trigger}", 240)[0]
        wait_for(lambda: log.read_text().count("Ctrl-C stops it") == 2, "both pages")
        family = psutil.Process(serve.pid).children(recursive=True)
        listening = {
            tuple(connection.laddr)
            for connection in psutil.net_connections("tcp")
            if connection.status == psutil.CONN_LISTEN and connection.pid in {process.pid for process in family}
        }
        assert listening == {("127.0.0.1", port) for port in ports}
    finally:
        serve.send_signal(signal.SIGINT)
        code = serve.wait(60)
        print(log.read_text())  # shown if the test fails
    assert code == 0 and "DEBUG" not in log.read_text()
    wait_for(lambda: not any(map(is_alive, family)), "the servers to end", 30)


def as_if_served_since(lab, moment, cron):
    """Dagster's record that the schedule was on then. At its start, the daemon makes up for the last tick since."""
    location = RegisteredCodeLocationOrigin("pipelines.definitions")
    origin = RemoteInstigatorOrigin(RemoteRepositoryOrigin(location, "__repository__"), "nightly")
    data = ScheduleInstigatorData(cron, moment.timestamp())
    with dagster_state(lab.home) as folder, DagsterInstance.from_config(str(folder)) as instance:
        state = InstigatorState(origin, InstigatorType.SCHEDULE, InstigatorStatus.DECLARED_IN_CODE, data)
        instance.add_instigator_state(state)


def test_the_daemon_fires_the_schedule_and_the_sensor_from_a_folder_with_other_pipelines(tmp_path):
    lab = Lab(tmp_path / "which? 5%20")  # Dagster and DuckDB would both read this path as a URL
    (lab.home.root / "pipelines").mkdir()
    (lab.home.root / "pipelines/__init__.py").write_text("raise RuntimeError('not ours')")
    due = datetime.now(UTC) - timedelta(hours=2)
    lab.configure(f"[schedule]\ntime = '{due:%H:%M}'\ntimezone = 'UTC'\nsensor = true\nsensor_interval_s = 1")
    as_if_served_since(lab, due - timedelta(hours=1), f"{due.minute} {due.hour} * * *")
    with serving(lab, tmp_path / "serve.log") as run_by:
        assert run_by("schedule").status == "succeeded"
        write_whole(lab.home.inbox / "a.csv", pump_file().encode())
        assert run_by("sensor").new_tests == 1
        assert lab.rows("SELECT test_id FROM tests") == [("T-1",)]


def test_serve_exits_if_the_definitions_fail_to_load(lab, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['pipelines.definitions'] = None")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(REPOSITORY)])}
    flags = ("--port", free_port(), "--dagster-port", free_port(), "--no-browser")
    refused = lab.command("serve", *flags, env=environment)
    assert refused.returncode == 1 and "no nightly run would start" in refused.stderr
    assert "Dagster: http" not in refused.stdout


def refusal_to_serve(lab):
    refused = lab.command("serve", "--port", free_port(), "--dagster-port", free_port(), "--no-browser")
    assert refused.returncode == 1 and "Traceback" not in refused.stderr and not refused.stdout
    return refused.stderr


def test_dagsters_state_is_whole_before_its_servers_can_race_to_make_it(lab):
    with dagster_state(lab.home):
        for name in ("history/runs.db", "history/runs/index.db", "schedules/schedules.db"):
            with closing(sqlite3.connect(lab.home.dagster / name)) as database:
                assert database.execute("SELECT count(*) FROM alembic_version").fetchone() == (1,)


def test_damaged_dagster_state_stops_serve_and_the_remedy_works(lab):
    with dagster_state(lab.home), closing(sqlite3.connect(lab.home.dagster / "schedules/schedules.db")) as database:
        database.execute("INSERT INTO alembic_version VALUES ('5771160a95ad')")  # what such a race leaves
        database.commit()
    assert f"Dagster cannot open its state in {lab.home.dagster}" in refusal_to_serve(lab)
    lab.home.dagster.rename(lab.home.root / "damaged")
    with dagster_state(lab.home):
        assert (lab.home.dagster / "schedules/schedules.db").exists()


def test_dagsters_settings_from_an_earlier_release_gain_the_log_level_and_keep_the_rest(lab):
    write_whole(lab.home.dagster / "dagster.yaml", b"telemetry: {enabled: false}  # ours")
    for _ in range(2):
        with dagster_state(lab.home), DagsterInstance.from_config(str(lab.home.dagster)) as instance:
            assert instance.python_log_level == "INFO"
    assert (lab.home.dagster / "dagster.yaml").read_text().count("# ours\npython_logs") == 1


def test_a_second_serve_on_one_home_is_refused(lab):
    with dagster_state(lab.home):
        assert "already running" in refusal_to_serve(lab)


def test_a_port_in_use_is_named(lab):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        refused = lab.command("dashboard", "--port", port)
    assert refused.returncode == 1 and f"Port {port} is in use" in refused.stderr
