"""Worker processes: one for Great Expectations, and a pool for parsing workbooks.

Great Expectations takes seconds to import. In a process of its own it does so while this one reads files.
"""

import atexit
import gc
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

from loky import ProcessPoolExecutor, cpu_count

from expectations.engine import Bound, find_rows_at_fault, warm_up_lean

T = TypeVar("T")
R = TypeVar("R")
_pools: dict[str, ProcessPoolExecutor] = {}


def collect_garbage_seldom() -> None:
    """At its usual pace the collector takes a fifth of the time that the big imports need."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # or its last sweep adds most of a second


@contextmanager
def lasting_objects() -> Iterator[None]:
    """For imports. What they make stays to the end, so the collector never needs to look at it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _warm_up_checker() -> None:
    with lasting_objects():
        warm_up_lean()


def _end_with_parent(parent_pid: int) -> None:
    """A run that is killed cannot stop its workers, so they watch for that themselves."""
    import psutil

    collect_garbage_seldom()

    def watch() -> None:
        try:
            parent = psutil.Process(parent_pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _pool(name: str, size: int) -> ProcessPoolExecutor:
    if name not in _pools:
        _pools[name] = ProcessPoolExecutor(size, initializer=_end_with_parent, initargs=(os.getpid(),))
    return _pools[name]


def start_checker() -> None:
    if "checks" not in _pools:
        _pool("checks", 1).submit(_warm_up_checker)


def check_later(bounds: list[Bound]) -> "Future[list[list[int]]]":
    start_checker()
    future: Future[list[list[int]]] = _pools["checks"].submit(find_rows_at_fault, bounds)
    return future


def map_on_cores(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    results: Iterator[R] = _pool("parsing", cpu_count()).map(function, items)
    return results


def stop_workers() -> None:
    while _pools:
        _pools.popitem()[1].shutdown(kill_workers=True)
    # loky does not wait for these. One that is cut off at exit makes it warn of a leaked semaphore.
    for thread in threading.enumerate():
        if thread.name == "QueueFeederThread":
            thread.join(1)
