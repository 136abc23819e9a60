CREATE OR REPLACE VIEW signals AS FROM store.signals;

CREATE OR REPLACE VIEW control_limits AS FROM store.control_limits;

CREATE OR REPLACE VIEW changes AS SELECT * EXCLUDE (compared) FROM store.changes;

CREATE OR REPLACE VIEW causes AS
SELECT model, metric, first_batch, c.* FROM store.causes c JOIN store.changes USING (change);

CREATE OR REPLACE VIEW capability AS FROM store.capability;

CREATE OR REPLACE VIEW stories AS FROM store.stories;
