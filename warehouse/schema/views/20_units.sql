-- Names with numbers in them sort as people count: B9 before B10.
CREATE OR REPLACE VIEW batches AS
SELECT *, row_number() OVER (PARTITION BY model_key ORDER BY first_tested_at, length(batch), batch) AS batch_no
FROM store.batches;

CREATE OR REPLACE VIEW batch_metrics AS
SELECT model, batch, metric, m.units, mean, std_dev, minimum, maximum, model_key
FROM store.batch_metrics m JOIN store.batches USING (model_key, batch);

CREATE OR REPLACE VIEW batch_criteria AS
SELECT model, c.* EXCLUDE (model_key), model_key
FROM store.batch_criteria c JOIN store.batches USING (model_key, batch);

CREATE OR REPLACE VIEW units AS
SELECT model, serial, u.batch, first_verdict, final_verdict, u.tested_at, test_id, test_key, u.model_key
FROM store.unit_tests u JOIN store.tests USING (test_key)
WHERE is_lead;
