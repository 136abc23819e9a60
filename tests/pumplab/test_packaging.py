import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.lab import REPOSITORY

PACKAGES = ("dashboard", "expectations", "pipelines", "pumplab", "transforms", "warehouse")


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in PACKAGES:
        shutil.copytree(REPOSITORY / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    needed = {path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(REPOSITORY / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert needed <= set(wheel.namelist())
        wheel.extractall(site)

    def pumplab(*arguments):
        line = [sys.executable, "-P", "-m", "pumplab", *arguments]
        environment = os.environ | {"PYTHONPATH": str(site), "PUMPLAB_HOME": ""}
        return subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True).stdout

    assert "synthetic" in pumplab("demo", "--no-dashboard")
    assert (tmp_path / "pumplab-home").is_dir()
    assert int(pumplab("sql", "SELECT count(*) FROM tests").split()[-1]) > 2500


def test_the_demo_keeps_out_of_a_real_home(lab):
    lab.drop_samples()
    refused = lab.command("demo", "--no-dashboard")
    assert refused.returncode == 1 and "must not mix" in refused.stderr


def test_help_and_sql_import_nothing_heavy(sample_lab):
    script = "import sys; from pipelines.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    line = [sys.executable, "-c", script, "sql", "SELECT 1", "--home", sample_lab.home.root]
    imported = set(subprocess.run(line, capture_output=True, text=True, check=True).stdout.split())
    assert "duckdb" in imported
    assert not imported & {"dagster", "great_expectations", "streamlit", "polars", "pandas", "numpy", "pydantic"}
