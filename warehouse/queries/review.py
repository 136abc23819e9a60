"""One month of production, for the quality review. A pump belongs to the month of its first test."""

import datetime as dt
from typing import NamedTuple

import polars as pl

from transforms.statistics.yields import with_yields
from warehouse.queries.fixes import Fix, all_fixes
from warehouse.queries.worklist import batches_awaiting, open_units
from warehouse.storage.connection import Database
from warehouse.writes.batches import UNIT_COUNTS

MOST_ROWS = 200
_FIXES_SHOWN = dt.timedelta(days=183)  # a model that is built monthly needs about this long for a verdict
_IN_MONTH = "tested_at >= $month AND tested_at < $month + INTERVAL 1 MONTH"


class Review(NamedTuple):
    month: dt.date  # its first day
    yields: pl.DataFrame  # by family and `is_before`; the family is null for the whole lab
    failures: pl.DataFrame
    alarms: pl.DataFrame
    # Open today, whenever they arose.
    batches: pl.DataFrame
    pumps: pl.DataFrame
    fixes: list[Fix]  # of this month and the half year before, as they stand today
    history: pl.DataFrame  # the whole lab's yields, by `month`, for the year up to this one


def months(database: Database) -> list[dt.date]:
    """Those in which a pump had its first test, latest first."""
    found = database.rows(
        """SELECT DISTINCT date_trunc('month', tested_at)::DATE FROM store.unit_tests
           WHERE is_lead AND tested_at IS NOT NULL ORDER BY 1 DESC"""
    )
    return [month for (month,) in found]


def review(database: Database, month: dt.date, limit: int | None = MOST_ROWS) -> Review:
    named = {"month": month}
    yields = database.frame(
        f"""WITH families AS (
                SELECT model_key, coalesce(max(family), min(model)) AS family FROM store.batches GROUP BY ALL),
            pumps AS (
                SELECT u.*, coalesce(family, 'No model') AS family, tested_at < $month AS is_before
                FROM store.unit_tests u LEFT JOIN families USING (model_key)
                WHERE is_lead AND tested_at >= $month - INTERVAL 1 MONTH AND tested_at < $month + INTERVAL 1 MONTH)
            SELECT family, is_before, {UNIT_COUNTS}
            FROM pumps GROUP BY is_before, ROLLUP (family)""",
        named,
    )
    failures = database.frame(
        f"""SELECT min(model) AS model, criterion, count(DISTINCT unit_key) AS pumps, min(c.margin_pct) AS margin_pct
            FROM store.unit_tests u JOIN store.criteria c USING (test_key) JOIN store.tests USING (test_key)
            WHERE outcome = 'fail'
              AND unit_key IN (SELECT unit_key FROM store.unit_tests WHERE is_lead AND {_IN_MONTH})
            GROUP BY u.model_key, criterion ORDER BY pumps DESC, model, criterion""",
        named,
    )
    alarms = database.frame(
        """FROM stories WHERE since < $month + INTERVAL 1 MONTH AND (until IS NULL OR until >= $month)
           ORDER BY rank""",
        named,
    )
    pumps = pl.concat(open_units(database, status, limit) for status in ("suspect", "failed", "undecided"))
    month_after = (month + dt.timedelta(days=31)).replace(day=1)
    fixes = all_fixes(database, month - _FIXES_SHOWN, month_after)
    history = database.frame(
        f"""SELECT date_trunc('month', tested_at)::DATE AS month, {UNIT_COUNTS} FROM store.unit_tests
            WHERE is_lead AND tested_at >= $month - INTERVAL 11 MONTH AND tested_at < $month + INTERVAL 1 MONTH
            GROUP BY 1 ORDER BY 1""",
        named,
    )
    batches = batches_awaiting(database, limit)
    return Review(month, with_yields(yields), failures, alarms, batches, pumps, fixes, with_yields(history))
