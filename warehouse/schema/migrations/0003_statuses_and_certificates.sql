-- The draft gains the new tables and columns by itself, and the run that migrates works out every status again.
-- A pump's status is no longer worked out in SQL.
DROP VIEW IF EXISTS store.open_set_aside;
DROP VIEW IF EXISTS store.unmended;
DROP VIEW IF EXISTS store.suspect_units;
DROP MACRO IF EXISTS may_be_one_pump;
