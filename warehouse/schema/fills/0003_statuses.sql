-- Until its next run, a home shows the statuses that its release gave. Tests that it had set aside still count.
UPDATE store.unit_tests SET is_in_yield = true, status_test_key = unit_key,
    status = CASE final_verdict WHEN 'pass' THEN 'conforms' WHEN 'fail' THEN 'failed'
                                WHEN 'inconclusive' THEN 'undecided' ELSE 'unrated' END,
    status_reason = 'An older release gave this status. The next run works it out again.';

UPDATE store.unit_tests u SET status = 'suspect', status_reason = s.reason, doubt_run_id = s.first_run_id
FROM store.suspect_tests s JOIN store.unit_tests own USING (test_key)
WHERE own.is_last AND own.unit_key = u.unit_key AND u.status = 'conforms';

CREATE TEMP VIEW old_set_aside AS
SELECT old_key(model) AS model_key, serial_key, old_key(batch) AS batch_key, tested_at
FROM store.set_aside JOIN store.files USING (file_id) WHERE is_latest;

UPDATE store.unit_tests SET status = 'undecided' WHERE status = 'conforms' AND unit_key IN (
    SELECT unit_key FROM store.unit_tests u JOIN old_set_aside s USING (model_key, serial_key)
    GROUP BY unit_key HAVING (max(u.tested_at) > max(s.tested_at)) IS NOT true);

UPDATE store.batches b SET
    suspect_units = (SELECT count(*) FROM store.unit_tests u
                     WHERE u.model_key = b.model_key AND u.batch = b.batch AND is_lead AND status = 'suspect'),
    set_aside_tests = (SELECT count(*) FROM old_set_aside s
                       WHERE s.model_key = b.model_key AND s.batch_key = old_key(b.batch));
UPDATE store.batches SET lot_decision = 'incomplete'
WHERE lot_decision = 'accept' AND suspect_units + set_aside_tests > 0;
