-- Tables are declared in warehouse/schema/tables, and a draft gains any table or column that it lacks.
-- A release that changes a table or a view adds a script here, even one that holds only a comment,
-- so that older warehouses are brought up to date and older releases refuse the newer ones.
CREATE SCHEMA store;
CREATE TABLE store.schema_version (version INTEGER NOT NULL);
