from argparse import ArgumentParser, Namespace
from pathlib import Path

from pumplab.commands import Command
from warehouse.home import Home


def _add_backup_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "target",
        nargs="?",
        type=Path,
        metavar="TARGET",
        help="a new .zip file, or a folder (default: HOME/backups)",
    )


def _back_up(arguments: Namespace, home: Home) -> int:
    from warehouse.storage.backup import back_up

    print(f"Backed up to {back_up(home, arguments.target or home.backups)}")
    return 0


def _restore(arguments: Namespace, home: Home) -> int:
    from warehouse.storage.backup import restore

    restore(arguments.backup, home)
    print(f"Restored to {home.root}")
    return 0


BACKUP = Command("backup", "Write the archive, warehouse and settings to one zip file", _add_backup_arguments, _back_up)
RESTORE = Command(
    "restore",
    "Unpack a backup into a new home folder",
    lambda parser: parser.add_argument("backup", type=Path, metavar="BACKUP", help="a file from pumplab backup"),
    _restore,
)
