"""Batch statistics and signals."""

import dagster as dg

from pipelines.assets.results import tests
from pipelines.run import Run
from transforms.statistics.yields import with_lot_decisions, with_yields
from warehouse import batches as stored_batches
from warehouse.tables.statistics import BATCHES


@dg.asset(deps=[tests], group_name="statistics", kinds={"polars", "duckdb"})
def batches(run: dg.ResourceParam[Run]) -> dg.MaterializeResult:
    """One row for each model and batch, with its yields, its lot decision and a summary of each metric."""
    with run.stage("Summing up batches"):
        if not run.has_work:
            return dg.MaterializeResult()
        if run.has_changed("batches") or run.has_changed("software"):
            stored_batches.forget_all(run.draft)
        stored_batches.regroup_units(run.draft)
        counts = stored_batches.summarise_batches(run.draft)
        run.draft.append(BATCHES, with_lot_decisions(with_yields(counts), run.settings.batches.sampling_plan))
    return dg.MaterializeResult(metadata={"batches_updated": counts.height})


STATISTICS_ASSETS: list[dg.AssetsDefinition] = [batches]
