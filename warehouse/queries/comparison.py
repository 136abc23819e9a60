"""The models that can be compared, and the units that stand for each."""

from collections.abc import Sequence

import polars as pl

from transforms.comparison.fleet import MOST_UNITS, Fleet, Stored, assemble
from transforms.comparison.period import ALL_TIME, Period
from transforms.fields import name_key
from transforms.kinds.cavitation import NPSHR
from warehouse.settings import load_settings
from warehouse.storage.connection import Database
from warehouse.storage.snapshot import Snapshot

_KINDS = "test_type IN ('centrifugal', 'jet', 'cavitation')"

# Tests of the wanted models in the period, less those whose figures are in doubt.
_IN_PERIOD = f"""
    SELECT t.*, serial_key, CASE WHEN serial_key IS NULL THEN test_key END AS lone_key,
           test_type = 'cavitation' AS is_cavitation, coalesce(t.tested_at, '-infinity') AS moment
    FROM (FROM store.tests SEMI JOIN wanted USING (model_key)) t JOIN store.unit_tests USING (test_key)
    WHERE {_KINDS} AND point_count >= 3
      AND ($start::TIMESTAMP IS NULL OR t.tested_at >= $start)
      AND ($end::TIMESTAMP IS NULL OR t.tested_at <= $end)
      AND test_key NOT IN (
          SELECT test_key FROM store.findings
          WHERE code IN ('unit_suspect', 'no_speed', 'other_standard') AND test_key IS NOT NULL)
"""

# Each unit's last test, a decided one before any other. Of those the newest; from a given start, a sample
# of the whole period instead.
_CHOSEN = f"""
    WITH last_tests AS (
        SELECT model_key, is_cavitation, unnest(max({{
            is_decided: verdict IN ('pass', 'fail'), moment: moment, test_key: test_key,
            rated_point: (rated_flow_m3h, rated_head_m)}}))
        FROM ({_IN_PERIOD}) GROUP BY model_key, is_cavitation, serial_key, lone_key),
    newest AS (
        SELECT model_key, arg_max(rated_point, (moment, test_key)) AS newest_point
        FROM last_tests GROUP BY ALL),
    counted AS (
        SELECT *, $start IS NOT NULL OR NOT isfinite(moment) OR rated_point[1] IS NULL
                  OR rated_point IS NOT DISTINCT FROM newest_point AS counts,
               CASE WHEN $start IS NULL THEN 0 ELSE hash(test_key) END AS lot
        FROM last_tests JOIN newest USING (model_key)),
    chosen AS (
        SELECT count(*) FILTER (counts) AS units_in_period, count(*) FILTER (NOT counts) AS units_left_out,
               unnest(arg_max(test_key, (lot, moment, test_key), $most) FILTER (counts)) AS test_key
        FROM counted GROUP BY model_key, is_cavitation)
    SELECT test_key, model_key, test_type, tested_at, correction, reference_speed_rpm, power_basis,
           bep_flow_m3h, bep_head_m, bep_efficiency_pct, units_in_period, units_left_out
    FROM store.tests JOIN chosen USING (test_key)
"""

# The newest rating has the last say on a model's name and family.
_MODELS = f"""
    WITH named AS (
        SELECT model_key, model, family, (2, coalesce(valid_from, '-infinity'), row_id) AS say, 0 AS tests
        FROM ratings WHERE rated_flow_m3h IS NOT NULL AND coalesce(pump_type, '') NOT ILIKE '%eductor%'
        UNION ALL
        SELECT model_key, model, family, (1, coalesce(valid_from, '-infinity'), 0), 0 FROM catalogue_curves
        UNION ALL
        SELECT model_key, max(model), max(family), (0, '-infinity'::TIMESTAMP, 0), count(*) FROM store.tests
        WHERE {_KINDS} AND model_key IS NOT NULL GROUP BY model_key)
    SELECT model_key, arg_max(model, say) AS model, arg_max(family, say) AS family,
           sum(tests)::BIGINT AS tests
    FROM named GROUP BY model_key ORDER BY family, length(model_key), model_key
"""


def pump_models(database: Database) -> pl.DataFrame:
    """model_key, model, family and tests of every pump with a rated point, a catalogue curve or a test."""
    return database.frame(_MODELS)


def load_fleet(
    snapshot: Snapshot, models: Sequence[str] | None = None, period: Period = ALL_TIME, most: int = MOST_UNITS
) -> Fleet:
    """The named models, however they are spelt, or all of them."""
    names = pump_models(snapshot)
    if models is not None:
        keys = pl.DataFrame({"model_key": models}, {"model_key": pl.String}).select(name_key(pl.col("model_key")))
        names = keys.unique(maintain_order=True).join(names, on="model_key", maintain_order="left")
    wanted = names.select("model_key")
    bounds = {"start": period.first_moment, "end": period.end and period.last_moment, "most": most}
    tests = snapshot.frame(_CHOSEN, bounds, wanted=wanted)

    def of_tests(columns: str, table: str, condition: str = "true", **values: str) -> pl.DataFrame:
        query = f"""SELECT test_key, {columns} FROM store.{table}
                    SEMI JOIN chosen USING (test_key) WHERE {condition}"""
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
        points=of_tests("corrected_flow_m3h, corrected_head_m, corrected_dlwl_m, corrected_power_kw", "points"),
        npsh3=of_tests(
            "x AS flow_m3h, y AS value",
            "series",
            "plot = $plot AND series = 'NPSH3' AND mark = 'points'",
            plot=NPSHR.title,
        ),
    )
    return assemble(stored, period, load_settings(snapshot.home).judging)
