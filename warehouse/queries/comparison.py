"""The models that can be compared, and the units that stand for each."""

from collections.abc import Sequence
from datetime import datetime, time

import polars as pl

from transforms.comparison.fleet import ALL_TIME, MOST_UNITS, Fleet, Period, Stored, assemble
from transforms.fields import name_key
from transforms.kinds.cavitation import NPSHR
from warehouse.connection import Database
from warehouse.settings import load_settings
from warehouse.snapshot import Snapshot

# Tests of the wanted models in the period, less those whose figures are in doubt.
_IN_PERIOD = """
    SELECT *, coalesce('S' || serial, 'T' || test_key) AS unit, test_type = 'cavitation' AS is_cavitation,
           (coalesce(tested_at, '-infinity'), test_key) AS moment
    FROM store.tests SEMI JOIN wanted USING (model_key)
    WHERE test_type IN ('centrifugal', 'jet', 'cavitation') AND point_count >= 3
      AND ($start::TIMESTAMP IS NULL OR tested_at >= $start) AND ($end::TIMESTAMP IS NULL OR tested_at <= $end)
      AND test_key NOT IN (SELECT test_key FROM store.findings
                           WHERE code IN ('unit_suspect', 'no_speed', 'other_standard') AND test_key IS NOT NULL)
"""

# The newest units; from a given start, a sample of the whole period instead.
_CHOSEN = f"""
    WITH last_tests AS (
        SELECT model_key, is_cavitation, max(moment) AS moment,
               arg_max((rated_flow_m3h, rated_head_m), moment) AS rated_point
        FROM ({_IN_PERIOD}) GROUP BY model_key, is_cavitation, unit),
    newest AS (SELECT model_key, arg_max(rated_point, moment) AS newest_point FROM last_tests GROUP BY ALL),
    chosen AS (
        SELECT count(*) FILTER (counts) AS units_in_period, count(*) FILTER (NOT counts) AS units_left_out,
               unnest(arg_max(moment[2], (CASE WHEN $start IS NOT NULL THEN hash(moment[2]) ELSE 0 END, moment),
                              $most) FILTER (counts)) AS test_key
        FROM (SELECT *, $start IS NOT NULL OR rated_point IS NOT DISTINCT FROM newest_point AS counts
              FROM last_tests JOIN newest USING (model_key))
        GROUP BY model_key, is_cavitation)
    SELECT test_key, model_key, serial, test_type, tested_at, correction, reference_speed_rpm, power_basis,
           bep_flow_m3h, bep_head_m, bep_efficiency_pct, head_dev_pct, units_in_period, units_left_out
    FROM store.tests JOIN chosen USING (test_key)
"""


def pump_models(database: Database) -> pl.DataFrame:
    """model_key, model, family and tests of every pump with a rated point, a catalogue curve or a test."""
    return database.frame(
        """WITH named AS (
               SELECT model_key, model, family, (2, coalesce(valid_from, '-infinity'), row_id) AS say, 0 AS tests
               FROM ratings WHERE rated_flow_m3h IS NOT NULL AND coalesce(pump_type, '') NOT ILIKE '%eductor%'
               UNION ALL
               SELECT model_key, model, family, (1, coalesce(valid_from, '-infinity'), 0), 0 FROM catalogue_curves
               UNION ALL
               SELECT model_key, max(model), max(family), (0, '-infinity'::TIMESTAMP, 0), count(*) FROM store.tests
               WHERE test_type IN ('centrifugal', 'jet', 'cavitation') AND model_key IS NOT NULL GROUP BY model_key)
           SELECT model_key, arg_max(model, say) AS model, arg_max(family, say) AS family, sum(tests)::BIGINT AS tests
           FROM named GROUP BY model_key ORDER BY family, model_key"""
    )


def load_fleet(
    snapshot: Snapshot, models: Sequence[str] | None = None, period: Period = ALL_TIME, most: int = MOST_UNITS
) -> Fleet:
    """The named models, however they are spelt, or all of them."""
    names = pump_models(snapshot)
    if models is not None:
        keys = pl.DataFrame({"model_key": models}, {"model_key": pl.String}).select(
            name_key(pl.col("model_key"))
        )
        names = keys.unique(maintain_order=True).join(names, on="model_key", maintain_order="left")
    wanted = names.select("model_key")
    tests = snapshot.frame(_CHOSEN, {**_bounds(period), "most": most}, wanted=wanted)

    def of_tests(columns: str, table: str, condition: str = "true", **values: str) -> pl.DataFrame:
        query = f"SELECT test_key, {columns} FROM store.{table} SEMI JOIN chosen USING (test_key) WHERE {condition}"
        return snapshot.frame(query, values or None, chosen=tests.select("test_key"))

    sheets = {
        name: snapshot.frame(f"FROM {name} SEMI JOIN wanted USING (model_key)", wanted=wanted)
        for name in ("ratings", "catalogue_points", "catalogue_curves")
    }
    stored = Stored(
        names,
        sheets,
        tests,
        methods=of_tests("quantity, method", "curves", "quantity IN ('head_m', 'dlwl_m', 'power_kw')"),
        points=of_tests(
            "corrected_flow_m3h, corrected_head_m, corrected_dlwl_m, corrected_power_kw", "points"
        ),
        npsh3=of_tests(
            "x AS flow_m3h, y AS value",
            "series",
            "plot = $plot AND series = 'NPSH3' AND mark = 'points'",
            plot=NPSHR.title,
        ),
    )
    return assemble(stored, period, load_settings(snapshot.home).judging)


def _bounds(period: Period) -> dict[str, datetime | None]:
    return {
        "start": period.start and datetime.combine(period.start, time.min),
        "end": period.end and period.last_moment,
    }
