-- The tests that belong to the lab's own pumps: those that count, and voided ones. A study is no production.
CREATE OR REPLACE VIEW store.counted_tests AS
FROM (
    SELECT test_key, file_id, source_file, sheet, source_row, test_id, test_type, serial, tested_at, batch, model,
           model_key, family, rig, verdict
    FROM store.tests WHERE study IS NULL
    UNION ALL BY NAME
    SELECT test_key, r.file_id, r.source_file, r.sheet, r.source_row, test_id, test_type, serial, tested_at, batch,
           coalesce(a.model, r.model) AS model, coalesce(a.model_key, written_model_key) AS model_key, rig,
           'voided' AS verdict
    FROM store.records r LEFT JOIN aliases a ON a.alias_key = written_model_key
    WHERE state = 'voided' AND study IS NULL)
ANTI JOIN store.competitors USING (model_key);

-- Every test of every pump, voided ones too, with what is known of its pump.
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
SELECT own.*, CASE status WHEN 'suspect' THEN status_reason END AS suspect_reason,
       d.decision, d.row_id AS decision_row_id
FROM own LEFT JOIN (FROM store.unit_decisions WHERE is_standing) d USING (unit_key);

CREATE OR REPLACE VIEW units AS
SELECT model, serial, batch, first_verdict, final_verdict, tested_at, test_id, test_key, model_key, status, decision,
       status_reason
FROM store.tests_of_units WHERE is_lead;

-- A release holds until a later run brings something against it.
CREATE OR REPLACE VIEW batches AS
WITH doubts AS (
    SELECT model_key, batch, reopened_in_run AS run_id, reopened_by AS reason FROM store.batch_decisions
    UNION ALL
    SELECT model_key, batch, doubt_run_id,
           CASE doubt_cause WHEN 'faulty rig' THEN 'a faulty rig may have caused a pass'
                WHEN 'unreadable' THEN 'one of its tests was set aside'
                ELSE 'another record put one of its pumps in doubt' END
    FROM store.batches WHERE doubt_run_id IS NOT NULL
    UNION ALL
    SELECT model_key, batch, first_run_id, 'a control chart has an alarm on it' FROM store.signals),
reopened AS (
    SELECT model_key, batch, min(x.run_id) AS reopened_in_run, first(reason ORDER BY x.run_id, reason) AS reopened_by
    FROM store.batch_decisions d JOIN doubts x USING (model_key, batch)
    WHERE decision = 'release' AND (x.run_id > d.run_id OR reason = reopened_by) GROUP BY ALL)
SELECT b.* EXCLUDE (suspect_units, set_aside_tests, doubt_run_id, doubt_cause),
       -- Names with numbers in them sort as people count: B9 before B10.
       row_number() OVER (PARTITION BY model_key ORDER BY first_tested_at, length(batch), batch) AS batch_no,
       suspect_units,
       CASE WHEN r.reopened_in_run IS NOT NULL THEN 'reopened' WHEN decision = 'release' THEN 'released'
            WHEN decision = 'hold' THEN 'held' END AS disposition,
       r.reopened_in_run, r.reopened_by, set_aside_tests
FROM store.batches b
LEFT JOIN store.batch_decisions USING (model_key, batch) LEFT JOIN reopened r USING (model_key, batch);

CREATE OR REPLACE VIEW batch_metrics AS
SELECT model, batch, metric, m.units, mean, std_dev, minimum, maximum, model_key
FROM store.batch_metrics m JOIN store.batches USING (model_key, batch);

CREATE OR REPLACE VIEW batch_criteria AS
SELECT model, c.* EXCLUDE (model_key), model_key
FROM store.batch_criteria c JOIN store.batches USING (model_key, batch);
