"""Control charts from the stored batch summaries, for the pipeline and the pages alike.

The tests of a faulty rig are on the charts, but set no limits. Only the search for such rigs `trusts_every_rig`.
"""

import polars as pl

from transforms.frames import conform
from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.control.control_charts import mean_chart, yield_chart
from transforms.statistics.control.phases import (
    unordered_first,
    with_phases,
    with_references,
    without_empty_batches,
    without_unordered_limits,
)
from transforms.statistics.metrics import YIELD
from transforms.statistics.schemas import MEAN_CHART, YIELD_CHART
from warehouse.queries import monitoring
from warehouse.storage.connection import Database

c = pl.col


def metric_charts(
    database: Database, order: pl.DataFrame, metrics: list[str], rules: BatchRules, *, trusts_every_rig: bool = False
) -> pl.DataFrame:
    """The MEAN_CHART of each metric, for the batches of a BATCH_ORDER."""
    summaries = monitoring.metric_summaries(database, order, metrics)
    phases = with_phases(with_references(unordered_first(summaries), monitoring.ratings(database)))
    trusted = None if trusts_every_rig else _trusted(database, phases)
    return conform(without_unordered_limits(mean_chart(phases, rules, trusted)), MEAN_CHART)


def yield_charts(
    database: Database, order: pl.DataFrame, rules: BatchRules, *, trusts_every_rig: bool = False
) -> pl.DataFrame:
    """The YIELD_CHART of the batches of a BATCH_ORDER."""
    rates = order.filter(c("decided_units") > 0).select(
        *monitoring.PLACE,
        metric=pl.lit(YIELD),
        units="decided_units",
        mean="first_pass_yield_pct",
        reference=0,
    )
    phases = with_phases(unordered_first(monitoring.in_series(rates)))
    trusted = None if trusts_every_rig else _trusted(database, phases)
    return conform(without_unordered_limits(yield_chart(phases, rules, trusted)), YIELD_CHART)


def _trusted(database: Database, phases: pl.DataFrame) -> pl.DataFrame:
    return without_empty_batches(monitoring.without_faulty_rigs(database, phases))
