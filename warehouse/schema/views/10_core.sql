CREATE OR REPLACE MACRO place(path, sheet, source_row) AS
    path || coalesce(', sheet "' || sheet || '"', '') || coalesce(', row ' || source_row, '');

CREATE OR REPLACE VIEW tests AS
SELECT test_id, test_type, serial, model, family, batch, rig, tested_at, verdict, failed_criteria, head_dev_pct,
       * EXCLUDE (test_id, test_type, serial, model, family, batch, rig, tested_at, verdict, failed_criteria,
                  head_dev_pct)
FROM store.tests;

CREATE OR REPLACE VIEW points AS
SELECT t.test_id, p.point_no, t.source_file, p.* EXCLUDE (point_no)
FROM store.points p JOIN store.tests t USING (test_key);

CREATE OR REPLACE VIEW criteria AS
SELECT t.test_id, c.* EXCLUDE (test_key), test_key FROM store.criteria c JOIN store.tests t USING (test_key);

CREATE OR REPLACE VIEW curves AS
SELECT t.test_id, c.* EXCLUDE (test_key), test_key FROM store.curves c JOIN store.tests t USING (test_key);

CREATE OR REPLACE VIEW figures AS
SELECT t.test_id, f.* EXCLUDE (test_key), test_key FROM store.figures f JOIN store.tests t USING (test_key);

CREATE OR REPLACE VIEW attributes AS
SELECT t.test_id, a.name, a.value, test_key FROM store.attributes a JOIN store.tests t USING (test_key);

CREATE OR REPLACE VIEW fluctuations AS
SELECT t.test_id, f.* EXCLUDE (test_key), test_key FROM store.fluctuations f JOIN store.tests t USING (test_key);

CREATE OR REPLACE VIEW catalogue_curves AS SELECT * FROM store.catalogue_curves;

CREATE OR REPLACE VIEW file_versions AS
SELECT path, status, reason, test_count, error_count, sha256, size_bytes, seen_at, run_id, file_id, is_latest
FROM store.files;

CREATE OR REPLACE VIEW files AS SELECT * EXCLUDE (is_latest) FROM file_versions WHERE is_latest;

CREATE OR REPLACE VIEW test_history AS
SELECT r.test_id, r.test_type, r.serial, r.model, r.batch, r.rig, r.tested_at, r.state,
       coalesce(t.verdict, r.last_verdict) AS verdict, r.void_reason, r.source_file, r.file_id, test_key, r.replaced_by
FROM store.records r LEFT JOIN store.tests t USING (test_key);

CREATE OR REPLACE VIEW verdict_changes AS SELECT * FROM store.verdict_changes;

-- A remark on a test stands while the test counts; one on a file, while that version is the newest.
CREATE OR REPLACE VIEW findings AS
SELECT f.path AS source_file, coalesce(x.sheet, r.sheet) AS sheet, x.source_row,
       coalesce(r.test_id, x.test_id) AS test_id, x.severity,
       place(f.path, coalesce(x.sheet, r.sheet), x.source_row) || ': ' || x.message AS message,
       x.code, x.message AS remark, x.test_key, x.file_id
FROM store.findings x
JOIN store.files f USING (file_id)
LEFT JOIN store.records r USING (test_key)
WHERE CASE WHEN x.test_key IS NULL THEN f.is_latest ELSE r.state = 'current' OR x.stage = 'history' END;
