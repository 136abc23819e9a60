-- Until its next run, a home keeps the keys that its release made in SQL.
CREATE TEMP MACRO old_key(name) AS nullif(regexp_replace(lower(name), '[\s\pZ]+', '', 'g'), '');
UPDATE store.records SET written_model_key = old_key(model), serial_key = old_key(serial), batch_key = old_key(batch);
UPDATE store.sheet_decisions SET batch_key = old_key(batch), serial_key = old_key(serial);
