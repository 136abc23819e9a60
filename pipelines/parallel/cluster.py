"""Reading on the workers of a Dask cluster. Files travel as bytes and results as frames, so no disk is shared."""

import hashlib
import pickle
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from transforms.errors import Refusal

_CONNECT_S = 10
_WAIT_FOR_WORKER_S = 60  # long enough for a machine to restart a worker
_BATCHES_PER_WORKER = 3  # sent ahead; more would only fill the scheduler's memory
_WAY_OUT = "or empty dask_scheduler in pumplab.toml to read on this machine."


@cache
def reader_version() -> str:
    """What a file's result depends on. It includes a hash of the code, which can be edited within one version."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for folder in ("pipelines/readers", "transforms"):
        for path in sorted((root / folder).rglob("*"), key=Path.as_posix):
            if path.suffix in (".py", ".toml"):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    libraries = (f"{name} {version(name)}" for name in ("polars", "python-calamine", "pdfplumber"))
    return f"pumplab {version('pumplab')} (code {digest.hexdigest()[:8]}), {', '.join(libraries)}"


class _Failure(NamedTuple):
    """An error of the work itself. It travels as a result, so that it is never taken for an error of the cluster."""

    error: Exception


def _on_worker(expected_version: str, work: bytes) -> tuple[str, Any]:
    """Returns the worker's version and the result. A worker of another version does not even unpack the work."""
    if reader_version() != expected_version:
        return reader_version(), None
    try:
        return expected_version, pickle.loads(work)()
    except Exception as problem:
        return expected_version, _Failure(_fit_to_send(problem))


def _fit_to_send(problem: Exception) -> Exception:
    """A copy of the error with its traceback as a note. One that cannot be pickled is sent as text."""
    try:
        copy: Exception = pickle.loads(pickle.dumps(problem))
    except Exception:
        copy = RuntimeError(f"{type(problem).__name__}: {problem}")
    copy.add_note("On a Dask worker:\n" + "".join(traceback.format_exception(problem)))
    return copy


def _other_version(found: str) -> Refusal:
    return Refusal(
        f"A Dask worker runs another version: it has {found}, and this machine has {reader_version()}. "
        f"Install the same version on every worker, {_WAY_OUT}"
    )


def _check_workers(client: Any) -> int:
    """Returns the number of workers. Each is asked for its version, even one that may get no work."""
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
        if found != reader_version():  # this worker joined after the others were checked
            raise _other_version(found)
        return result


def _results(address: str, function: Callable[[Any], Any], items: Iterable[Any]) -> Generator[Any, None, None]:
    with _connected(address) as client, warnings.catch_warnings():
        # The files go inside the tasks on purpose: the scheduler can then give a dead worker's task to another.
        warnings.filterwarnings("ignore", "Sending large graph")
        most_started = _BATCHES_PER_WORKER * _check_workers(client)
        started: deque[Any] = deque()
        for item in items:
            work = pickle.dumps(partial(function, item))
            started.append(client.submit(_on_worker, reader_version(), work, pure=False))
            if len(started) >= most_started:
                yield _result(client, started.popleft())
        while started:
            yield _result(client, started.popleft())


def _map(address: str, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    with closing(_results(address, function, items)) as results:
        for result in results:
            if isinstance(result, _Failure):
                raise result.error
            yield result


def map_on(address: str) -> Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]:
    """An order-keeping map on the workers of this scheduler. Raises Refusal where the cluster cannot serve."""
    return partial(_map, address)
