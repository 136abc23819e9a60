"""Private names of dependencies: each stands in one module, and its library's version is capped."""

import ast
import threading
import tomllib
from importlib.metadata import version

import pytest
from loky import ProcessPoolExecutor
from packaging.requirements import Requirement
from packaging.version import Version

from pipelines.parallel.workers import FEEDER_THREAD
from tests.lab import REPOSITORY

PACKAGES = ("dashboard", "expectations", "pipelines", "pumplab", "transforms", "warehouse")
# These have no underscore, but their libraries do not promise to keep them.
UNDOCUMENTED = ("streamlit.net_util", "streamlit.web", "great_expectations.render", "great_expectations.compatibility")


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_only_the_known_modules_import_a_private_name():
    found = {
        path.relative_to(REPOSITORY).as_posix()
        for package in PACKAGES
        for path in (REPOSITORY / package).rglob("*.py")
        for name in imported_names(path)
        if not name.startswith(PACKAGES) and ("._" in name or name.startswith(UNDOCUMENTED))
    }
    assert found == {"dashboard/server.py", "expectations/data_docs.py"}


@pytest.mark.parametrize("name", ["dagster", "dagster-webserver", "great-expectations", "loky", "streamlit"])
def test_a_library_with_a_private_name_in_use_is_capped_at_the_tested_minor_version(name):
    listed = tomllib.loads((REPOSITORY / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    (allowed,) = (each.specifier for each in map(Requirement, listed) if each.name == name)
    tested = Version(version(name))
    assert tested in allowed and f"{tested.major}.{tested.minor + 1}" not in allowed


def test_loky_still_gives_its_feeder_thread_the_name_that_we_wait_for():
    before = set(threading.enumerate())
    with ProcessPoolExecutor(1) as pool:
        pool.submit(int).result()
        assert FEEDER_THREAD in {thread.name for thread in set(threading.enumerate()) - before}
