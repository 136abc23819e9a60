import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta

import psutil
import pytest

from pipelines.run.dagster_state import dagster_state
from tests.lab import free_port, pump_file, wait_for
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
    assert code == 0
    wait_for(lambda: not any(map(is_alive, family)), "the servers to end", 30)


def test_the_daemon_fires_the_schedule(lab, tmp_path):
    # Late enough for the daemon to be up by then; a tick from before its first start would not count.
    due = datetime.now(UTC) + timedelta(seconds=105)
    lab.configure(f"[schedule]\ntime = '{due:%H:%M}'\ntimezone = 'UTC'")
    lab.drop("a.csv", pump_file())
    with serving(lab, tmp_path / "serve.log") as run_by:
        assert run_by("schedule").new_tests == 1
        assert lab.rows("SELECT test_id FROM tests") == [("T-1",)]


def test_the_sensor_takes_a_file_as_it_arrives(lab, tmp_path):
    lab.configure(
        f"[schedule]\ntime = '{datetime.now(UTC) - timedelta(hours=2):%H:%M}'\ntimezone = 'UTC'\nsensor = true"
    )
    with serving(lab, tmp_path / "serve.log") as run_by:
        lab.drop("a.csv", pump_file())
        assert run_by("sensor").new_tests == 1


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


def test_a_second_serve_on_one_home_is_refused(lab):
    with dagster_state(lab.home):
        assert "already running" in refusal_to_serve(lab)


def test_a_port_in_use_is_named(lab):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        refused = lab.command("dashboard", "--port", port)
    assert refused.returncode == 1 and f"Port {port} is in use" in refused.stderr
