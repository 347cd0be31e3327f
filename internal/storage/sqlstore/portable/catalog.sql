-- The files of this folder hold SQL that every database takes.

-- name: undefine_tables
UPDATE spanfold_tables SET defined = FALSE;

-- name: undefine_columns
UPDATE spanfold_columns SET defined = FALSE;

-- name: select_catalog
SELECT t.name, t.detail, c.name, c.type, coalesce(c.unit_ns, 0)
FROM spanfold_tables t JOIN spanfold_columns c ON c.table_id = t.id ORDER BY c.id;

-- name: define_table
INSERT INTO spanfold_tables (name, pool, detail, defined) VALUES ($1, $2, $3, TRUE)
ON CONFLICT (name) DO UPDATE SET pool = excluded.pool, defined = TRUE RETURNING id;

-- name: define_column
INSERT INTO spanfold_columns (table_id, name, position, type, storage, unit_ns, length, take, standard, dimension,
    measure, measure_count, measure_min, measure_max, format, shown_as, parent, categories, anonymized,
    measure_percentiles, defined)
VALUES ($1, $2, $3, $4, $5, nullif(CAST($6 AS BIGINT), 0), nullif(CAST($7 AS BIGINT), 0),
    $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, TRUE)
ON CONFLICT (table_id, name) DO UPDATE SET position = excluded.position, length = excluded.length,
    take = excluded.take, dimension = excluded.dimension, measure = excluded.measure,
    measure_count = excluded.measure_count, measure_min = excluded.measure_min, measure_max = excluded.measure_max,
    format = excluded.format, shown_as = excluded.shown_as, parent = excluded.parent,
    categories = excluded.categories, anonymized = excluded.anonymized,
    measure_percentiles = excluded.measure_percentiles, defined = TRUE;
