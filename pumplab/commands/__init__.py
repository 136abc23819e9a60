"""Subcommands. Each imports its heavy parts inside `run`, so that --help answers at once."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import NamedTuple

from warehouse.home import Home


class Command(NamedTuple):
    name: str
    help: str
    add_arguments: Callable[[ArgumentParser], object]
    run: Callable[[Namespace, Home], int]
