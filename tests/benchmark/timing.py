"""Wall time and peak memory of a whole command, its worker processes included."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

PUMPLAB = Path(sys.executable).with_name("pumplab")


class Cost(NamedTuple):
    seconds: float
    peak_gb: float


def cost_of(*command, with_memory=False):
    """Memory is the sum of the resident sets, sampled ten times a second, which takes time from the command."""
    os.sync()  # the files just written must not be charged to the command
    started, peak = time.perf_counter(), 0
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    parent, waiter = psutil.Process(process.pid), threading.Thread(target=process.wait)
    waiter.start()
    while with_memory and waiter.is_alive():
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (parent, *parent.children(recursive=True))))
        waiter.join(0.1)
    waiter.join()
    assert process.returncode == 0, f"{command} gave exit code {process.returncode}"
    return Cost(time.perf_counter() - started, peak / 1e9)


def seconds_with_pauses(command, every_s, in_pause):
    """The command's own time. `in_pause()` runs before and after it, and while it is stopped every so often."""
    in_pause()
    process, seconds = psutil.Popen(list(map(str, command))), 0
    while True:
        started = time.perf_counter()
        with suppress(psutil.TimeoutExpired):
            process.wait(every_s)
        seconds += time.perf_counter() - started
        if process.returncode is not None:
            break
        process.suspend()
        in_pause()
        process.resume()
    assert process.returncode == 0, f"{command} gave exit code {process.returncode}"
    in_pause()
    return seconds


def ingest_cost(home, with_memory=False):
    return cost_of(PUMPLAB, "ingest", "--home", home, with_memory=with_memory)
