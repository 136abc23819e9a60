CREATE OR REPLACE VIEW check_results AS
SELECT run_id, suite, name, description, low, high, sum(checked)::BIGINT AS checked,
       sum(at_fault)::BIGINT AS at_fault, min(example) AS example
FROM store.check_results GROUP BY run_id, suite, name, description, low, high;
