"""Overlapping the work of one process."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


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
