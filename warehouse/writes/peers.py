"""Keeping reference curves and each test's deviation in step with the tests, touching only what changed."""

import polars as pl

from transforms.frames import conform
from transforms.kinds import kinds
from transforms.statistics.doubt import COPY, ESTIMATE, OWN_RESULTS
from transforms.statistics.peers.deviations import DOUBTFUL, VISCOUS
from transforms.statistics.peers.reference import LEAST_TESTS, REFERENCE_TESTS
from transforms.statistics.schemas import PEER_POINTS, TEST_BUILDS
from warehouse.schema.tables.doubts import IS_ON_FAULTY_RIG
from warehouse.schema.tables.peers import IS_CHARTED, PEER_COLUMNS
from warehouse.storage.connection import Database
from warehouse.storage.draft import Draft

_BUILD = "test_key, model_key, reference_speed_rpm AS speed_rpm, impeller_mm, stages, power_basis"
# A model is charted against its peers once a fifth of its tests has no rating to be charted against.
_RATED_SHARE = 0.8
# Slip moves the speed of one build by less than this factor.
_OTHER_SPEED = 1.1
_IS_COMPARABLE = f"study IS NULL AND coalesce(peer_state, '') NOT IN ('{VISCOUS}', '{DOUBTFUL}')"

_SURVEY = f"""
WITH models AS (
    SELECT model_key, test_type, min(model) AS model, coalesce(max(stages) > 1, false) AS is_multistage,
           coalesce(min(stages) < max(stages) OR min(impeller_mm) < max(impeller_mm)
                    OR {_OTHER_SPEED} * min(reference_speed_rpm) < max(reference_speed_rpm), false)
           AS has_several_builds,
           has_several_builds OR count(head_dev_pct) < {_RATED_SHARE} * count(*) AS is_head_charted,
           -- A loss of efficiency also shows against a rated power.
           is_head_charted OR count(coalesce(efficiency_dev_pct, power_dev_pct)) < {_RATED_SHARE} * count(*)
           AS is_efficiency_charted
    FROM store.tests WHERE model_key IS NOT NULL AND study IS NULL AND list_contains($sweeps, test_type)
    GROUP BY model_key, test_type
    QUALIFY row_number() OVER (PARTITION BY model_key ORDER BY count(*) DESC, test_type) = 1),
usable AS (
    SELECT model_key, test_key, impeller_mm, tested_at, {IS_ON_FAULTY_RIG} AS is_misread
    FROM store.tests t JOIN models USING (model_key, test_type)
    WHERE (stages IS NOT NULL OR NOT is_multistage) AND {_IS_COMPARABLE} AND doubt IS DISTINCT FROM '{ESTIMATE}'),
-- A model that is tested only on a faulty rig keeps a curve, so that its pumps can be compared with each other.
trusted AS (SELECT model_key FROM usable WHERE NOT is_misread GROUP BY model_key HAVING count(*) >= {LEAST_TESTS}),
samples AS (
    -- Tests that state their diameter come first, or a lab that begins to record it would never get a trim law.
    -- Then the oldest, with undated tests last. The three sort keys are packed into one integer.
    SELECT model_key, list_sort(arg_min(test_key, (impeller_mm IS NULL)::HUGEINT * (1::HUGEINT << 100)
           + coalesce(epoch(tested_at)::BIGINT, 1::BIGINT << 38) * (1::HUGEINT << 60) + test_key,
           {REFERENCE_TESTS})) AS sample
    FROM usable WHERE NOT is_misread OR model_key NOT IN (FROM trusted) GROUP BY model_key)
SELECT *, md5(models::VARCHAR || sample::VARCHAR) AS fingerprint
FROM models JOIN samples USING (model_key)
"""


def leave_out_doubtful(draft: Draft) -> None:
    """Readings that are wrong, or those of another test, are not compared. Once that doubt has gone, they are."""
    cleared = ", ".join(f"{name} = NULL" for name in PEER_COLUMNS if name != "peer_state")
    draft.execute(
        f"""UPDATE store.tests SET {cleared}, peer_state = if(list_contains($doubts, doubt), $state, NULL)
            WHERE coalesce(list_contains($doubts, doubt), false) <> (peer_state IS NOT DISTINCT FROM $state)""",
        {"doubts": [OWN_RESULTS, COPY], "state": DOUBTFUL},
    )


