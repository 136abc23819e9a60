CREATE OR REPLACE VIEW gauge_studies AS FROM store.gauge_studies;
