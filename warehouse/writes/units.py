"""Keeping units and their batches in step with the tests, touching only what changed.

Leaves two temporary things for as long as the draft lives: `dirty_batches` and `voided_tests`.
"""

import polars as pl

from transforms.frames import conform
from transforms.history.batches import batch_names, time_groups
from transforms.history.units import SHORT_SERIAL, group_units
from transforms.kinds import kinds
from warehouse.schema.tables.units import UNIT_TESTS
from warehouse.sql_text import literal
from warehouse.storage.draft import Draft
from warehouse.writes.loading import add_findings

c = pl.col
# Models are grouped about this many tests at a time, which bounds memory.
_CHUNK_TESTS = 250_000
_FACTS = "test_key, file_id, source_file, source_row, test_id, test_type, serial, tested_at"
_GROUPED = {name: dtype for name, dtype in UNIT_TESTS.schema.items() if name != "batch"}

# `scope` gets the tests that changed, and those that must be seen beside them to tell their pumps apart.
_FIND_SCOPE = f"""
CREATE TEMP TABLE voided_tests AS
SELECT r.* EXCLUDE (model), coalesce(a.model, r.model) AS model, coalesce(a.model_key, name_key(r.model)) AS model_key
FROM store.records r LEFT JOIN aliases a ON a.alias_key = name_key(r.model) WHERE state = 'voided';

CREATE TEMP VIEW counted AS
FROM (SELECT {_FACTS}, batch, model_key, verdict, false AS is_void FROM store.tests
      UNION ALL SELECT {_FACTS}, batch, model_key, 'voided', true FROM voided_tests)
ANTI JOIN store.competitors USING (model_key);

CREATE TEMP TABLE changed AS
SELECT test_key FROM stale
UNION SELECT test_key FROM counted t FULL JOIN store.unit_tests u USING (test_key)
      WHERE t.is_void IS DISTINCT FROM u.is_void OR t.model_key IS DISTINCT FROM u.model_key;

CREATE TEMP TABLE scope AS
WITH serials AS MATERIALIZED (
    SELECT model_key, name_key(serial) AS serial_key FROM counted SEMI JOIN changed USING (test_key)
    WHERE EXISTS (FROM store.unit_tests)
    UNION SELECT model_key, serial_key FROM store.unit_tests SEMI JOIN changed USING (test_key)),
restarting AS (SELECT DISTINCT model_key FROM serials WHERE regexp_matches(serial_key, {literal(SHORT_SERIAL)})),
repeated AS MATERIALIZED (
    SELECT model_key, serial_key FROM store.unit_tests SEMI JOIN restarting USING (model_key)
    GROUP BY ALL HAVING count(*) > 1),
wanted AS (FROM serials UNION FROM repeated WHERE regexp_matches(serial_key, {literal(SHORT_SERIAL)}))
FROM changed
UNION SELECT test_key FROM store.unit_tests u SEMI JOIN wanted w
      ON u.model_key IS NOT DISTINCT FROM w.model_key AND u.serial_key = w.serial_key;

CREATE TEMP TABLE moved AS SELECT model_key, batch, batch_key, tested_at::DATE AS day FROM store.unit_tests LIMIT 0;
DELETE FROM store.findings WHERE stage = 'units' AND test_key IN (FROM scope)
"""

_REMOVE = """
INSERT INTO moved SELECT DISTINCT model_key, batch, batch_key, tested_at::DATE
FROM store.unit_tests SEMI JOIN ({0}) USING (test_key);
DELETE FROM store.unit_tests WHERE test_key IN ({0})
"""

# The batch is taken from the record, since that of a test gets the batch's one name.
_TESTS_IN_SCOPE = """
SELECT t.* EXCLUDE (batch), coalesce(r.batch, t.batch) AS batch, name_key(t.serial) AS serial_key,
       list_contains($sweeps, t.test_type) AS is_sweep, test_key IN (FROM changed) AS is_changed,
       least(f.run_id, corrected.run_id) AS first_run_id
FROM counted t SEMI JOIN scope USING (test_key) LEFT JOIN store.records r USING (test_key)
LEFT JOIN store.files f ON f.file_id = t.file_id
LEFT JOIN (SELECT replaced_by, min(run_id) AS run_id FROM store.records JOIN store.files USING (file_id)
           WHERE replaced_by IS NOT NULL GROUP BY ALL) corrected ON corrected.replaced_by = t.test_key
WHERE hash(model_key) % $chunks = $chunk
"""

