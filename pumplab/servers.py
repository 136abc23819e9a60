"""Starts the dashboard and Dagster's processes, and stops them all together."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import urllib.request
import webbrowser
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import psutil

from transforms.errors import Refusal
from warehouse.home import HOME_VARIABLE, Home
from warehouse.settings import load_settings
from warehouse.storage.snapshot import open_snapshot

_GRACE_S = 10
_EVERY_ADDRESS = ("0.0.0.0", "::", "")


class Server(NamedTuple):
    name: str
    arguments: Sequence[str]  # of the Python interpreter
    host: str = ""
    port: int | None = None
    check: Callable[[str], None] = lambda _: None  # given its address once it listens; raises if it is of no use

    @property
    def local_host(self) -> str:
        return "localhost" if self.host in _EVERY_ADDRESS else self.host

    @property
    def url(self) -> str:
        is_ipv6 = ":" in self.local_host
        host = f"[{self.local_host}]" if is_ipv6 else self.local_host
        return f"http://{host}:{self.port}"

    def is_listening(self) -> bool:
        with suppress(OSError), socket.create_connection((self.local_host, self.port or 0), timeout=1):
            return True
        return False


def dashboard_server(host: str, port: int) -> Server:
    from dashboard.options import STREAMLIT_OPTIONS

    # Without a browser address of its own, Streamlit would look up this machine's public one.
    options = {
        **STREAMLIT_OPTIONS,
        "server.address": host,
        "server.port": port,
        "browser.serverAddress": "localhost",
    }
    flags = [f"--{name}={value}" for name, value in options.items()]
    return Server(
        "Dashboard", ["-m", "dashboard.server", "run", str(files("dashboard") / "app.py"), *flags], host, port
    )


def _check_loaded(url: str) -> None:
    """Dagster stays up when its definitions fail to load, and then no schedule ever fires."""
    error = "locationEntries {locationOrLoadError {... on PythonError {message errorChain {error {message}}}}}"
    query = json.dumps({"query": "{workspaceOrError {... on Workspace {" + error + "}}}"})
    request = urllib.request.Request(f"{url}/graphql", query.encode(), {"Content-Type": "application/json"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120) as reply:
        entries = json.load(reply)["data"]["workspaceOrError"]["locationEntries"]
    for entry in entries:
        failure = entry["locationOrLoadError"]
        if not failure:
            continue
        first_error = failure["errorChain"][-1]["error"] if failure["errorChain"] else failure
        cause = first_error["message"].strip()
        raise Refusal(f"Dagster cannot load the pipeline's definitions, so no nightly run would start. {cause}")


def dagster_servers(host: str, port: int) -> list[Server]:
    code = [
        "--module-name",
        "pipelines.definitions",
        # Dagster searches this folder first. By default it is the user's, who may have a `pipelines` too.
        "--working-directory",
        str(Path(__file__).parent.parent),
        "--log-level",
        "warning",
        "--code-server-log-level",
        "warning",
    ]
    return [
        Server(
            "Dagster",
            ["-m", "dagster_webserver", *code, "--host", host, "--port", str(port)],
            host,
            port,
            _check_loaded,
        ),
        Server("Dagster's daemon", ["-m", "pumplab.dagster_daemon", "run", *code]),
    ]


def supervise(home: Home, servers: Sequence[Server], *, open_browser: bool, dagster_home: Path | None = None) -> int:
    """Run until Ctrl-C, a request to terminate, or the end of one of the servers."""
    load_settings(home)
    open_snapshot(home)
    for server in servers:
        if server.port is not None and server.is_listening():
            raise Refusal(f"Port {server.port} is in use, so {server.name} cannot start. Choose another; see --help.")
    stop = _stop_on_signal()
    environment = {**os.environ, HOME_VARIABLE: str(home.root), "DAGSTER_HOME": str(dagster_home or home.dagster)}
    # Python must not look for modules in the working folder. That may be a home, which has a folder named warehouse.
    environment["PYTHONSAFEPATH"] = "1"
    running: dict[subprocess.Popen[bytes], Server] = {}
    try:
        for server in servers:
            command = [sys.executable, *server.arguments]
            running[subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL)] = server
        starting = [server for server in servers if server.port is not None]
        while not stop.wait(0.2):
            for process, server in running.items():
                # Ctrl-C may reach a server just before it reaches us. That is no failure, so wait a moment.
                if process.poll() is not None and not stop.wait(0.5):
                    raise Refusal(f"{server.name} stopped with exit code {process.returncode}; see its output above.")
            for server in [server for server in starting if server.is_listening()]:
                starting.remove(server)
                server.check(server.url)
                print(f"{server.name}: {server.url}  (Ctrl-C stops it)", flush=True)
                if open_browser and server is servers[0] and _has_desktop():
                    webbrowser.open(server.url)
    finally:
        _stop_children()
    return 0


def _stop_on_signal() -> threading.Event:
    stop = threading.Event()
    signals = [signal.SIGINT, signal.SIGTERM]
    # Windows has no SIGHUP, and under nohup it must stay ignored.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signals.append(signal.SIGHUP)
    for each in signals:
        signal.signal(each, lambda *_: stop.set())
    return stop


def _has_desktop() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def _stop_children() -> None:
    """Ask our Python processes to end, and kill those that do not. A browser that we opened is left alone.

    A run that is cut short changes nothing.
    """
    interpreter = psutil.Process().exe()
    family = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if process.exe() in (interpreter, sys.executable):
                family.append(process)
                process.terminate()
    _, still_running = psutil.wait_procs(family, timeout=_GRACE_S)
    for process in still_running:
        with suppress(psutil.Error):
            process.kill()
