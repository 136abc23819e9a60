"""Batch statistics, signals and energy indices."""

from collections.abc import Iterator

import dagster as dg
import polars as pl

from pipelines.assets.describing import described, stored, with_rows
from pipelines.assets.intake import readings
from pipelines.run.context import Run
from pipelines.steps.energy import present_energy
from pipelines.steps.handover import Loaded, Verdicts
from pipelines.steps.statistics import monitor
from pipelines.steps.trims import update_trims
from pipelines.steps.units import follow_rig_faults, sum_up_batches
from warehouse.schema.tables import Table
from warehouse.schema.tables.products import ENERGY
from warehouse.schema.tables.statistics import SIGNALS
from warehouse.schema.tables.units import BATCH_NAME, BATCHES


@dg.asset(group_name="statistics", kinds={"polars", "duckdb"}, metadata=described(BATCHES))
def batches(
    context: dg.AssetExecutionContext, run: dg.ResourceParam[Run], readings: Loaded | None, tests: Verdicts
) -> dg.Output[pl.DataFrame]:
    """One row for each model and batch, with its yields, its lot decision and a summary of each metric."""
    with run.stage("Summing up batches"):
        updated = (
            sum_up_batches(run.draft, run.basis, tests.stale_keys) if readings else pl.DataFrame(schema=BATCH_NAME)
        )
        context.log.info(f"Brought {updated.height:,} batches up to date.")
        return stored(run, BATCHES, updated, updated=updated.height)


def _spec(name: str, table: Table, description: str) -> dg.AssetSpec:
    return dg.AssetSpec(
        name,
        deps=[readings, batches],
        description=description,
        group_name="statistics",
        kinds={"polars", "duckdb"},
        metadata=described(table),
    )


_SIGNALS = _spec(
    "signals",
    SIGNALS,
    "One row for each alarm of a control chart, with its change and cause.",
)
_ENERGY = _spec(
    "energy", ENERGY, "One row for each model, with its EU and US energy indices as estimated from production tests."
)


@dg.multi_asset(specs=[_SIGNALS, _ENERGY])
def signals_and_energy(
    context: dg.AssetExecutionContext, run: dg.ResourceParam[Run], readings: Loaded | None, batches: pl.DataFrame
) -> Iterator[dg.MaterializeResult[None]]:
    """Control charts with their causes, the statuses that a faulty rig changes, and the energy indices."""
    with run.stage("Looking for changes"):
        if readings:
            count = monitor(run.draft, run.basis, readings, batches)
            follow_rig_faults(run.draft, run.basis)
            update_trims(run.draft, run.basis, readings.sheets)
            indices, renewed = present_energy(run.draft, run.basis.settings)
            run.draft.replace(ENERGY, indices)
            context.log.info(f"The control charts show {count:,} alarms. {renewed:,} models got new energy indices.")
        counted = {spec.key: with_rows(run, table) for spec, table in ((_SIGNALS, SIGNALS), (_ENERGY, ENERGY))}
    yield from (dg.MaterializeResult(asset_key=key, metadata=metadata) for key, metadata in counted.items())
