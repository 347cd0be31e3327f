{{/* Spanfold's own tables with their indexes. The database may have other applications' too. */}}
{{define "database_size"}}
(SELECT coalesce(sum(pg_total_relation_size(oid)), 0)::bigint FROM pg_class
 WHERE relkind = 'r' AND relname LIKE 'spanfold\_%'
   AND relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = 'spanfold_traces'::regclass))
{{end}}
