CREATE OR REPLACE MACRO place(path, sheet, source_row) AS
    path || coalesce(', sheet "' || sheet || '"', '') || coalesce(', row ' || source_row, '');

CREATE OR REPLACE VIEW file_versions AS
SELECT path, status, reason, test_count, error_count, sha256, size_bytes, seen_at, run_id, file_id, is_latest,
       CASE WHEN error_count > 0 THEN page_reason END AS page_reason
FROM store.files;

CREATE OR REPLACE VIEW files AS SELECT * EXCLUDE (is_latest) FROM file_versions WHERE is_latest;

CREATE OR REPLACE VIEW test_history AS
SELECT r.test_id, r.test_type, r.serial, r.model, r.batch, r.rig, r.tested_at, r.state,
       coalesce(t.verdict, r.last_verdict) AS verdict, r.void_reason, r.source_file, r.file_id, test_key, r.replaced_by
FROM store.records r LEFT JOIN store.tests t USING (test_key);

CREATE OR REPLACE VIEW verdict_changes AS SELECT * FROM store.verdict_changes;

-- A finding on a test stands while the test counts; one on a file, while that version is the newest.
CREATE OR REPLACE VIEW findings AS
SELECT f.path AS source_file, coalesce(x.sheet, r.sheet) AS sheet, x.source_row,
       coalesce(r.test_id, x.test_id) AS test_id, x.severity,
       place(f.path, coalesce(x.sheet, r.sheet), x.source_row) || ': ' || x.message AS message,
       x.code, x.message AS remark, x.test_key, x.file_id, x.suite, x.cause, x.remedy
FROM store.findings x
JOIN store.files f USING (file_id)
LEFT JOIN store.records r USING (test_key)
WHERE CASE WHEN x.test_key IS NULL THEN f.is_latest ELSE r.state = 'current' OR x.stage = 'history' END;
