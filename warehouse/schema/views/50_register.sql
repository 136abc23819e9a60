CREATE OR REPLACE VIEW certificates AS SELECT * EXCLUDE (unit_key) FROM store.certificates;

CREATE OR REPLACE VIEW audit_log AS FROM store.audit_log;
