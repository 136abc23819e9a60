from argparse import Namespace

from pumplab.commands import Command
from warehouse.home import Home


def _run(_: Namespace, home: Home) -> int:
    from pumplab.console import run_in_terminal

    run_in_terminal(home, trigger="rebuild")
    return 0


COMMAND = Command("rebuild", "Remake the warehouse from the archive", lambda _: None, _run)
