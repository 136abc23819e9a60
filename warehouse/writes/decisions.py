"""Finding the batch or unit that each decision is about, and the later tests that speak against it.

"Later" is counted in runs, which the archive keeps, so that a rebuild comes to the same result.
Leaves the temporary table `entered_lot_sizes`.
"""

from warehouse.storage.draft import Draft

# A decision without a model is taken only where one batch has that name.
_MATCH_BATCHES = """
CREATE TEMP TABLE taken AS FROM decisions;
CREATE TEMP TABLE on_batches AS
SELECT d.* EXCLUDE (model_key, batch), b.model_key, b.batch
FROM taken d JOIN (SELECT model_key, batch FROM store.batches UNION FROM dirty_batches) b
  ON name_key(b.batch) = name_key(d.batch) AND (b.model_key = d.model_key) IS NOT false
WHERE subject IN ('batch', 'lot size') QUALIFY count(*) OVER (PARTITION BY row_id) = 1;

CREATE TEMP TABLE entered_lot_sizes AS
SELECT model_key, batch, arg_max(lot_size, decision_no) AS lot_size
FROM on_batches WHERE decision = 'lot size' AND is_in_force GROUP BY ALL;

INSERT INTO dirty_batches
SELECT model_key, batch FROM (SELECT model_key, batch FROM on_batches WHERE subject = 'lot size')
LEFT JOIN entered_lot_sizes e USING (model_key, batch) LEFT JOIN store.batches b USING (model_key, batch)
WHERE e.lot_size IS DISTINCT FROM b.lot_size
"""

# Where a serial or an id is used twice, the other columns choose, and then what was on record at the time.
_MATCH_UNITS = """
CREATE TEMP TABLE on_units AS
WITH wanted AS MATERIALIZED (FROM taken WHERE subject IN ('pump', 'void', 'leave out')),
named AS (
    SELECT row_id, test_key FROM wanted d JOIN store.unit_tests u ON u.serial_key = name_key(d.serial)
    UNION ALL
    SELECT row_id, test_key FROM wanted d JOIN store.records USING (test_id) WHERE d.serial IS NULL),
scored AS (
    SELECT row_id, unit_key,
           [(r.test_id = d.test_id) IS true, (date_trunc('second', r.tested_at) = d.tested_at) IS true,
            (name_key(u.batch) = name_key(d.batch)) IS true, f.run_id <= d.run_id] AS fit
    FROM named JOIN wanted d USING (row_id) JOIN store.unit_tests u USING (test_key)
    JOIN store.records r USING (test_key) JOIN store.files f ON f.file_id = r.file_id
    WHERE (u.model_key = d.model_key) IS NOT false AND (subject = 'pump' OR r.test_id = d.test_id)
    QUALIFY fit = max(fit) OVER (PARTITION BY row_id))
FROM (SELECT DISTINCT row_id, unit_key FROM scored) JOIN wanted USING (row_id)
QUALIFY subject = 'void' OR count(*) OVER (PARTITION BY row_id) = 1
"""

