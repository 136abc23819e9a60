"""The models that can be compared, and the units that stand for each."""

from collections.abc import Sequence

import polars as pl

from transforms.catalogue.ratings import BUILD, EVER
from transforms.comparison.builds import OWN_BUILD, Build
from transforms.comparison.fleet import (
    CHOSEN_TESTS,
    CORRECTED_POINTS,
    CURVE_METHODS,
    MOST_UNITS,
    NPSH3_POINTS,
    PUMP_MODELS,
    Fleet,
    Stored,
    assemble,
)
from transforms.comparison.period import LEAST_RECENT_UNITS, PRESENT, RECENT_DAYS, Period, in_force
from transforms.core.rules import Rules
from transforms.fields import name_key
from transforms.frames import Schema, conform
from transforms.kinds.cavitation import NPSHR
from warehouse.schema.tables.doubts import HAS_NO_DOUBT
from warehouse.settings import load_settings
from warehouse.storage.connection import Database
from warehouse.storage.snapshot import Snapshot

c = pl.col
_KINDS = "test_type IN ('centrifugal', 'jet', 'cavitation')"
_DOUBTS = (
    "unit_suspect",
    "no_speed",
    "speeds_disagree",
    "other_standard",
    "guarantee_unclear",
    "viscous_liquid",
    "static_head",
    "no_suction",
)

# Tests of the wanted models in the period, less those whose figures are in doubt. A test of three flows or fewer
# gives a poor curve, so for curves it is a last resort.
_IN_PERIOD = f"""
    SELECT t.*, coalesce(unit_key, test_key) AS unit_key,
           test_type = 'cavitation' AS is_cavitation, coalesce(t.tested_at, '-infinity') AS moment,
           NOT ($with_short OR (point_count > 3 AND is_duty_only IS NOT TRUE)) AS is_last_resort,
           coalesce(rating_id IN (FROM outdated), false) AS is_outdated
    FROM (FROM store.tests SEMI JOIN wanted USING (model_key)) t LEFT JOIN further USING (test_key)
    WHERE {_KINDS} AND {HAS_NO_DOUBT} AND ($with_short OR point_count >= 3)
      AND ($start::TIMESTAMP IS NULL OR t.tested_at >= $start)
      AND ($end::TIMESTAMP IS NULL OR t.tested_at <= $end)
      AND test_key NOT IN (
          SELECT test_key FROM store.findings
          WHERE code IN {_DOUBTS} AND test_key IS NOT NULL)
"""

# Chooses the tests that stand for each model, in four steps:
#   last_tests  One test for each pump: a full test before a short one, then a decided one, then the latest.
#   best        The best kind of test that the model has: full before short, then the present design before an old one.
#   counted     Tests of that kind count if they are recent or undated. If the period has a start, all of them count.
#   chosen      At most $most of them: the newest, or a sample of the whole period if it has a start.
_CHOSEN = f"""
    WITH further AS MATERIALIZED (SELECT test_key, unit_key FROM store.unit_tests WHERE test_key <> unit_key),
    ranked AS NOT MATERIALIZED (
        SELECT model_key, is_cavitation, unit_key, NOT is_last_resort AS is_full,
               verdict IN ('pass', 'fail') AS is_decided, moment, test_key, is_outdated FROM ({_IN_PERIOD})),
    last_tests AS (
        -- Most pumps have one test. Leaving them out of the grouping saves time.
        SELECT * EXCLUDE (unit_key) FROM ranked ANTI JOIN further USING (unit_key)
        UNION ALL
        SELECT model_key, is_cavitation, unnest(max(struct_pack(is_full, is_decided, moment, test_key, is_outdated)))
        FROM ranked SEMI JOIN further USING (unit_key) GROUP BY model_key, is_cavitation, unit_key),
    best AS (
        SELECT model_key, is_cavitation, is_full AS best_is_full, is_outdated AS best_is_outdated,
               max(moment) AS newest, max(moment, {LEAST_RECENT_UNITS})[-1] AS few_since
        FROM last_tests GROUP BY model_key, is_cavitation, is_full, is_outdated
        QUALIFY row_number() OVER (PARTITION BY model_key, is_cavitation ORDER BY is_full DESC, is_outdated) = 1),
    counted AS (
        SELECT *, is_full = best_is_full AND is_outdated = best_is_outdated
                  AND ($start IS NOT NULL OR NOT isfinite(moment)
                       OR moment >= least(newest - to_days($days), few_since)) AS counts,
               CASE WHEN $start IS NULL THEN 0 ELSE hash(test_key) END AS sample_order
        FROM last_tests JOIN best USING (model_key, is_cavitation)),
    chosen AS (
        SELECT count(*) FILTER (counts) AS units_in_period,
               count(*) FILTER (is_outdated AND NOT best_is_outdated) AS units_left_out,
               least(min(newest) - to_days({RECENT_DAYS}), min(few_since)) AS recent_since,
               unnest(arg_max(test_key, (sample_order, moment, test_key), $most) FILTER (counts)) AS test_key
        FROM counted GROUP BY model_key, is_cavitation)
    SELECT test_key, model_key, test_type, tested_at, correction, reference_speed_rpm, power_basis, stages,
           impeller_mm, rating_id, guarantee_source, verdict, npsh3_m, COLUMNS('^bep_|_dev_pct$'),
           point_count <= 3 OR is_duty_only IS TRUE AS is_short,
           coalesce(tested_at >= recent_since, true) AS is_recent, units_in_period, units_left_out
    FROM store.tests JOIN chosen USING (test_key)
"""

