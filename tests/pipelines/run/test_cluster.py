"""A real scheduler and two worker processes, all on 127.0.0.1."""

import operator
import os
import socket
import sys
from functools import partial

import psutil
import pytest
import typst

from pipelines.parallel import cluster
from pipelines.readers import read_sources
from pipelines.readers.profiles import Profiles
from tests.benchmark import files
from tests.pipelines.readers.test_reading import NATIVE, assert_same, sources
from transforms.errors import Refusal

distributed = pytest.importorskip("distributed")
PDF = b"#table(columns: 2, [Flow (l/s)], [Head (m)], [1], [30], [2], [28], [3], [24])"


@pytest.fixture(scope="module")
def documents():
    return sources([*files.report_forms(0, 45), typst.compile(PDF), NATIVE[0], b"PK\x03\x04 cut off"])


async def stop_web_server(scheduler):
    """Dask starts one even without a dashboard."""
    scheduler.http_server.stop()


@pytest.fixture(scope="module")
def workers():
    """A nanny stands over each worker process, as under `dask worker`."""
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **quiet) as started:
        started.sync(stop_web_server, started.scheduler)
        yield started


def read_on(address, documents):
    def not_here(*_):
        pytest.fail("the documents were read on this machine")

    return read_sources(documents, Profiles(), None, not_here, cluster.map_on(address))


def read_and_die_once(work, mark, batch):
    """Kills its own worker in the middle of the first batch that gets here."""
    try:
        mark.touch(exist_ok=False)
    except FileExistsError:
        return work(batch)
    psutil.Process().kill()


@pytest.mark.slow
def test_workers_give_equal_results(workers, documents):
    readout = read_on(workers.scheduler_address, documents)
    assert_same(readout, read_sources(documents, Profiles()))
    assert readout.tests.height == 47
    pids = set(cluster.map_on(workers.scheduler_address)(operator.call, [os.getpid] * 4))
    assert pids <= {nanny.pid for nanny in workers.workers.values()}


@pytest.mark.slow
def test_nothing_listens_beyond_loopback(workers):
    processes = [psutil.Process(), *(psutil.Process(nanny.pid) for nanny in workers.workers.values())]
    listening = {each.laddr.ip for p in processes for each in p.net_connections() if each.status == psutil.CONN_LISTEN}
    assert listening == {"127.0.0.1"}
    assert "bokeh" not in sys.modules


@pytest.mark.slow
def test_an_ingest_reads_on_the_cluster(workers, documents, lab):
    lab.configure(f'dask_scheduler = "{workers.scheduler_address}"')
    lab.drop("report.xlsx", documents[0].data)
    before = workers.scheduler.n_tasks
    lab.ingest()
    assert (lab.value("SELECT test_id FROM tests"), workers.scheduler.n_tasks) == ("T-0", before + 1)


@pytest.mark.slow
def test_a_worker_of_another_version_is_refused(workers, documents):
    def set_version(number):
        from importlib.metadata import version

        from pipelines.parallel import cluster

        cluster.version = (lambda _: number) if number else version
        cluster.reader_version.cache_clear()

    with distributed.Client(workers, set_as_default=False) as client:
        address = min(client.nthreads())
        client.run(set_version, "0.0.1", workers=[address])
        try:
            with pytest.raises(Refusal, match=rf"another version: it has pumplab 0\.0\.1.* at {address}"):
                read_on(workers.scheduler_address, documents)
        finally:
            client.run(set_version, None, workers=[address])


@pytest.mark.slow
@pytest.mark.parametrize("kind", [OSError, TimeoutError, ImportError, AttributeError, ValueError])
def test_an_error_of_the_work_itself_is_raised_as_it_is(workers, kind):
    with pytest.raises(kind, match="its own words") as raised:
        list(cluster.map_on(workers.scheduler_address)(exec, [f"raise {kind.__name__}('its own words')"]))
    assert "On a Dask worker" in raised.value.__notes__[0]


@pytest.mark.slow
def test_an_error_that_cannot_be_pickled_keeps_its_words(workers):
    with pytest.raises(RuntimeError, match=r"OSError: .*its own words"):
        list(cluster.map_on(workers.scheduler_address)(exec, ["raise OSError('its own words', lambda: 0)"]))


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(workers, documents, tmp_path):
    def with_a_death(work, batches):
        return cluster.map_on(workers.scheduler_address)(partial(read_and_die_once, work, tmp_path / "died"), batches)

    assert_same(read_sources(documents, Profiles(), None, map, with_a_death), read_sources(documents, Profiles()))
    assert (tmp_path / "died").exists()


@pytest.mark.slow
def test_an_unreachable_scheduler_is_named(documents, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.5)
    with socket.socket() as closed:  # ours, and not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(Refusal, match=f"{address} cannot be reached.*dask_scheduler"):
            read_on(address, documents)
        assert read_on(address, sources(NATIVE[:1])).tests.height == 1  # text needs no cluster


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(Refusal, match=r"pumplab\[cluster\]"):
        list(cluster.map_on("")(str, [1]))
