from argparse import ArgumentParser, Namespace
from pathlib import Path

from pumplab.commands import Command
from warehouse.home import Home


def _add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("paths", nargs="*", type=Path, metavar="PATH", help="files or folders (default: the inbox)")
    parser.epilog = "Exit code: 0; 3 if files were set aside and the rest loaded; 1 if the run failed."


def _run(arguments: Namespace, home: Home) -> int:
    from pumplab.console import run_in_terminal

    return run_in_terminal(home, arguments.paths)


COMMAND = Command("ingest", "Read, check and judge new files", _add_arguments, _run)
