"""Keeping each pump's status, and the list of unreadable tests, in step with what they rest on."""

from functools import partial

import polars as pl

from transforms.core.rules import Rules
from transforms.fields import name_key
from transforms.frames import conform, stack
from transforms.pumps import set_aside
from transforms.pumps.statuses import STATUSES, pump_statuses
from warehouse.schema.tables import KEY_STRIDE
from warehouse.schema.tables.units import BATCH_NAME, UNREADABLE_TESTS
from warehouse.storage.connection import Database
from warehouse.storage.draft import Draft
from warehouse.writes.pump_records import Answers, histories, pump_records, stored_terms, unreadable_records
from warehouse.writes.units import CHUNK_TESTS

c = pl.col

# A test that was set aside gets a key from the far end of its file's keys, where no stored test has one.
_SET_ASIDE = f"""
SELECT s.*, path AS source_file, run_id, coalesce(a.model_key, written_model_key) AS model_key,
       (s.file_id + 1) * {KEY_STRIDE}
       - row_number() OVER (PARTITION BY s.file_id ORDER BY s.source_row, test_id, serial) AS test_key
FROM store.set_aside s JOIN store.files USING (file_id) LEFT JOIN aliases a ON a.alias_key = written_model_key
"""

# A status is due where it is empty, or where a rig's fault or an answer for the model has changed since.
_DUE = """
WITH due AS MATERIALIZED (
    SELECT unit_key, namesake_key FROM store.unit_tests LEFT JOIN store.suspect_tests USING (test_key)
    WHERE status IS NULL OR seen_suspect_reason IS DISTINCT FROM reason
       OR is_model_reusing_serials IS DISTINCT FROM coalesce(model_key IN (FROM reusing), false))
SELECT test_key, hash(coalesce(namesake_key, unit_key::VARCHAR)) AS group_no FROM store.unit_tests
WHERE unit_key IN (SELECT unit_key FROM due) OR namesake_key IN (SELECT namesake_key FROM due UNION ALL FROM touched)
"""

_STORED = [name for name in (*STATUSES, "seen_suspect_reason", "is_model_reusing_serials") if name != "unit_key"]


def unreadable_tests(database: Database) -> pl.DataFrame:
    """The tests that were set aside, and that no later version of their file has corrected."""
    found = database.frame(_SET_ASIDE)
    versions = database.frame(
        """SELECT source_file, file_id, test_id, test_type, serial_key, tested_at, readings_digest
           FROM store.records SEMI JOIN paths USING (source_file)""",
        paths=found.select("source_file").unique(),
    )
    return set_aside.still_unreadable(found, versions).with_columns(rig_key=name_key(c("rig")))


def store_unreadable(draft: Draft, unreadable: pl.DataFrame, answers: Answers) -> pl.DataFrame:
    """After the pumps are grouped. Returns the rows of `unreadable_tests` that came, went or changed."""
    before = draft.frame("FROM store.unreadable_tests")
    if unreadable.is_empty() and before.is_empty():
        return before
    batches = draft.frame(
        """SELECT model_key, batch_key, batch AS lot, min(tested_at) AS first_tested_at,
                  max(tested_at) AS last_tested_at, bool_or(is_counted_from_one) AS is_counted_from_one
           FROM store.unit_tests SEMI JOIN named USING (model_key, batch_key) GROUP BY ALL""",
        named=unreadable.select("model_key", "batch_key"),
    )
    of_their_pumps = draft.frame(
        """SELECT test_key, serial_key, batch_key FROM store.unit_tests
           SEMI JOIN named USING (model_key, serial_key) WHERE namesake_key IS NOT NULL""",
        named=unreadable.select("model_key", "serial_key"),
    )
    tests = pump_records(draft, of_their_pumps["test_key"], answers).join(of_their_pumps, on="test_key")
    after = set_aside.with_batches(unreadable, batches).with_columns(
        is_dismissed=c("test_key").is_in(answers.marks.filter("is_dismissed")["test_key"].implode()),
        is_retested=c("test_key").is_in(set_aside.retested(unreadable_records(unreadable), tests).implode()),
    )
    after, columns = conform(after, UNREADABLE_TESTS.schema), list(UNREADABLE_TESTS.schema)
    draft.replace(UNREADABLE_TESTS, after)
    return pl.concat(
        one.select(columns).join(other, on=columns, how="anti", nulls_equal=True)
        for one, other in ((before, after), (after, before))
    )


def update_statuses(draft: Draft, touched: pl.Series, answers: Answers, rules: Rules) -> pl.DataFrame:
    """Also of the pumps with a `touched` namesake key. Returns the BATCH_NAME of each batch in which one changed."""
    due = draft.frame(_DUE, touched=touched.to_frame("namesake_key"), reusing=answers.reusing_models.to_frame())
    changed = []
    for part in due.with_columns(chunk=c("group_no") % (due.height // CHUNK_TESTS + 1)).partition_by("chunk"):
        records = histories(draft, part["test_key"], answers)
        statuses = pump_statuses(records, answers.different_pumps, partial(stored_terms, draft, rules))
        changed.append(_store(draft, statuses, answers))
    return stack(changed, BATCH_NAME).drop_nulls().unique()


def _store(draft: Draft, statuses: pl.DataFrame, answers: Answers) -> pl.DataFrame:
    """Writes only the rows that differ, and returns their batches."""
    new, old = (", ".join(f"{table}.{name}" for name in _STORED) for table in ("new", "old"))
    rows = draft.frame(
        f"""WITH new AS (
                SELECT test_key, s.*, reason AS seen_suspect_reason,
                       coalesce(model_key IN (FROM reusing), false) AS is_model_reusing_serials
                FROM store.unit_tests JOIN statuses s USING (unit_key) LEFT JOIN store.suspect_tests USING (test_key))
            SELECT new.*, model_key, batch FROM new JOIN store.unit_tests old USING (test_key)
            WHERE ({new}) IS DISTINCT FROM ({old})""",
        statuses=statuses,
        reusing=answers.reusing_models.to_frame(),
    )
    values = ", ".join(f"{name} = new.{name}" for name in _STORED)
    draft.execute(f"UPDATE store.unit_tests u SET {values} FROM new WHERE u.test_key = new.test_key", new=rows)
    return rows.select("model_key", "batch").unique()
