CREATE OR REPLACE VIEW tests AS
SELECT test_id, test_type, serial, model, family, batch, rig, tested_at, verdict, failed_criteria, head_dev_pct,
       * EXCLUDE (test_id, test_type, serial, model, family, batch, rig, tested_at, verdict, failed_criteria,
                  head_dev_pct, arrived_at, run_key, is_other_build)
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
