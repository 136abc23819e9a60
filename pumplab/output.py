"""Writing the file that a command was asked for."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from transforms.errors import Refusal


@contextmanager
def output_file(path: Path) -> Iterator[IO[bytes]]:
    """The file appears whole or not at all, so a command that fails leaves an earlier one as it was."""
    if path.exists() and not path.is_file():
        raise Refusal(f"{path} is not a plain file. Name a file to write.")
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.part")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
