"""Keeping pumps and the names of their batches in step with the tests, touching only what changed."""

from typing import NamedTuple

import polars as pl

from transforms.core.keys import joined_key
from transforms.core.serials import SHORT_SERIAL
from transforms.fields import name_key
from transforms.frames import of_few_values, stack
from transforms.history.batches import batch_names, time_groups
from transforms.pumps.grouping import GROUPED, group_units
from transforms.statistics.batch_rules import BY_ROWS
from warehouse.schema.tables.units import BATCH_NAME, UNIT_TESTS
from warehouse.storage.draft import Draft
from warehouse.writes.loading import add_findings
from warehouse.writes.pump_records import Answers, pump_records

c = pl.col
# Pumps are worked on about this many tests at a time, which bounds memory.
CHUNK_TESTS = 250_000
# Where a test stood before it was taken out or put in.
_PLACE = {name: UNIT_TESTS.schema[name] for name in ("model_key", "batch", "batch_key")} | {"day": pl.Date}

_CHANGED = """
SELECT test_key, t.model_key, t.serial, u.model_key AS old_model_key, u.serial_key AS old_serial_key
FROM store.counted_tests t FULL JOIN store.unit_tests u USING (test_key)
WHERE (verdict = 'voided') IS DISTINCT FROM is_void OR t.model_key IS DISTINCT FROM u.model_key
   OR test_key IN (FROM marked)
"""

# The tests that must be seen beside the changed ones, to tell their pumps apart.
_BESIDE = """
SELECT test_key, model_key FROM store.unit_tests u
SEMI JOIN serials s ON u.model_key IS NOT DISTINCT FROM s.model_key AND u.serial_key = s.serial_key
UNION
SELECT test_key, model_key FROM store.unit_tests u
SEMI JOIN (FROM serials WHERE regexp_matches(serial_key, $short)) s ON u.model_key IS NOT DISTINCT FROM s.model_key
WHERE regexp_matches(u.serial_key, $short)
"""

_RENAMED = """
SELECT u.test_key, u.model_key, u.batch AS old, n.batch AS new, u.batch_key
FROM store.unit_tests u JOIN (
    SELECT unit_key, n.batch FROM store.unit_tests u JOIN names n
      ON u.model_key = n.model_key AND u.batch_key = n.batch_key AND u.tested_at::DATE IS NOT DISTINCT FROM n.day
    WHERE is_lead AND u.batch IS DISTINCT FROM n.batch
    UNION ALL FROM groups) n USING (unit_key)
WHERE u.batch IS DISTINCT FROM n.batch
"""


class Regrouped(NamedTuple):
    batches: pl.DataFrame  # the BATCH_NAME of each batch that gained or lost a test
    namesake_keys: pl.Series  # of the tests that left a pump


