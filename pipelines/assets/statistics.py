"""Batch statistics, signals and energy indices."""

import dagster as dg

from pipelines.assets.describing import described, stored
from pipelines.assets.results import tests
from pipelines.run.context import Run
from pipelines.steps.energy import update_energy
from pipelines.steps.handover import Loaded
from pipelines.steps.statistics import monitor, sum_up_batches
from warehouse.schema.tables.products import ENERGY
from warehouse.schema.tables.statistics import SIGNALS
from warehouse.schema.tables.units import BATCHES


@dg.asset(deps=[tests], group_name="statistics", kinds={"polars", "duckdb"}, metadata=described(BATCHES))
def batches(context: dg.AssetExecutionContext, run: dg.ResourceParam[Run], readings: Loaded | None) -> dg.Output[int]:
    """One row for each model and batch, with its yields, its lot decision and a summary of each metric."""
    with run.stage("Summing up batches"):
        updated = sum_up_batches(run.draft, run.basis, readings) if readings else 0
        context.log.info(f"Brought {updated:,} batches up to date.")
        return stored(run, BATCHES, updated, updated=updated)


@dg.asset(deps=[batches], group_name="statistics", kinds={"polars", "duckdb"}, metadata=described(SIGNALS))
def signals(context: dg.AssetExecutionContext, run: dg.ResourceParam[Run], readings: Loaded | None) -> dg.Output[None]:
    """One row for each alarm of a control chart, with its change and cause; and each model's capability."""
    with run.stage("Looking for changes"):
        if readings:
            count = monitor(run.draft, run.basis, readings)
            context.log.info(f"The control charts show {count:,} alarms.")
        return stored(run, SIGNALS, None)


@dg.asset(deps=[signals], group_name="statistics", kinds={"polars", "duckdb"}, metadata=described(ENERGY))
def energy(context: dg.AssetExecutionContext, run: dg.ResourceParam[Run], readings: Loaded | None) -> dg.Output[None]:
    """One row for each model, with its EU and US energy indices as estimated from production tests."""
    with run.stage("Working out energy indices"):
        if readings:
            context.log.info(f"Worked out {update_energy(run.draft, run.basis.settings):,} models anew.")
        return stored(run, ENERGY, None)
