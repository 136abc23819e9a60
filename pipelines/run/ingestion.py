"""Runs the assets in this process, as the command line does."""

from collections.abc import Sequence
from pathlib import Path

import dagster as dg

from pipelines.assets import intake, publishing, results
from pipelines.assets.statistics import STATISTICS_ASSETS
from pipelines.run.context import Progress, Run
from warehouse.home import Home

ASSETS = [
    intake.files,
    intake.readings,
    results.catalogue,
    results.test_history,
    results.tests,
    *STATISTICS_ASSETS,
    publishing.warehouse,
]
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def ingest(
    home: Home, paths: Sequence[Path] = (), *, trigger: str = "command", progress: Progress = lambda *_: None
) -> Run:
    """Ingest the paths, by default the inboxes. If this raises, nothing was changed."""
    with (
        Run(home, trigger, paths, progress) as run,
        dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance,
    ):
        dg.materialize(ASSETS, resources={"run": run}, instance=instance, run_config=_QUIET)
    return run
