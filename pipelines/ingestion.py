"""The job, and running it in this process, as the command line and the dashboard do."""

from collections.abc import Sequence
from pathlib import Path

import dagster as dg

from pipelines.assets import intake, publishing, results, statistics
from pipelines.assets.checks import checks
from pipelines.run.context import Outcome, Progress, Run
from pipelines.run.dagster_internals import is_kept_on_disk, job_named
from pipelines.run.dagster_state import IN_PROCESS, instance_for_run, instance_in_memory
from warehouse.home import Home

ASSETS = [
    intake.files,
    intake.readings,
    results.catalogue,
    results.test_history,
    results.tests,
    statistics.batches,
    statistics.signals_and_energy,
    publishing.warehouse,
]
JOB = dg.define_asset_job(
    "ingest",
    description="Takes what is new in the inboxes, and publishes it",
    executor_def=dg.in_process_executor,  # the assets share one draft
)
TRIGGER_TAG = "pumplab/trigger"
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dg.io_manager
def _in_memory() -> dg.InMemoryIOManager:
    """What a step returns lives only as long as its run, so no later run can start from the middle."""
    return dg.InMemoryIOManager()


def resources(home: Home, run: Run | dg.ResourceDefinition) -> dict[str, object]:
    return {"home": home, "run": run, "io_manager": _in_memory}


def warm_up() -> None:
    """Dagster imports much of itself only when a first run is logged. This does so now."""
    with instance_in_memory():
        pass


def ingest(
    home: Home, paths: Sequence[Path] = (), *, trigger: str = "command", progress: Progress = lambda *_: None
) -> Outcome:
    """Ingest the paths, by default the inboxes. If this raises, nothing was changed."""
    with Run(home, trigger, paths, progress) as run:
        try:
            with instance_for_run(home) as instance:
                shown = [checks] if is_kept_on_disk(instance) else []  # they only matter to Dagster's page
                definitions = dg.Definitions(ASSETS, jobs=[JOB], asset_checks=shown, resources=resources(home, run))
                job = job_named(definitions, JOB.name)
                job.execute_in_process(_QUIET, instance=instance, tags={TRIGGER_TAG: trigger, **IN_PROCESS})
        except dg.DagsterExecutionInterruptedError:  # Dagster turns Ctrl-C into this
            if run.record.status != "succeeded":
                raise KeyboardInterrupt from None
        except Exception:
            # Once the run is published, an error can only be about Dagster's own log.
            if run.record.status != "succeeded":
                raise
    return run.outcome
