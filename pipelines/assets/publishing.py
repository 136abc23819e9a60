"""The last step: all of a run becomes visible at once."""

from contextlib import suppress

import dagster as dg

from pipelines.assets.results import tests
from pipelines.assets.statistics import STATISTICS_ASSETS
from pipelines.run.context import Run
from warehouse.queries.news import run_counts
from warehouse.storage import archive
from warehouse.storage.generations import prune
from warehouse.writes import loading


@dg.asset(deps=[tests, *STATISTICS_ASSETS], group_name="publishing", kinds={"duckdb"})
def warehouse(run: dg.ResourceParam[Run]) -> dg.MaterializeResult:
    """The published generation, which the dashboard, reports and SQL read."""
    counts: dict[str, int] = {}
    with run.stage("Publishing"):
        last_file_id = None
        if run.has_work:
            for name, value in {**run.facts, "run_id": str(run.record.run_id)}.items():
                run.draft.set_fact(name, value)
            counts = run_counts(run.draft, run.record.run_id)
            last_file_id = loading.last_file_id(run.draft)
            run.draft.publish()
        vars(run.record).update(counts, files_waiting=len(run.intake.waiting), status="succeeded")
    # The run stands whatever happens here, and the next one tidies up too.
    with suppress(OSError):
        if last_file_id is not None:
            archive.settle(run.home, last_file_id)
        prune(run.home, run.settings.ingest.keep_generations)
    return dg.MaterializeResult(metadata=counts)
