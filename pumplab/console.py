"""A run as the terminal shows it: a progress bar, then a summary."""

import sys
from collections.abc import Sequence
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from pipelines.parallel import workers
from transforms.errors import Refusal
from warehouse.home import Home

EXIT_SET_ASIDE = 3


def run_in_terminal(home: Home, paths: Sequence[Path] = (), trigger: str = "command") -> int:
    """Returns the exit code."""
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("Starting", total=None)

    workers.collect_garbage_seldom()
    workers.start_checker()
    try:
        with bar:
            # Imported only now, so that the checker's process starts up at the same time.
            with workers.lasting_objects():
                from pipelines.ingestion import ingest
                from pipelines.run.context import WAITING, explain
                from warehouse.queries.news import set_aside_reasons
                from warehouse.storage.snapshot import open_snapshot

            def show(doing: str, done: int, total: int) -> None:
                bar.update(task, description=doing, completed=done, total=total or 1)
                if doing == WAITING and not console.is_terminal:
                    print(f"{doing}.", file=sys.stderr)

            try:
                outcome = ingest(home, paths, trigger=trigger, progress=show)
            except Exception as problem:
                raise Refusal(explain(problem)) from problem
    finally:
        workers.stop_workers()
    print(outcome.summary)
    # A scheduler such as cron often drops the output, but passes errors on.
    if outcome.undelivered and not sys.stdout.isatty():
        print(f"pumplab: {outcome.undelivered}", file=sys.stderr)
    has_set_aside = set_aside_reasons(open_snapshot(home), outcome.record.run_id, limit=1)
    return EXIT_SET_ASIDE if has_set_aside or outcome.unreadable else 0
