"""Yield, capability and state of every model, from the stored statistics."""

from datetime import date

import polars as pl

from transforms.comparison.league import Standings
from transforms.comparison.period import PRESENT, Period
from warehouse.storage.connection import Database
from warehouse.writes.batches import UNIT_COUNTS

_IN_PERIOD = "($start::TIMESTAMP IS NULL OR tested_at >= $start) AND ($end::TIMESTAMP IS NULL OR tested_at <= $end)"


def model_states(database: Database) -> pl.DataFrame:
    """As the trend page has them. `is_changing` is false where a fault, such as a low yield, has always been there."""
    return database.frame(
        """SELECT model_key, state, summary, metric,
                  model_key IN (SELECT model_key FROM store.changes WHERE is_current) AS is_changing
           FROM model_states"""
    )


def model_standings(database: Database, period: Period = PRESENT) -> Standings:
    """The counts are of the units first tested in the period; without one, of all."""
    counts = f"SELECT model_key, {UNIT_COUNTS} FROM store.unit_tests WHERE {_IN_PERIOD} GROUP BY model_key"
    return Standings(
        database.frame(counts, period.bounds),
        capability=database.frame("SELECT model_key, metric, units, ppk FROM capability"),
        states=model_states(database),
    )


def last_test_day(database: Database) -> date | None:
    day: date | None = database.value("SELECT max(tested_at)::DATE FROM store.unit_tests")
    return day


def period_figures(database: Database, period: Period) -> pl.DataFrame:
    """Each model's unit counts in the period, and its mean deviations: from the rating, else from its peers."""
    return database.frame(
        f"""SELECT model_key, {UNIT_COUNTS},
                   avg(head) FILTER (is_lead) AS head_dev_pct, avg(efficiency) FILTER (is_lead) AS efficiency_dev_pct
            FROM store.unit_tests LEFT JOIN (
                SELECT test_key, coalesce(head_dev_pct, peer_head_dev_pct) AS head,
                       coalesce(efficiency_dev_pct, peer_efficiency_dev_pct) AS efficiency
                FROM store.tests WHERE {_IN_PERIOD}) USING (test_key)
            WHERE {_IN_PERIOD} GROUP BY model_key""",
        period.bounds,
    )
