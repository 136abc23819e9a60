import csv
import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import pumplab
from pumplab.cli import build_parser, main
from tests.lab import REPOSITORY, SAMPLES
from transforms.errors import Refusal
from warehouse.home import Home


@pytest.mark.slow
def test_the_example_in_the_docs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(SAMPLES / "drop", "rig")
    (example,) = re.findall(r"```python\n(.*?)```", (REPOSITORY / "docs/python.md").read_text("utf-8"), re.DOTALL)
    names = {}
    exec(example, names)
    expected = list(csv.DictReader((SAMPLES / "expected.csv").read_text().splitlines()))
    assert set(names["failed"]["test_id"]) == {row["test_id"] for row in expected if row["verdict"] == "fail"}
    printed = capsys.readouterr().out
    assert printed.startswith("loaded\n") and f"{len(expected)} new tests" in printed
    with pytest.raises(Refusal, match="read-only"):
        pumplab.Lab("pumplab-home").sql("DROP VIEW tests")


def test_no_command_says_how_to_start_with_this_home_and_makes_nothing(tmp_path, capsys):
    assert main(["--home", str(tmp_path / "home")]) == 0
    assert Home(tmp_path / "home").command("serve") in capsys.readouterr().out
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.name == "nt", reason="splits as a POSIX shell does")
def test_a_printed_command_can_be_typed_as_shown(tmp_path):
    home = Home(tmp_path / "Ann's $lab")
    arguments = build_parser().parse_args(shlex.split(home.command("sql", "SELECT 'a b'"))[1:])
    assert (Home.find(arguments.home), arguments.query) == (home, "SELECT 'a b'")


def test_csv_and_json_are_utf8_on_any_console_and_in_any_folder(sample_lab, tmp_path):
    (tmp_path / "warehouse").mkdir()
    (tmp_path / "warehouse/__init__.py").write_text("raise SystemExit('not ours')")

    def output(form):
        line = [sys.executable, "-m", "pumplab", "sql", "SELECT '泵 é' AS a", "--format", form]
        environment = os.environ | {"PYTHONIOENCODING": "cp1252", "PUMPLAB_HOME": str(sample_lab.home.root)}
        return subprocess.run(line, env=environment, cwd=tmp_path, capture_output=True, check=True).stdout.decode()

    assert output("csv").splitlines() == ["a", "泵 é"]
    assert json.loads(output("json")) == [{"a": "泵 é"}]
