"""Control charts from the stored batch summaries, for the pipeline and the pages alike."""

import polars as pl

from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.control.control_charts import mean_chart, yield_chart
from transforms.statistics.control.phases import with_phases, with_references
from transforms.statistics.metrics import YIELD
from warehouse.queries import monitoring
from warehouse.storage.connection import Database

c = pl.col


def metric_charts(database: Database, order: pl.DataFrame, metrics: list[str], rules: BatchRules) -> pl.DataFrame:
    """For the batches of `monitoring.batch_order`."""
    summaries = monitoring.metric_summaries(database, order, metrics)
    return mean_chart(with_phases(with_references(summaries, monitoring.ratings(database))), rules)


def yield_charts(order: pl.DataFrame, rules: BatchRules) -> pl.DataFrame:
    rates = order.filter(c("decided_units") > 0).select(
        *monitoring.PLACE,
        metric=pl.lit(YIELD),
        units="decided_units",
        mean="first_pass_yield_pct",
        reference=0,
    )
    return yield_chart(with_phases(monitoring.in_series(rates)), rules)