_RENAME = """
CREATE TEMP TABLE renamed AS
SELECT u.test_key, u.model_key, u.batch AS old, n.batch AS new, u.batch_key
FROM store.unit_tests u JOIN (
    SELECT unit_key, n.batch FROM store.unit_tests u JOIN names n
      ON u.model_key = n.model_key AND u.batch_key = n.batch_key AND u.tested_at::DATE IS NOT DISTINCT FROM n.day
    WHERE is_lead AND u.batch IS DISTINCT FROM n.batch
    UNION ALL FROM groups) n USING (unit_key)
WHERE u.batch IS DISTINCT FROM n.batch
"""

_APPLY_NAMES = """
UPDATE store.unit_tests u SET batch = new FROM renamed WHERE u.test_key = renamed.test_key;
UPDATE store.tests t SET batch = n.new
FROM (SELECT test_key, new FROM renamed n JOIN store.tests t USING (test_key) JOIN store.records r USING (test_key)
      WHERE CASE WHEN t.batch <> new THEN name_key(r.batch) = n.batch_key END) n
WHERE t.test_key = n.test_key;
CREATE TEMP TABLE dirty_batches AS
SELECT model_key, batch FROM moved UNION SELECT model_key, old FROM renamed UNION SELECT model_key, new FROM renamed;
DROP TABLE renamed; DROP TABLE moved; DROP TABLE scope; DROP TABLE changed; DROP VIEW counted
"""


def regroup_units(draft: Draft) -> None:
    """Work out again every unit that gained or lost a test, and the batch that it is in."""
    draft.execute(_FIND_SCOPE)
    draft.execute(_REMOVE.format("FROM changed"))
    sweeps = [kind.name for kind in kinds().values() if kind.is_flow_sweep]
    chunks = draft.value("SELECT count(*) FROM scope") // _CHUNK_TESTS + 1
    for chunk in range(chunks):
        _regroup(draft, draft.frame(_TESTS_IN_SCOPE, {"sweeps": sweeps, "chunks": chunks, "chunk": chunk}))
    _name_batches(draft)


def _regroup(draft: Draft, tests: pl.DataFrame) -> None:
    """Writes only the units that differ from the stored ones."""
    units, findings = group_units(tests)
    add_findings(draft, "units", findings)
    units = conform(units, _GROUPED)
    stored = draft.frame(
        "FROM store.unit_tests SEMI JOIN wanted USING (test_key)", wanted=tests.filter(~c("is_changed"))[["test_key"]]
    )
    if stored.height:
        differing = units.join(stored, on=list(_GROUPED), how="anti", nulls_equal=True)
        units = units.join(differing, on="unit_key", how="semi")
        draft.execute(_REMOVE.format("FROM outdated"), outdated=units.select("test_key"))
    draft.execute("INSERT INTO store.unit_tests BY NAME FROM added", added=units)


def _name_batches(draft: Draft) -> None:
    draft.execute(
        """INSERT INTO moved SELECT DISTINCT model_key, batch, batch_key, tested_at::DATE
           FROM store.unit_tests SEMI JOIN scope USING (test_key) WHERE batch IS NULL"""
    )
    days = draft.frame(
        """SELECT model_key, batch_key, tested_at::DATE AS day, count(*) AS units,
                  min(batch_as_written) AS spelling
           FROM store.unit_tests SEMI JOIN (FROM moved WHERE batch_key IS NOT NULL) USING (model_key)
           WHERE is_lead AND batch_key IS NOT NULL GROUP BY ALL"""
    )
    without_batch = draft.frame(
        """SELECT unit_key, model_key, tested_at FROM store.unit_tests u
           SEMI JOIN (FROM moved WHERE batch_key IS NULL) m
             ON u.model_key = m.model_key AND u.tested_at::DATE IS NOT DISTINCT FROM m.day
           WHERE is_lead AND batch_key IS NULL"""
    )
    draft.execute(_RENAME, names=batch_names(days), groups=time_groups(without_batch))
    draft.execute(_APPLY_NAMES)
