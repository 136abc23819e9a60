from argparse import ArgumentParser, Namespace

from pumplab.commands import Command
from pumplab.commands.dashboard import add_server_arguments, show_dashboard
from transforms.errors import Refusal
from warehouse.home import Home

_FOLDER = "synthetic_lab"


def _add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--no-dashboard", action="store_true", help="stop after ingesting")
    add_server_arguments(parser)


def _refuse_a_real_home(home: Home) -> None:
    from warehouse.queries.news import has_files_outside
    from warehouse.storage.snapshot import published

    snapshot = published(home)
    has_own_files = any(path.name != _FOLDER and not path.name.startswith(".") for path in home.inbox.iterdir())
    if has_own_files or (snapshot is not None and has_files_outside(snapshot, f"{_FOLDER}/")):
        raise Refusal(
            f"{home.root} holds a lab's own files, and synthetic tests must not mix with them. "
            "Give the demo a folder of its own: pumplab demo --home demo-home"
        )


def _run(arguments: Namespace, home: Home) -> int:
    from pipelines.demo import write_lab
    from pumplab.console import run_in_terminal

    folder = home.create().inbox / _FOLDER
    if not folder.exists():
        _refuse_a_real_home(home)
        print(f"Writing a synthetic lab's files to {folder}", flush=True)
        # Written outside the inbox first, so that an interrupted demo leaves no incomplete lab in it.
        write_lab(home.root / _FOLDER)
        (home.root / _FOLDER).rename(folder)
    run_in_terminal(home, [folder])
    print("The data is synthetic, and its bad files are there on purpose.", flush=True)
    return 0 if arguments.no_dashboard else show_dashboard(arguments, home)


COMMAND = Command("demo", "Make a synthetic lab, ingest it and open the dashboard", _add_arguments, _run)
