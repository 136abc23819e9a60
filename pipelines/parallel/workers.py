"""Worker processes: one for Great Expectations, and a pool for parsing workbooks.

Great Expectations takes seconds to import. In its own process, that happens while the main process reads files.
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

from expectations.engine import Bound, find_rows_at_fault, warm_up

T = TypeVar("T")
R = TypeVar("R")
# loky has no public way to wait for the thread that sends work to a pool, so we find that thread by its name.
# tests/test_dependencies.py fails if the name changes, and pyproject.toml caps the version.
FEEDER_THREAD = "QueueFeederThread"
_pools: dict[str, ProcessPoolExecutor] = {}


def collect_garbage_seldom() -> None:
    """With its default settings, Python's garbage collector takes a fifth of the time of the big imports."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # skips the collection at exit, which takes most of a second


@contextmanager
def lasting_objects() -> Iterator[None]:
    """Use this around imports. Their objects live until the process ends, so the garbage collector can skip them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _warm_up_checker() -> None:
    with lasting_objects():
        warm_up()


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
        _, pool = _pools.popitem()
        pool.shutdown(kill_workers=True)
    # If a feeder thread is still running when Python exits, loky prints a warning about a leaked semaphore.
    for thread in threading.enumerate():
        if thread.name == FEEDER_THREAD:
            thread.join(1)