# Only what may have changed is looked at: releases that are new or whose batch is dirty, and concessions.
_FIND_BAD_NEWS = """
CREATE TEMP TABLE standing AS
FROM on_batches WHERE subject = 'batch' AND is_in_force
QUALIFY decision_no = max(decision_no) OVER (PARTITION BY model_key, batch);

DELETE FROM store.batch_decisions
WHERE (model_key, batch, row_id) NOT IN (SELECT model_key, batch, row_id FROM standing)
   OR EXISTS (FROM dirty_batches d WHERE d.model_key = batch_decisions.model_key AND d.batch = batch_decisions.batch);
DELETE FROM standing WHERE row_id IN (SELECT row_id FROM store.batch_decisions);

CREATE TEMP TABLE bad_news AS
WITH covered AS MATERIALIZED (
    SELECT row_id, run_id, decided_at, test_key, final_verdict
    FROM standing JOIN store.unit_tests USING (model_key, batch) WHERE decision = 'release'
    UNION ALL
    SELECT row_id, run_id, decided_at, test_key, final_verdict
    FROM on_units JOIN store.unit_tests USING (unit_key) WHERE decision = 'concession'),
versions AS MATERIALIZED (
    SELECT coalesce(replaced_by, test_key) AS test_key, test_key AS version_key, run_id, readings_digest
    FROM store.records JOIN store.files USING (file_id)
    WHERE coalesce(replaced_by, test_key) IN (SELECT test_key FROM covered)),
arrived AS (
    SELECT *, min(first_run_id) OVER (PARTITION BY row_id) < run_id AS was_known_before
    FROM covered JOIN (SELECT test_key, min(run_id) AS first_run_id FROM versions GROUP BY ALL) USING (test_key)
    JOIN (SELECT test_key, test_id, verdict, tested_at FROM test_history) USING (test_key)),
news AS (
    -- A test that comes in one run with the decision was not on the page when that was taken.
    SELECT row_id, first_run_id AS run_id, test_id, verdict FROM arrived
    WHERE verdict IN ('fail', 'inconclusive') AND (first_run_id > run_id OR first_run_id = run_id AND (
        was_known_before OR tested_at > if(decided_at = decided_at::DATE, decided_at + INTERVAL 1 DAY, decided_at)))
    UNION ALL
    SELECT row_id, x.run_id, test_id, new_verdict
    FROM covered d JOIN versions v USING (test_key) JOIN store.verdict_changes x ON x.test_key = v.version_key
    WHERE new_verdict IN ('fail', 'inconclusive') AND x.run_id > d.run_id
       OR new_verdict = 'fail' AND x.run_id = d.run_id
       OR new_verdict = 'voided' AND x.run_id > d.run_id AND final_verdict <> 'pass'
    UNION ALL
    -- A failure was accepted with the readings that it had then.
    SELECT row_id, v.run_id, test_id, verdict
    FROM arrived d JOIN versions v ON v.version_key = d.test_key
    WHERE verdict = 'fail' AND v.run_id > d.run_id AND NOT EXISTS (
        FROM versions seen
        WHERE seen.test_key = d.test_key AND seen.run_id <= d.run_id AND seen.readings_digest = v.readings_digest))
SELECT row_id, min(run_id) AS reopened_in_run,
       first('test ' || test_id || CASE verdict WHEN 'fail' THEN ' failed' WHEN 'voided' THEN ' was voided'
                                        ELSE ' is inconclusive' END ORDER BY run_id, verdict, test_id) AS reopened_by
FROM news GROUP BY row_id
"""

_STORE = """
INSERT INTO store.batch_decisions BY NAME
SELECT model_key, batch, decision, row_id, run_id, reopened_in_run, reopened_by
FROM standing LEFT JOIN bad_news USING (row_id);

DELETE FROM store.unit_decisions;
INSERT INTO store.unit_decisions BY NAME
SELECT unit_key, row_id, decision,
       (decision_no = max(decision_no) FILTER (subject = 'pump' AND is_in_force) OVER (PARTITION BY unit_key)) IS true
       AND reopened_in_run IS NULL AS is_standing
FROM on_units LEFT JOIN bad_news USING (row_id);

DELETE FROM store.findings WHERE stage = 'decisions';
INSERT INTO store.findings BY NAME
SELECT file_id, sheet, source_row, 'decisions' AS stage, 'warning' AS severity, 'decision_unmatched' AS code,
       'The decision "' || decision || '" fits no ' ||
       CASE subject WHEN 'pump' THEN 'pump' WHEN 'void' THEN 'test' WHEN 'leave out' THEN 'test' ELSE 'batch' END ||
       ' on record, or more than one. Check its model, batch, serial and test ID.' AS message
FROM taken ANTI JOIN on_batches USING (row_id) ANTI JOIN on_units USING (row_id)
WHERE is_in_force AND subject NOT IN ('dealt with', 'new baseline');

DROP TABLE taken; DROP TABLE on_batches; DROP TABLE on_units; DROP TABLE standing; DROP TABLE bad_news
"""


def apply_decisions(draft: Draft) -> None:
    """After the units are grouped, and before the batches are summed up."""
    for script in (_MATCH_BATCHES, _MATCH_UNITS, _FIND_BAD_NEWS, _STORE):
        draft.execute(script)
