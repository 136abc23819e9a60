import os

import pytest
from filelock import FileLock

from pipelines.demo import write_lab
from tests.lab import Lab
from warehouse.storage.generations import current_generation

_HEAVY_FIXTURES = {"lab", "sample_lab", "demo_lab", "awkward_lab", "range_lab", "order_lab", "page", "browser", "show"}


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path / "home")


def _shared_lab(tmp_path_factory, name, fill):
    """Ingested once for all tests, also when they run in several processes. Do not change it."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    with FileLock(folder / f"{name}.lock"):
        lab = Lab(folder / name)
        if current_generation(lab.home) is None:
            fill(lab)
            lab.ingest()
    return lab


@pytest.fixture(scope="session")
def sample_lab(tmp_path_factory):
    return _shared_lab(tmp_path_factory, "sample_lab", Lab.drop_samples)


@pytest.fixture(scope="session")
def demo_lab(tmp_path_factory):
    return _shared_lab(tmp_path_factory, "demo_lab", lambda lab: write_lab(lab.home.inbox))


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    """Marks as slow what uses a heavy fixture, however indirectly. Shared labs are made in `tmp_path_factory`."""
    for item in items:
        used = set(getattr(item, "fixturenames", ()))
        if used & _HEAVY_FIXTURES or ("tmp_path_factory" in used and "tmp_path" not in used):
            item.add_marker(pytest.mark.slow)
