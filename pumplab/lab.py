"""pumplab from Python. Each method imports what it needs, so that `import pumplab` costs nothing."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl

    from pipelines.run.context import Outcome


class Lab:
    """One home folder: the one given, else PUMPLAB_HOME, else ./pumplab-home.

    What the command line would refuse with a message raises `transforms.errors.Refusal`.
    """

    def __init__(self, home: str | Path | None = None) -> None:
        from warehouse.home import Home

        self.home = Home.find(home)

    def __repr__(self) -> str:
        return f"Lab({str(self.home.root)!r})"

    def ingest(self, *paths: str | Path) -> "Outcome":
        """Read, check and judge these files or folders, by default the inboxes. Print the result for its digest."""
        from pipelines.ingestion import ingest

        return ingest(self.home, [Path(path).expanduser() for path in paths], trigger="python")

    def sql(self, query: str) -> "pl.DataFrame":
        """The rows of one read-only query on the views."""
        from warehouse.queries.user_sql import user_frame

        return user_frame(self.home, query)

    def inspect(self, path: str | Path) -> dict[str, Any]:
        """How a file would be read and judged, as `pumplab inspect --format json` gives it. Nothing is stored."""
        from pumplab.commands.inspect import inspect_file

        return inspect_file(self.home, Path(path).expanduser())
