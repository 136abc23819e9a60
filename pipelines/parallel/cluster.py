"""Reading on the workers of a Dask cluster. Files travel as bytes and results as frames, so no disk is shared."""

import hashlib
import pickle
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from transforms.errors import Refusal

_CONNECT_S = 10
_WAIT_FOR_WORKER_S = 60  # long enough for a machine to start one again
_BATCHES_A_WORKER = 3  # in hand at once; more would only fill the scheduler's memory
_WAY_OUT = "or empty dask_scheduler in pumplab.toml to read on this machine."


@cache
def reader_version() -> str:
    """What a file's result depends on. The code itself counts, since an edited field table has the same number."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for folder in ("pipelines/readers", "transforms"):
        for path in sorted((root / folder).rglob("*"), key=Path.as_posix):
            if path.suffix in (".py", ".toml"):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    libraries = (f"{name} {version(name)}" for name in ("polars", "python-calamine", "pdfplumber"))
    return f"pumplab {version('pumplab')} (code {digest.hexdigest()[:8]}), {', '.join(libraries)}"


def _on_worker(expected: str, work: bytes) -> tuple[str, Any]:
    """The worker's version, and the result if that is the expected one. Until then the work stays packed."""
    return reader_version(), pickle.loads(work)() if reader_version() == expected else None


def _other_version(found: str) -> Refusal:
    return Refusal(
        f"A Dask worker runs another version: it has {found}, and this machine has {reader_version()}. "
        f"Install the same version on every worker, {_WAY_OUT}"
    )


def _check_workers(client: Any) -> int:
    """How many there are. Each is asked, so that a wrong one is found whether or not it gets work."""
    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_S)
    except TimeoutError:
        raise Refusal(f"The Dask scheduler {client.scheduler.address} has no workers. Start one, {_WAY_OUT}") from None
    answers = client.run(reader_version, on_error="return")
    for worker, found in answers.items():
        if isinstance(found, str) and found != reader_version():
            raise _other_version(f"{found} at {worker}")
        if isinstance(found, ImportError | AttributeError):
            raise _other_version(f"an older pumplab or none at {worker}")
    return len(answers)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise Refusal(f'Dask is not installed. Run pip install "pumplab[cluster]", {_WAY_OUT}') from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as problem:
        cause = f"The Dask scheduler {address} cannot be reached ({problem})."
        raise Refusal(f"{cause} Start it or correct the address, {_WAY_OUT}") from None
    with client:
        try:
            yield client
        except KilledWorker:
            raise Refusal(
                f"Dask workers died again and again on the same files. Give them more memory, {_WAY_OUT}"
            ) from None
        except (OSError, CancelledError) as problem:
            raise Refusal(f"The Dask scheduler {address} was lost ({problem}). Start it again, {_WAY_OUT}") from None


def _result(client: Any, future: Any) -> Any:
    """The scheduler gives a dead worker's work to another, but would wait for ever if none were left."""
    while True:
        try:
            found, result = future.result(timeout=_CONNECT_S)
        except TimeoutError:
            if not client.nthreads():
                _check_workers(client)
            continue
        except (ImportError, AttributeError) as problem:
            raise _other_version(f"an older pumplab or none ({problem})") from None
        if found != reader_version():  # it has joined since the others were asked
            raise _other_version(found)
        return result


def _map(address: str, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    with _connected(address) as client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # it is what lets lost work be done again
        in_hand = _BATCHES_A_WORKER * _check_workers(client)
        started: deque[Any] = deque()
        for item in items:
            work = pickle.dumps(partial(function, item))
            started.append(client.submit(_on_worker, reader_version(), work, pure=False))
            if len(started) >= in_hand:
                yield _result(client, started.popleft())
        while started:
            yield _result(client, started.popleft())


def map_on(address: str) -> Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]:
    """An order-keeping map on the workers of this scheduler. Raises Refusal where the cluster cannot serve."""
    return partial(_map, address)
