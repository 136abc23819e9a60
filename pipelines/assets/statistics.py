"""Batch statistics and signals."""

import dagster as dg

from pipelines.assets.results import tests
from pipelines.run.context import Run
from pipelines.steps.statistics import monitor, sum_up_batches


@dg.asset(deps=[tests], group_name="statistics", kinds={"polars", "duckdb"})
def batches(run: dg.ResourceParam[Run]) -> dg.MaterializeResult:
    """One row for each model and batch, with its yields, its lot decision and a summary of each metric."""
    with run.stage("Summing up batches"):
        return dg.MaterializeResult(metadata={"updated": sum_up_batches(run) if run.has_work else 0})


@dg.asset(deps=[batches], group_name="statistics", kinds={"polars", "duckdb"})
def signals(run: dg.ResourceParam[Run]) -> dg.MaterializeResult:
    """One row for each alarm of a control chart, with its change and cause; and each model's capability."""
    with run.stage("Looking for changes"):
        return dg.MaterializeResult(metadata={"signals": monitor(run)} if run.has_work else None)


STATISTICS_ASSETS = [batches, signals]
