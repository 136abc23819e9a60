"""Fetching what the doubt of each test rests on, and storing that doubt."""

import polars as pl

from transforms.frames import conform
from transforms.kinds import kinds
from transforms.statistics.copies import TEST_READINGS, USUAL_TESTS, copy_findings
from transforms.statistics.doubt import DOUBT_FACTS, FAR_FROM_RESULTS
from warehouse.schema.tables.doubts import IS_ON_FAULTY_RIG
from warehouse.storage.draft import Draft
from warehouse.writes.loading import add_findings


def doubt_facts(draft: Draft) -> pl.DataFrame:
    """The DOUBT_FACTS of all tests."""
    rows = draft.frame(
        f"""SELECT test_key, copy_of, off_duty_uncertainty_pct, is_other_build, doubt,
                  test_key IN (SELECT test_key FROM store.findings WHERE code = $far) AS is_far_from_results,
                  {IS_ON_FAULTY_RIG} OR is_gauge_beyond_accuracy IS true AS is_on_faulty_rig
           FROM store.tests t""",
        {"far": FAR_FROM_RESULTS},
    )
    return conform(rows, DOUBT_FACTS)


def set_doubts(draft: Draft, changed: pl.DataFrame) -> None:
    draft.execute(
        "UPDATE store.tests SET doubt = changed.doubt FROM changed WHERE tests.test_key = changed.test_key",
        changed=changed,
    )


def batches_of(draft: Draft, tests: pl.DataFrame) -> pl.DataFrame:
    """The BATCH_NAME of each stored batch that holds one of these tests."""
    return draft.frame(
        "SELECT DISTINCT model_key, batch FROM store.unit_tests SEMI JOIN wanted USING (test_key)",
        wanted=tests.select("test_key"),
    )


def readings_to_compare(draft: Draft) -> pl.DataFrame:
    """The TEST_READINGS of the tests that share a `run_key` in their model, and of those models' first tests."""
    rows = draft.frame(
        """WITH own AS MATERIALIZED (
               SELECT test_key, model_key, tested_at, run_key FROM store.tests
               WHERE run_key IS NOT NULL AND study IS NULL AND list_contains($sweeps, test_type)),
           shared AS (SELECT model_key, run_key FROM own GROUP BY ALL HAVING count(*) > 1),
           models AS (
               SELECT model_key, count(*) AS model_tests, min(test_key, $usual)[-1] AS last_usual_key
               FROM own SEMI JOIN shared USING (model_key) GROUP BY model_key),
           wanted AS (
               FROM own JOIN models USING (model_key)
               WHERE test_key <= last_usual_key OR (model_key, run_key) IN (SELECT model_key, run_key FROM shared))
           SELECT test_key, model_key, model_tests, tested_at,
                  list(COLUMNS(['flow_m3h', 'head_m', 'power_kw']) ORDER BY flow_m3h, point_no)
           FROM wanted JOIN store.points USING (test_key)
           WHERE isfinite(flow_m3h + head_m + coalesce(power_kw, 0))
           GROUP BY test_key, model_key, model_tests, tested_at""",
        {"sweeps": [kind.name for kind in kinds().values() if kind.is_flow_sweep], "usual": USUAL_TESTS},
    )
    return conform(rows, TEST_READINGS)


def set_copies(draft: Draft, copies: pl.DataFrame) -> None:
    """Stores the COPIES and their findings, in place of all earlier ones."""
    draft.execute("UPDATE store.tests SET copy_of = NULL WHERE copy_of IS NOT NULL")
    draft.execute(
        "UPDATE store.tests SET copy_of = copies.copy_of FROM copies WHERE tests.test_key = copies.test_key",
        copies=copies,
    )
    named = draft.frame(
        """SELECT copies.*, original.test_id AS original_id, own.source_row, own.sheet FROM copies
           JOIN store.tests own USING (test_key) JOIN store.tests original ON original.test_key = copies.copy_of
           ORDER BY copies.test_key""",
        copies=copies,
    )
    draft.execute("DELETE FROM store.findings WHERE stage = 'copies'")
    add_findings(draft, "copies", copy_findings(named).hstack(named.select("sheet", "source_row")))
