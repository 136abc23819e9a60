"""The last step: all of a run becomes visible at once."""

import dagster as dg
import polars as pl

from pipelines.assets.describing import described, stored
from pipelines.assets.statistics import signals_and_energy
from pipelines.digest.summary import headline
from pipelines.run.context import Run
from pipelines.steps.handover import Arrivals, Loaded, Verdicts
from warehouse.schema.tables.results import TESTS
from warehouse.writes.register import update_register


@dg.asset(deps=[signals_and_energy], group_name="publishing", kinds={"duckdb"}, metadata=described(TESTS))
def warehouse(
    context: dg.AssetExecutionContext,
    run: dg.ResourceParam[Run],
    files: Arrivals,
    readings: Loaded | None,
    tests: Verdicts,
    batches: pl.DataFrame,
) -> dg.Output[None]:
    """The published generation, which the dashboard, reports and SQL read. Its rows are the tests that count."""
    with run.stage("Publishing"):
        if readings:
            update_register(run.draft, run.basis.home, run.basis.settings)
        run.publish(files)
    context.log.info(f"Run {run.record.run_id}: {headline(run.record)}.")
    return stored(run, TESTS, None, tests_judged=tests.count, batches_updated=batches.height)
