"""Reference curves, odd pumps and the draft ratings."""

import polars as pl

from transforms.statistics.peers.builds import speed_class, to_reference_build
from transforms.statistics.peers.deviations import COMPARED
from transforms.statistics.peers.draft_ratings import draft_ratings
from warehouse.schema.tables.doubts import HAS_NO_DOUBT
from warehouse.storage.connection import Database

c = pl.col
_OWN_TESTS = "(FROM store.tests WHERE study IS NULL) ANTI JOIN store.competitors USING (model_key)"
_DRAWN_TESTS, _DRAWN_READINGS = 400, 3000


def reference_builds(database: Database) -> pl.DataFrame:
    return database.frame("FROM reference_builds ORDER BY model")


def compared_models(database: Database) -> pl.DataFrame:
    """Our own references, each with its tests by `peer_state`, and its odd ones."""
    return database.frame(
        f"""FROM reference_builds JOIN (
                SELECT model_key, peer_state, count(*) AS state_tests, count(*) FILTER (is_odd) AS odd_tests
                FROM {_OWN_TESTS} WHERE peer_state IS NOT NULL GROUP BY ALL) USING (model_key)
            ORDER BY model, state_tests DESC, peer_state"""
    )


def odd_pumps(database: Database, model: str | None, limit: int | None) -> pl.DataFrame:
    """Of one model or of all, worst first."""
    return database.frame(
        f"""SELECT count(*) OVER () AS total, test_key, test_id, serial, model, stages, impeller_mm, tested_at,
                   peer_head_dev_pct, peer_efficiency_dev_pct, odd_reason, verdict
            FROM {_OWN_TESTS} WHERE is_odd AND ($model IS NULL OR model = $model)
            ORDER BY greatest(abs(peer_head_dev_pct), abs(peer_efficiency_dev_pct)) DESC, test_key LIMIT $limit""",
        {"model": model, "limit": limit},
    )


def latest_readings(database: Database, model: str) -> pl.DataFrame:
    """Of as many compared tests as a chart can hold, at the reference build."""
    points = database.frame(
        f"""WITH latest AS (
                SELECT test_key, test_id, model_key, reference_speed_rpm, impeller_mm, stages, is_odd FROM store.tests
                WHERE model = ? AND peer_state = ? ORDER BY tested_at DESC NULLS LAST, test_key DESC
                LIMIT {_DRAWN_TESTS})
            SELECT latest.*, r.* EXCLUDE (model_key), corrected_flow_m3h, corrected_head_m
            FROM latest JOIN reference_builds r USING (model_key) JOIN store.points USING (test_key)
            WHERE left_out IS NULL AND test_key >= (SELECT min(test_key) FROM latest)
            ORDER BY test_key DESC, point_no LIMIT {_DRAWN_READINGS}""",
        [model, COMPARED],
    )
    scales = to_reference_build(c("reference_speed_rpm"), c("impeller_mm"), c("stages"))
    return points.select(
        "test_key",
        "test_id",
        "is_odd",
        flow_m3h=c("corrected_flow_m3h") * scales.flow,
        head_m=c("corrected_head_m") * scales.head,
    )


def ratings_from_production(database: Database) -> pl.DataFrame:
    """For the centrifugal models that the catalogue does not rate: a row for each speed and impeller that was tested.

    Each has its most common number of stages, from which a test of any other number is scaled.
    """
    tested = database.frame(
        f"""SELECT model_key, stages, impeller_mm, round(reference_speed_rpm, -1) AS speed_rpm, count(*) AS tests
            FROM {_OWN_TESTS} ANTI JOIN ratings USING (model_key)
            WHERE peer_state = ? AND test_type = 'centrifugal' AND NOT is_odd AND {HAS_NO_DOUBT} GROUP BY ALL""",
        [COMPARED],
    )
    speed = ("model_key", speed_class(c("speed_rpm")))

    def most_common(name: str) -> pl.Expr:
        return c(name).sort_by("tests", name).last()

    # Speeds that differ only by slip become the one among them that was tested most.
    builds = (
        tested.with_columns(tests=c("tests").sum().over("model_key", "speed_rpm"), own_tests="tests")
        .with_columns(most_common("speed_rpm").over(speed), tests="own_tests")
        .filter(c("impeller_mm").is_not_null() | c("impeller_mm").is_null().all().over("model_key", "speed_rpm"))
        .group_by("model_key", "speed_rpm", "impeller_mm")
        .agg(most_common("stages"))
    )
    return draft_ratings(builds, reference_builds(database))
