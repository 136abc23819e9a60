"""The `pumplab` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import Any

from pumplab.commands import Command
from transforms.discovery import registered
from transforms.errors import Refusal
from warehouse.home import Home

_HOME_HELP = "home folder (default: PUMPLAB_HOME, else ./pumplab-home)"


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version  # slow to import

        print(f"pumplab {version('pumplab')}")
        parser.exit()


def _say_how_to_start(_: argparse.Namespace, home: Home) -> int:
    demo_home = Home(home.root.parent / "pumplab-demo")
    print(
        "pumplab keeps and judges a pump maker's tests.\n\n"
        f"To start, run this, and add your files on the page that opens:\n    {home.command('serve')}\n\n"
        f"To look around first, with synthetic data:\n    {demo_home.command('demo')}\n\n"
        "All commands: pumplab --help"
    )
    return 0


def _set_output(**options: Any) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(**options)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="pumplab", description="The performance database for pump makers.")
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    parser.add_argument("--home", metavar="DIR", help=_HOME_HELP)
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    parser.set_defaults(run_command=_say_how_to_start)
    for command in registered("pumplab.commands", Command):
        subparser = subparsers.add_parser(command.name, help=command.help, description=command.help)
        subparser.add_argument("--home", metavar="DIR", default=argparse.SUPPRESS, help=_HOME_HELP)
        command.add_arguments(subparser)
        subparser.set_defaults(run_command=command.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    # Our matrices are small. numpy's threads would only waste cores that polars and DuckDB can use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A console with a legacy code page must not turn a model's name into a crash.
    _set_output(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    if getattr(arguments, "format", None) in ("csv", "json"):  # for a program to read, whatever the code page
        _set_output(encoding="utf-8", errors="backslashreplace")
    try:
        return int(arguments.run_command(arguments, Home.find(arguments.home)))
    except BrokenPipeError:  # the reader, such as `head`, has had enough; discard the rest of the output
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (Refusal, OSError) as problem:
        print(f"pumplab: {problem}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130  # the shell's usual code for Ctrl-C
