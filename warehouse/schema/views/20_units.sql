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

-- Suspect passes and alarms are found after the batches are summed up, so they are joined in here.
CREATE OR REPLACE VIEW batches AS
WITH suspects AS (
    SELECT model_key, batch, count(*) AS suspect_units, max(first_run_id) AS run_id FROM store.suspect_units GROUP BY ALL),
doubts AS (
    SELECT model_key, batch, reopened_in_run AS run_id, reopened_by AS reason FROM store.batch_decisions
    UNION ALL SELECT model_key, batch, run_id, 'a faulty rig may have caused a pass' FROM suspects
    UNION ALL SELECT model_key, batch, first_run_id, 'a control chart has an alarm on it' FROM store.signals),
reopened AS (
    SELECT model_key, batch, min(x.run_id) AS reopened_in_run, first(reason ORDER BY x.run_id, reason) AS reopened_by
    FROM store.batch_decisions d JOIN doubts x USING (model_key, batch)
    WHERE decision = 'release' AND (x.run_id > d.run_id OR reason = reopened_by) GROUP BY ALL)
SELECT b.* REPLACE (
           CASE WHEN lot_decision = 'accept' AND suspect_units > 0 THEN 'incomplete' ELSE lot_decision END
           AS lot_decision),
       -- Names with numbers in them sort as people count: B9 before B10.
       row_number() OVER (PARTITION BY model_key ORDER BY first_tested_at, length(batch), batch) AS batch_no,
       coalesce(suspect_units, 0) AS suspect_units,
       CASE WHEN r.reopened_in_run IS NOT NULL THEN 'reopened' WHEN decision = 'release' THEN 'released'
            WHEN decision = 'hold' THEN 'held' END AS disposition,
       r.reopened_in_run, r.reopened_by
FROM store.batches b LEFT JOIN suspects USING (model_key, batch)
LEFT JOIN store.batch_decisions USING (model_key, batch) LEFT JOIN reopened r USING (model_key, batch);

CREATE OR REPLACE VIEW batch_metrics AS
SELECT model, batch, metric, m.units, mean, std_dev, minimum, maximum, model_key
FROM store.batch_metrics m JOIN store.batches USING (model_key, batch);

CREATE OR REPLACE VIEW batch_criteria AS
SELECT model, c.* EXCLUDE (model_key), model_key
FROM store.batch_criteria c JOIN store.batches USING (model_key, batch);
