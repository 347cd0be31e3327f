{{/* The files of this folder hold the reader's queries, as Go templates. `bind` makes a value a
     parameter of the query, and `quote` makes a name safe. Only integers are written as they are.
     What differs between databases is in read/dialect.sql of each database's folder. */}}

{{/* A table whose definition is gone keeps its rows, and so stays in the catalog with all its columns. */}}
{{define "select_catalog"}}
SELECT t.pool, t.id, t.name, t.detail, c.name, c.type, c.storage, coalesce(c.unit_ns, 0), c.standard, c.dimension,
       c.measure, c.measure_count, c.measure_min, c.measure_max, c.measure_percentiles, coalesce(c.take, ''),
       coalesce(c.format, ''), coalesce(c.shown_as, ''),
       coalesce(c.parent, ''), coalesce(c.categories, 'null'), c.anonymized
FROM spanfold_tables t JOIN spanfold_columns c ON c.table_id = t.id
WHERE c.defined OR NOT t.defined
ORDER BY t.pool <> {{bind .BuiltIn}}, t.pool, t.detail, t.defined DESC, t.id, c.position, c.id
{{end}}

{{define "select_table_id"}}
SELECT id FROM spanfold_tables WHERE name = {{bind .Name}}
{{end}}

{{define "select_extent"}}
SELECT (SELECT min(start_time) FROM spanfold_rows_{{.Table.ID}}), (SELECT max(start_time) FROM spanfold_rows_{{.Table.ID}})
{{end}}