def leave_out_viscous(draft: Draft) -> None:
    """Such a test neither shapes a reference nor is compared with one."""
    draft.execute(
        """UPDATE store.tests SET peer_state = ? WHERE peer_state IS NULL
           AND test_key IN (SELECT test_key FROM store.findings WHERE code = 'viscous_liquid')""",
        [VISCOUS],
    )


def outdated_models(draft: Draft) -> pl.DataFrame:
    """Those whose reference must be fitted again, with the `sample` of test keys. Their old one is removed."""
    sweeps = [kind.name for kind in kinds().values() if kind.is_flow_sweep]
    models = draft.frame(_SURVEY, {"sweeps": sweeps})
    draft.execute(
        """DELETE FROM store.reference_builds
           WHERE fingerprint NOT IN (SELECT fingerprint FROM models) OR model_key IN (
               SELECT model_key FROM store.tests
               WHERE peer_state IS NULL AND test_key IN (SELECT unnest(sample) FROM models))""",
        models=models,
    )
    return models.join(draft.frame("SELECT model_key FROM store.reference_builds"), on="model_key", how="anti")


def builds_of(database: Database, keys: pl.Series) -> pl.DataFrame:
    """The TEST_BUILDS of these tests."""
    rows = database.frame(
        f"SELECT {_BUILD} FROM store.tests SEMI JOIN wanted USING (test_key) ORDER BY test_key",
        wanted=keys.to_frame("test_key"),
    )
    return conform(rows, TEST_BUILDS)


def tests_to_compare(database: Database, references: pl.DataFrame, refitted: pl.Series) -> pl.DataFrame:
    """The TEST_BUILDS of the new tests, and of all tests of the models with a new reference."""
    rows = database.frame(
        f"""SELECT {_BUILD} FROM store.tests SEMI JOIN known USING (model_key, test_type)
            WHERE (peer_state IS NULL OR model_key IN (FROM refitted)) AND {_IS_COMPARABLE} ORDER BY test_key""",
        known=references.select("model_key", "test_type"),
        refitted=refitted.to_frame(),
    )
    return conform(rows, TEST_BUILDS)


def points_of(database: Database, tests: pl.DataFrame) -> pl.DataFrame:
    """The PEER_POINTS: corrected readings that count. The range of keys lets DuckDB skip most of the table."""
    rows = database.frame(
        """SELECT test_key, corrected_flow_m3h AS flow_m3h, corrected_head_m AS head_m,
                  if(isfinite(corrected_power_kw), corrected_power_kw, NULL) AS power_kw
           FROM store.points SEMI JOIN wanted USING (test_key)
           WHERE test_key BETWEEN ? AND ? AND left_out IS NULL AND isfinite(corrected_flow_m3h + corrected_head_m)""",
        [tests["test_key"].min(), tests["test_key"].max()],
        wanted=tests.select("test_key"),
    )
    return conform(rows, PEER_POINTS)


def set_deviations(draft: Draft, compared: pl.DataFrame) -> None:
    values = ", ".join(f"{name} = compared.{name}" for name in PEER_COLUMNS)
    draft.execute(
        f"""UPDATE store.tests SET {values} FROM compared
            WHERE tests.test_key = compared.test_key AND tests.test_key BETWEEN ? AND ?""",
        [compared["test_key"].min(), compared["test_key"].max()],
        compared=compared,
    )


def drop_twin_summaries(draft: Draft) -> None:
    """For a rated model of one build, a chart against its peers would only repeat the one against its rating."""
    for metric, flag in IS_CHARTED.items():
        draft.execute(
            f"""DELETE FROM store.batch_metrics WHERE metric = ?
                AND model_key IN (SELECT model_key FROM store.reference_builds WHERE NOT {flag})""",
            [metric],
        )
