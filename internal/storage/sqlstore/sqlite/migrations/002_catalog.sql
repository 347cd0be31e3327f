-- The catalog: what readers need to know of the log definitions. A table's rows are in
-- spanfold_rows_<id>, under a view of its name. `defined` is false for what the definitions of the
-- latest start no longer have; its data stays.
CREATE TABLE spanfold_tables (
    id      INTEGER PRIMARY KEY,
    name    TEXT    NOT NULL UNIQUE,
    pool    TEXT    NOT NULL,
    detail  BOOLEAN NOT NULL,
    defined BOOLEAN NOT NULL
);

CREATE TABLE spanfold_columns (
    id            INTEGER PRIMARY KEY,
    table_id      INTEGER NOT NULL,
    name          TEXT    NOT NULL,
    position      INTEGER NOT NULL,
    type          TEXT    NOT NULL,
    storage       TEXT    NOT NULL,
    unit_ns       INTEGER,
    length        INTEGER,
    take          TEXT,
    standard      BOOLEAN NOT NULL,
    dimension     BOOLEAN NOT NULL,
    measure       BOOLEAN NOT NULL,
    measure_count BOOLEAN NOT NULL,
    measure_min   BOOLEAN NOT NULL,
    measure_max   BOOLEAN NOT NULL,
    format        TEXT,
    shown_as      TEXT,
    parent        TEXT,
    categories    TEXT,
    anonymized    BOOLEAN NOT NULL,
    defined       BOOLEAN NOT NULL,
    UNIQUE (table_id, name)
);

CREATE VIEW spanfold_catalog AS
SELECT t.pool, t.name AS table_name, t.detail, c.name AS column_name, c.position, c.type, c.storage,
       c.unit_ns, c.length, c.take, c.standard, c.dimension, c.measure, c.measure_count, c.measure_min,
       c.measure_max, c.format, c.shown_as, c.parent, c.categories, c.anonymized, c.defined
FROM spanfold_tables t
JOIN spanfold_columns c ON c.table_id = t.id;