# A model's name and family come from its newest rating, else from its curves, else from its tests.
# Without a fitted trim law, flow goes with the diameter and head with its square.
_MODELS = f"""
    WITH named AS (
        SELECT model_key, model, family, (2, coalesce(valid_from, '-infinity'), row_id) AS priority, 0 AS tests
        FROM ratings WHERE coalesce(rated_flow_m3h::VARCHAR, mei_type, pei_class) IS NOT NULL
                       AND coalesce(pump_type, '') NOT ILIKE '%eductor%'
        UNION ALL
        SELECT model_key, model, family, (1, coalesce(valid_from, '-infinity'), 0), 0 FROM catalogue_curves
        UNION ALL
        SELECT model_key, max(model), max(family), (0, '-infinity'::TIMESTAMP, 0), count(*) FROM store.tests
        WHERE {_KINDS} AND model_key IS NOT NULL GROUP BY model_key),
    models AS (
        SELECT model_key, arg_max(model, priority) AS model, arg_max(family, priority) AS family,
               sum(tests)::BIGINT AS tests
        FROM named GROUP BY model_key)
    SELECT models.*, maker AS competitor,
           coalesce(flow_exponent, 1) AS flow_exponent, coalesce(head_exponent, 2) AS head_exponent
    FROM models LEFT JOIN store.competitors USING (model_key) LEFT JOIN store.reference_builds USING (model_key)
    ORDER BY maker NULLS FIRST, family, length(model_key), model_key
"""


def pump_models(database: Database) -> pl.DataFrame:
    """Rows of `PUMP_MODELS`: every model of pump that has a rating, a curve or a test."""
    return conform(database.frame(_MODELS), PUMP_MODELS)


def model_sheet(database: Database, name: str, models: pl.DataFrame) -> pl.DataFrame:
    """These models' rows of a catalogue view, such as `ratings`."""
    return database.frame(f"FROM {name} SEMI JOIN wanted USING (model_key)", wanted=models.select("model_key"))


def chosen_tests(
    database: Database,
    models: pl.DataFrame,
    period: Period,
    *,
    most: int = MOST_UNITS,
    days: int = RECENT_DAYS,
    with_short: bool = False,
) -> pl.DataFrame:
    """Rows of `CHOSEN_TESTS`, which stand for these models. Without a start, those of each model's last `days`."""
    ratings = model_sheet(database, "ratings", models)
    present = in_force(ratings, period, "model_key")
    since = present.group_by("model_key").agg(since=c("valid_from").max())
    design = ["model_key", *BUILD, "rated_flow_m3h", "rated_head_m"]
    outdated = (
        ratings.join(present, on=design, how="anti", nulls_equal=True)
        .join(since, on="model_key")
        .filter(c("valid_from").fill_null(EVER) < c("since"), period.start is None)
    )
    options = {"most": most, "days": days, "with_short": with_short}
    tests = database.frame(
        _CHOSEN, period.bounds | options, wanted=models.select("model_key"), outdated=outdated.select("row_id")
    )
    return conform(tests, CHOSEN_TESTS)


def load_fleet(
    snapshot: Snapshot,
    models: Sequence[str] | None = None,
    period: Period = PRESENT,
    most: int = MOST_UNITS,
    build: Build = OWN_BUILD,
) -> Fleet:
    """The named models, however they are spelt, or all of them."""
    names = pump_models(snapshot)
    if models is not None:
        keys = pl.DataFrame({"model_key": models}, {"model_key": pl.String}).select(name_key(c("model_key")))
        names = keys.unique(maintain_order=True).join(names, on="model_key", maintain_order="left")
    tests = chosen_tests(snapshot, names, period, most=most)
    return fleet_of_tests(snapshot, names, tests, load_settings(snapshot.home).judging, period, build)


def fleet_of_tests(
    database: Database,
    names: pl.DataFrame,
    tests: pl.DataFrame,
    rules: Rules,
    period: Period = PRESENT,
    build: Build = OWN_BUILD,
) -> Fleet:
    """From rows of `pump_models` and their `chosen_tests`."""

    def of_tests(schema: Schema, columns: str, table: str, condition: str, **values: str) -> pl.DataFrame:
        query = f"""SELECT test_key, {columns} FROM store.{table}
                    SEMI JOIN chosen USING (test_key) WHERE {condition}"""
        return conform(database.frame(query, values or None, chosen=tests.select("test_key")), schema)

    stored = Stored(
        names,
        {name: model_sheet(database, name, names) for name in ("ratings", "catalogue_points", "catalogue_curves")},
        tests,
        methods=of_tests(CURVE_METHODS, "quantity, method", "curves", "quantity IN ('head_m', 'dlwl_m', 'power_kw')"),
        points=of_tests(
            CORRECTED_POINTS,
            "corrected_flow_m3h, corrected_head_m, corrected_dlwl_m, corrected_power_kw",
            "points",
            "left_out IS NULL",
        ),
        npsh3=of_tests(
            NPSH3_POINTS,
            "x AS flow_m3h, y AS value",
            "series",
            "plot = $plot AND series = 'NPSH3' AND mark = 'points'",
            plot=NPSHR.title,
        ),
    )
    return assemble(stored, period, rules, build)
