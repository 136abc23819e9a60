CREATE OR REPLACE VIEW competitors AS SELECT model, maker, model_key FROM store.competitors;

CREATE OR REPLACE VIEW energy AS SELECT * EXCLUDE (fingerprint) FROM store.energy;
