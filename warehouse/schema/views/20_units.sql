-- A suspect pass stops counting against its unit once a later test of its kind has decided.
CREATE OR REPLACE VIEW store.suspect_units AS
SELECT unit_key, model_key, batch, min(reason) AS reason, min(first_run_id) AS first_run_id
FROM store.suspect_tests JOIN store.unit_tests USING (test_key)
WHERE is_last AND final_verdict = 'pass' GROUP BY ALL;

-- Every test of every unit, voided ones too, with what is known of its unit.
CREATE OR REPLACE VIEW store.tests_of_units AS
WITH own AS (
    SELECT u.*, t.* EXCLUDE (test_key, model_key, batch, tested_at), t.batch AS filed_under
    FROM store.unit_tests u JOIN store.tests t USING (test_key)
    UNION ALL BY NAME
    SELECT u.*, test_id, test_type, serial, coalesce(b.model, r.model) AS model, rig, source_file, source_row,
           void_reason, r.batch AS filed_under, 'voided' AS verdict
    FROM store.unit_tests u JOIN store.records r USING (test_key)
    LEFT JOIN store.batches b ON (b.model_key, b.batch) = (u.model_key, u.batch)
    WHERE is_void AND state = 'voided')
SELECT own.*,
       CASE final_verdict WHEN 'pass' THEN CASE WHEN s.unit_key IS NULL THEN 'conforms' ELSE 'suspect' END
            WHEN 'fail' THEN 'failed' WHEN 'inconclusive' THEN 'undecided' ELSE 'unrated' END AS status,
       s.reason AS suspect_reason, d.decision, d.row_id AS decision_row_id
FROM own LEFT JOIN store.suspect_units s USING (unit_key)
LEFT JOIN (FROM store.unit_decisions WHERE is_standing) d USING (unit_key);

CREATE OR REPLACE VIEW units AS
SELECT model, serial, batch, first_verdict, final_verdict, tested_at, test_id, test_key, model_key, status, decision
FROM store.tests_of_units WHERE is_lead;

-- A short serial may name another pump in each batch.
CREATE OR REPLACE MACRO may_be_one_pump(serial_key, batch_key, other_batch_key) AS
coalesce(batch_key = other_batch_key, true) OR NOT regexp_matches(serial_key, '^\D*(\d\D*){0,4}$');

-- A test that was set aside counts against its pump and batch until its file is mended or the pump has a later verdict.
CREATE OR REPLACE VIEW store.unmended AS
WITH aside AS MATERIALIZED (
    SELECT s.*, s.rowid AS id, path, run_id, coalesce(a.model_key, name_key(s.model)) AS model_key
    FROM store.set_aside s JOIN store.files USING (file_id) LEFT JOIN aliases a ON a.alias_key = name_key(s.model)
    WHERE s.model IS NOT NULL AND coalesce(s.batch, s.serial_key) IS NOT NULL),
versions AS MATERIALIZED (
    SELECT path, file_id, test_id, test_type, serial, tested_at, readings_digest
    FROM store.records JOIN (FROM store.files SEMI JOIN aside USING (path)) USING (file_id)),
-- Another pump's test that is saved over the file mends nothing: a later version holds this test, or its neighbours.
mended AS (
    SELECT id FROM aside s JOIN versions v ON (v.path, name_key(v.serial)) = (s.path, s.serial_key)
    WHERE v.file_id > s.file_id AND coalesce(v.test_type = s.test_type, true)
    UNION ALL
    SELECT id FROM aside s JOIN versions v USING (path, test_id)
    WHERE v.file_id > s.file_id AND s.serial_key IS NULL AND coalesce(v.tested_at = s.tested_at, true)
    UNION ALL
    SELECT id FROM aside SEMI JOIN (
        SELECT file_id FROM versions QUALIFY file_id < max(file_id) OVER (PARTITION BY path, test_id, readings_digest)
    ) USING (file_id)),
