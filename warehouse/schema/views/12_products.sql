CREATE OR REPLACE VIEW competitors AS SELECT model, maker, model_key FROM store.competitors;
