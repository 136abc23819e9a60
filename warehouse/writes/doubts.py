"""Fetching what the doubt of each test rests on, and storing that doubt."""

import polars as pl

from transforms.frames import conform
from transforms.statistics.doubt import DOUBT_FACTS, FAR_FROM_RESULTS
from warehouse.storage.draft import Draft


def doubt_facts(draft: Draft) -> pl.DataFrame:
    """The DOUBT_FACTS of all tests."""
    rows = draft.frame(
        """SELECT COLUMNS(lambda name: list_contains($stored, name)),
                  test_key IN (SELECT test_key FROM store.findings WHERE code = $far) AS is_far_from_results,
                  EXISTS (FROM store.faulty_rigs f
                          WHERE f.rig = t.rig AND tested_at BETWEEN since AND coalesce(until, 'infinity'))
                  AS is_on_faulty_rig
           FROM store.tests t""",
        {"stored": list(DOUBT_FACTS), "far": FAR_FROM_RESULTS},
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