retested AS (
    SELECT id FROM aside s JOIN store.unit_tests u USING (model_key, serial_key) JOIN store.tests t USING (test_key)
    JOIN store.files f ON f.file_id = t.file_id
    WHERE verdict <> 'inconclusive' AND coalesce(t.test_type = s.test_type, true)
      AND may_be_one_pump(serial_key, u.batch_key, name_key(s.batch))
      AND CASE WHEN t.tested_at <> s.tested_at THEN t.tested_at > s.tested_at
               WHEN t.file_id = s.file_id THEN t.source_row > s.source_row ELSE f.run_id > s.run_id END)
FROM aside WHERE id NOT IN (FROM mended UNION ALL FROM retested);

CREATE OR REPLACE VIEW store.open_set_aside AS
SELECT b.model_key, b.batch, coalesce(serial_key, test_id) AS pump, run_id
FROM store.unmended s JOIN store.batches b
  ON b.model_key = s.model_key
 AND name_key(regexp_replace(b.batch, ' \(\d{4}-\d\d-\d\d\)$', '')) = name_key(s.batch)
-- Of batches whose name came round again, the nearest in time; without a date, all.
QUALIFY rank() OVER (PARTITION BY id ORDER BY greatest(first_tested_at - tested_at, tested_at - last_tested_at)) = 1;

-- Suspect passes, tests set aside and alarms are found after the batches are summed up, so they are joined in here.
CREATE OR REPLACE VIEW batches AS
WITH suspects AS (
    SELECT model_key, batch, count(*) AS suspect_units, max(first_run_id) AS run_id FROM store.suspect_units GROUP BY ALL),
aside AS (
    SELECT model_key, batch, count(DISTINCT pump) AS set_aside_tests, max(run_id) AS run_id
    FROM store.open_set_aside GROUP BY ALL),
doubts AS (
    SELECT model_key, batch, reopened_in_run AS run_id, reopened_by AS reason FROM store.batch_decisions
    UNION ALL SELECT model_key, batch, run_id, 'a faulty rig may have caused a pass' FROM suspects
    UNION ALL SELECT model_key, batch, run_id, 'one of its tests was set aside' FROM aside
    UNION ALL SELECT model_key, batch, first_run_id, 'a control chart has an alarm on it' FROM store.signals),
reopened AS (
    SELECT model_key, batch, min(x.run_id) AS reopened_in_run, first(reason ORDER BY x.run_id, reason) AS reopened_by
    FROM store.batch_decisions d JOIN doubts x USING (model_key, batch)
    WHERE decision = 'release' AND (x.run_id > d.run_id OR reason = reopened_by) GROUP BY ALL)
SELECT b.* REPLACE (
           CASE WHEN lot_decision = 'accept' AND (suspect_units > 0 OR set_aside_tests > 0) THEN 'incomplete'
                ELSE lot_decision END AS lot_decision),
       -- Names with numbers in them sort as people count: B9 before B10.
       row_number() OVER (PARTITION BY model_key ORDER BY first_tested_at, length(batch), batch) AS batch_no,
       coalesce(suspect_units, 0) AS suspect_units,
       CASE WHEN r.reopened_in_run IS NOT NULL THEN 'reopened' WHEN decision = 'release' THEN 'released'
            WHEN decision = 'hold' THEN 'held' END AS disposition,
       r.reopened_in_run, r.reopened_by, coalesce(set_aside_tests, 0) AS set_aside_tests
FROM store.batches b LEFT JOIN suspects USING (model_key, batch) LEFT JOIN aside USING (model_key, batch)
LEFT JOIN store.batch_decisions USING (model_key, batch) LEFT JOIN reopened r USING (model_key, batch);

CREATE OR REPLACE VIEW batch_metrics AS
SELECT model, batch, metric, m.units, mean, std_dev, minimum, maximum, model_key
FROM store.batch_metrics m JOIN store.batches USING (model_key, batch);

CREATE OR REPLACE VIEW batch_criteria AS
SELECT model, c.* EXCLUDE (model_key), model_key
FROM store.batch_criteria c JOIN store.batches USING (model_key, batch);
