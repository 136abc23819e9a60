"""What the first release named keeps working. released.json lists it; the views' columns are in warehouse/homes."""

import argparse
import importlib
import inspect
import json
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest

from pipelines.readers.profiles import load_profiles
from pumplab.cli import build_parser
from transforms.moved import present_name
from warehouse.home import Home
from warehouse.settings import Settings

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())


def test_commands_keep_their_flags():
    commands = next(each for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction)).choices
    for name, flags in RELEASED["commands"].items():
        assert set(flags.split()) <= set(commands[name]._option_string_actions), name


def test_settings_keep_their_keys():
    for key in RELEASED["settings"].split():
        *tables, name = key.split(".")
        assert name in type(reduce(getattr, tables, Settings())).model_fields, key


def test_profiles_keep_their_keys(tmp_path):
    without = load_profiles(tmp_path).fingerprint("a.csv")
    (tmp_path / "rig.toml").write_text(RELEASED["profile"])
    assert load_profiles(tmp_path).fingerprint("a.csv") != without


@pytest.mark.slow
def test_pages_keep_their_addresses():
    from dashboard.shell import screens

    assert set(RELEASED["pages"]) <= {screen.path for screen in screens()}


@pytest.mark.slow
def test_assets_keep_their_names(tmp_path):
    from pipelines import definitions

    for defs in (definitions.defs, definitions.build_definitions(Home(tmp_path))):
        names = {key.to_user_string() for key in defs.resolve_asset_graph().get_all_asset_keys()}
        assert set(RELEASED["assets"].split()) <= names


@pytest.mark.slow
def test_moved_modules_import_under_their_old_names_as_the_same_module():
    for name in RELEASED["modules"].split():
        old, present = importlib.import_module(name), importlib.import_module(present_name(name))
        if old is not present:  # a package took the module's name
            assert all(getattr(old, each) is value for each, value in vars(present).items() if each[0] != "_"), name


@pytest.mark.slow
@pytest.mark.parametrize("name", RELEASED["callables"])
def test_what_the_docs_teach_keeps_its_arguments_in_order(name):
    module, _, member = name.rpartition(".")
    present = inspect.signature(getattr(importlib.import_module(module), member)).parameters
    promised = RELEASED["callables"][name].split()
    assert [each for each in present if each in promised] == promised
    if promised:
        assert all(present[each].default is not inspect.Parameter.empty for each in set(present) - set(promised))


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments", [["-m", "pipelines"], ["-m", "pumplab"], ["-c", "from pipelines.cli import main; main()"]]
)
def test_the_command_line_starts_by_every_name(arguments):
    assert subprocess.check_output([sys.executable, *arguments, "--version"], text=True).startswith("pumplab ")
