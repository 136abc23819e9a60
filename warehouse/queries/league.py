"""Yield, capability and state of every model, from the stored statistics."""

from datetime import date

import polars as pl

from transforms.comparison.league import MODEL_CAPABILITY, MODEL_COUNTS, MODEL_STATES, PERIOD_FIGURES, Standings
from transforms.comparison.period import PRESENT, Period
from transforms.frames import conform
from warehouse.schema.tables.doubts import HAS_NO_DOUBT
from warehouse.storage.connection import Database
from warehouse.writes.batches import UNIT_COUNTS

_IN_PERIOD = "($start::TIMESTAMP IS NULL OR tested_at >= $start) AND ($end::TIMESTAMP IS NULL OR tested_at <= $end)"


def model_states(database: Database) -> pl.DataFrame:
    """Rows of `MODEL_STATES`, as the trend page shows them."""
    rows = database.frame(
        """SELECT model_key, state, summary, metric,
                  model_key IN (SELECT model_key FROM store.changes WHERE is_current AND faulty_rig IS NULL)
                  AS is_changing
           FROM model_states"""
    )
    return conform(rows, MODEL_STATES)


def model_standings(database: Database, period: Period = PRESENT) -> Standings:
    """The counts are of the units first tested in the period; without one, of all."""
    counts = f"SELECT model_key, {UNIT_COUNTS} FROM store.unit_tests WHERE {_IN_PERIOD} GROUP BY model_key"
    return Standings(
        counts=conform(database.frame(counts, period.bounds), MODEL_COUNTS),
        capability=conform(database.frame("SELECT model_key, metric, units, ppk FROM capability"), MODEL_CAPABILITY),
        states=model_states(database),
    )


def last_test_day(database: Database) -> date | None:
    day: date | None = database.value("SELECT max(tested_at)::DATE FROM store.unit_tests")
    return day


def period_figures(database: Database, period: Period) -> pl.DataFrame:
    """Rows of `PERIOD_FIGURES`: each model's counts, and its mean deviations from the rating, else from its peers."""
    rows = database.frame(
        f"""SELECT model_key, {UNIT_COUNTS},
                   avg(head) FILTER (is_lead) AS head_dev_pct, avg(efficiency) FILTER (is_lead) AS efficiency_dev_pct
            FROM store.unit_tests LEFT JOIN (
                SELECT test_key, coalesce(head_dev_pct, peer_head_dev_pct) AS head,
                       coalesce(efficiency_dev_pct, peer_efficiency_dev_pct) AS efficiency
                FROM store.tests WHERE {HAS_NO_DOUBT} AND {_IN_PERIOD}) USING (test_key)
            WHERE {_IN_PERIOD} GROUP BY model_key""",
        period.bounds,
    )
    return conform(rows, PERIOD_FIGURES)
