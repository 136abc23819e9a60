"""Overlapping the work of one process."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def map_on_threads(function: Callable[[T], R], items: Iterable[T], count: int) -> Iterator[R]:
    """Like `map`, but on threads. At most two items are in work at a time, which limits memory.

    This only helps work in polars, numpy or DuckDB, because they release the GIL.
    """
    with ThreadPoolExecutor(count) as threads:
        started: deque[Future[R]] = deque()
        for item in items:
            started.append(threads.submit(function, item))
            if len(started) == 2:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()


@contextmanager
def meanwhile(function: Callable[[], R]) -> Iterator["Future[R]"]:
    """Runs the function on another thread. Leaving the block waits for it to end."""
    with ThreadPoolExecutor(1) as thread:
        yield thread.submit(function)


def one_ahead(items: Iterable[T]) -> Iterator[T]:
    """Makes the next item before handing over this one, so that a worker has time to check this one."""
    held: list[T] = []
    for item in items:
        yield from held
        held = [item]
    yield from held
