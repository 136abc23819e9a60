"""Yield, capability and trend of every model, from the stored statistics."""

from transforms.comparison.league import Standings
from warehouse.storage.connection import Database


def model_standings(database: Database) -> Standings:
    counts = database.frame(
        """WITH yields AS (
               SELECT model_key, count(*) FILTER (first_verdict IN ('pass', 'fail')) AS decided_units,
                      count(*) FILTER (first_verdict = 'pass') AS first_passes,
                      count(*) FILTER (final_verdict = 'pass') AS final_passes
               FROM store.unit_tests WHERE is_lead GROUP BY model_key)
           FROM yields LEFT JOIN (SELECT model_key, count(*) AS batches FROM store.batches GROUP BY ALL)
           USING (model_key)"""
    )
    return Standings(
        counts,
        capability=database.frame("SELECT model_key, metric, units, ppk FROM capability"),
        changes=database.frame(
            """SELECT model_key, metric, direction, shape, faulty_rig FROM changes
               WHERE is_current AND is_clear"""
        ),
    )