def regroup_units(draft: Draft, judged_again: pl.Series, answers: Answers, undated_order: str | None) -> Regrouped:
    """Work out again every pump that gained or lost a test, and the batch that it is in. Its status is left empty."""
    marked = pl.concat([judged_again.alias("test_key"), answers.test_keys])
    changed = draft.frame(_CHANGED, marked=marked.to_frame())
    serials = pl.concat(
        [
            changed.select("model_key", serial_key=name_key(c("serial"))),
            changed.select(model_key="old_model_key", serial_key="old_serial_key"),
        ]
    )
    beside = draft.frame(_BESIDE, {"short": SHORT_SERIAL}, serials=serials.drop_nulls("serial_key").unique())
    scope = pl.concat([changed.select("test_key", "model_key"), beside]).unique("test_key", keep="first")
    draft.execute(
        "DELETE FROM store.findings WHERE stage = 'units' AND test_key IN (SELECT test_key FROM scope)", scope=scope
    )
    removed = [_remove(draft, changed["test_key"])]
    # Two spellings of a model stay in one chunk, since a person may say that their tests are of one pump.
    chunk = joined_key(c("model_key")).hash() % (scope.height // CHUNK_TESTS + 1)
    for part in of_few_values(scope, chunk=chunk).partition_by("chunk"):
        removed.append(_regroup(draft, part["test_key"], answers))
    left = pl.concat(removed)
    renamed = _name_batches(draft, left.select(*_PLACE), undated_order)
    return Regrouped(stack([left, renamed], BATCH_NAME).drop_nulls().unique(), left["namesake_key"].drop_nulls())


def _remove(draft: Draft, test_keys: pl.Series) -> pl.DataFrame:
    """Returns the _PLACE and the namesake_key of each test that was there."""
    gone = test_keys.to_frame("test_key")
    places = draft.frame(
        """SELECT model_key, batch, batch_key, tested_at::DATE AS day, namesake_key
           FROM store.unit_tests SEMI JOIN gone USING (test_key)""",
        gone=gone,
    )
    if places.height:
        draft.execute("DELETE FROM store.unit_tests WHERE test_key IN (FROM gone)", gone=gone)
    return places


def _regroup(draft: Draft, test_keys: pl.Series, answers: Answers) -> pl.DataFrame:
    """Writes only the pumps that differ from the stored ones. Returns what `_remove` does."""
    tests, findings = group_units(pump_records(draft, test_keys, answers), answers.same_pump)
    add_findings(draft, "units", findings)
    stored = draft.frame(
        f"SELECT {', '.join(GROUPED)} FROM store.unit_tests SEMI JOIN wanted USING (test_key)",
        wanted=test_keys.to_frame(),
    )
    if stored.height:
        differing = tests.join(stored, on=list(GROUPED), how="anti", nulls_equal=True)
        tests = tests.join(differing, on="unit_key", how="semi")
    removed = _remove(draft, tests.join(stored, on="test_key", how="semi")["test_key"])
    draft.append(UNIT_TESTS, tests.sort("test_key"))
    return removed


def _with_counters(draft: Draft, units: pl.DataFrame, undated_order: str | None) -> pl.DataFrame:
    """Adds the text that counts up from pump to pump, where the lab has said which that is."""
    if undated_order is None:
        return units.with_columns(counter=pl.lit(None, pl.String))
    if undated_order == BY_ROWS:
        return units.with_columns(counter=c("unit_key").cast(pl.String))
    values = draft.frame(
        """WITH own AS (SELECT unit_key AS test_key FROM undated)
           SELECT test_key AS unit_key, name, value AS counter FROM store.attributes SEMI JOIN own USING (test_key)
           UNION ALL
           UNPIVOT (SELECT test_key, test_id, serial FROM store.tests SEMI JOIN own USING (test_key))
           ON test_id, serial""",
        undated=units.filter(c("tested_at").is_null()),
    )
    values = values.filter(joined_key(c("name")) == joined_key(pl.lit(undated_order))).unique("unit_key")
    return units.join(values.drop("name"), on="unit_key", how="left")


def _name_batches(draft: Draft, left: pl.DataFrame, undated_order: str | None) -> pl.DataFrame:
    """Gives the new rows their batch, and renames those that they affect. Returns the old and new BATCH_NAMEs."""
    added = draft.frame(
        "SELECT DISTINCT model_key, batch, batch_key, tested_at::DATE AS day FROM store.unit_tests WHERE batch IS NULL"
    )
    moved = stack([left, added], _PLACE).unique()
    days = draft.frame(
        """SELECT model_key, batch_key, tested_at::DATE AS day, count(*) AS units,
                  min(batch_as_written) AS spelling
           FROM store.unit_tests SEMI JOIN (FROM moved WHERE batch_key IS NOT NULL) USING (model_key)
           WHERE is_lead AND batch_key IS NOT NULL GROUP BY ALL""",
        moved=moved,
    )
    without_batch = draft.frame(
        """SELECT unit_key, model_key, tested_at FROM store.unit_tests u
           SEMI JOIN (FROM moved WHERE batch_key IS NULL) m
             ON u.model_key = m.model_key AND u.tested_at::DATE IS NOT DISTINCT FROM m.day
           WHERE is_lead AND batch_key IS NULL""",
        moved=moved,
    )
    groups = time_groups(_with_counters(draft, without_batch, undated_order))
    draft.execute(
        """UPDATE store.unit_tests u SET is_in_order = g.is_in_order FROM groups g
           WHERE u.unit_key = g.unit_key AND coalesce(u.is_in_order, false) <> g.is_in_order""",
        groups=groups,
    )
    renamed = draft.frame(_RENAMED, names=batch_names(days), groups=groups.select("unit_key", "batch"))
    draft.execute(
        "UPDATE store.unit_tests u SET batch = new FROM renamed WHERE u.test_key = renamed.test_key", renamed=renamed
    )
    # A retest that is filed under another batch keeps that batch's name.
    draft.execute(
        """UPDATE store.tests t SET batch = n.new
           FROM (SELECT test_key, new FROM renamed n JOIN store.tests t USING (test_key)
                 JOIN store.records r USING (test_key) WHERE t.batch <> new AND r.batch_key = n.batch_key) n
           WHERE t.test_key = n.test_key""",
        renamed=renamed,
    )
    return pl.concat(renamed.select("model_key", batch=name).unique() for name in ("old", "new"))
