"""Writing the file that a command was asked for."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO

from transforms.errors import Refusal
from warehouse.storage.durable import written_whole


def output_file(path: Path) -> AbstractContextManager[IO[bytes]]:
    """The file appears whole or not at all, so a command that fails leaves an earlier one as it was."""
    if path.exists() and not path.is_file():
        raise Refusal(f"{path} is not a plain file. Name a file to write.")
    return written_whole(path)
