CREATE OR REPLACE VIEW guarantees AS
SELECT t.test_id, t.guarantee_source, g.* EXCLUDE (test_key), test_key
FROM store.guarantees g JOIN store.tests t USING (test_key);
