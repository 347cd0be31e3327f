{{/* The SQL of statistics and retention that both databases take. Each dialect's maintenance.sql has the
     rest. Queries take parameters; scripts of several statements cannot, so numbers are written in. */}}

{{/* Pieces. The data is a *rollup.Layout. */}}

{{define "fields"}}bucket{{range .Fields}}, {{.Field}}{{end}}{{end}}
{{define "group_by"}}GROUP BY 1{{range $i, $_ := .Dimensions}}, {{add $i 2}}{{end}}{{end}}

{{define "of_rows"}}{{template "bucket"}} AS bucket
{{- range .Dimensions}}, r.{{quote .Column}} AS {{.Field}}{{end}}
{{- range .Totals}}, {{if eq .Kind "rows"}}count(*)
{{- else if .IsSum}}{{template "sum_of_rows" .}}
{{- else}}{{.Kind}}(r.{{quote .Column}}){{end}} AS {{.Field}}{{end}}
{{- end}}

{{define "of_parts"}}p.bucket AS bucket{{range .Dimensions}}, p.{{.Field}} AS {{quote .Column}}{{end}}
{{- range .Totals}}{{if .Name}}, {{if .IsSum}}{{template "sum_of_parts" .}}
{{- else if eq .Merge "sum"}}CAST(sum(p.{{.Field}}) AS BIGINT)
{{- else}}{{.Merge}}(p.{{.Field}}){{end}} AS {{quote .Name}}{{end}}{{end}}
{{- end}}

{{define "is_clean"}}chunk NOT IN (SELECT DISTINCT chunk FROM spanfold_marks){{end}}

{{/* Statistics. */}}

{{define "select_layouts"}}SELECT layout FROM spanfold_layouts ORDER BY table_id{{end}}

{{define "select_flags"}}
SELECT id, name, storage, dimension, measure, measure_count, measure_min, measure_max, measure_percentiles
FROM spanfold_columns WHERE table_id = $1 AND defined ORDER BY id
{{end}}

{{define "drop_view"}}DROP VIEW IF EXISTS {{quote .View}}{{end}}

{{/* PostgreSQL's views.sql replaces these two. */}}
{{define "set_view_aside"}}{{template "drop_view" .}}{{end}}
{{define "finish_statistics"}}{{end}}

{{define "widen_archive"}}
{{range .Added}}ALTER TABLE spanfold_archive_{{$.Table}} ADD COLUMN {{.Field}} {{template "type" .}};{{end}}
{{end}}

{{define "chunk_columns"}}
    chunk BIGINT NOT NULL, bucket {{template "time_type"}} NOT NULL
    {{- range .Fields}}, {{.Field}} {{template "type" .}}{{end}}
{{end}}

{{define "create_statistics"}}
DROP TABLE IF EXISTS spanfold_chunks_{{.Table}};
CREATE TABLE spanfold_chunks_{{.Table}} ({{template "chunk_columns" .}});
CREATE INDEX spanfold_chunks_{{.Table}}_chunk ON spanfold_chunks_{{.Table}} (chunk);
CREATE INDEX spanfold_chunks_{{.Table}}_bucket ON spanfold_chunks_{{.Table}} ({{template "bucket_index" .}});

CREATE VIEW {{quote .View}} AS
{{template "statistics" .}};
{{template "finish_statistics" .}}
{{end}}

{{/* The recursion steps from chunk to chunk in the index, and so reads one row of each. */}}
{{define "mark_all"}}
INSERT INTO spanfold_marks (chunk, marked_at)
WITH RECURSIVE chunks (chunk) AS (
    SELECT min(spanfold_trace) / {{chunkSize}} FROM spanfold_rows_{{.Table}}
    UNION ALL
    SELECT (SELECT min(spanfold_trace) FROM spanfold_rows_{{.Table}} WHERE spanfold_trace >= (chunks.chunk + 1) * {{chunkSize}}) / {{chunkSize}}
    FROM chunks WHERE chunk IS NOT NULL
)
SELECT chunk, 0 FROM chunks WHERE chunk IS NOT NULL ON CONFLICT DO NOTHING;
{{end}}

{{/* What schema 6 had in place of summaries. */}}
{{define "drop_hourly"}}
DROP VIEW IF EXISTS spanfold_parts_{{.Table}};
DROP VIEW IF EXISTS spanfold_hourly_{{.Table}};
DROP TABLE IF EXISTS spanfold_hours_{{.Table}};
{{end}}

{{define "select_last_archived"}}SELECT coalesce(max(archived_at), 0) FROM spanfold_archive_{{.Table}}{{end}}

{{/* The data is a marks.Set. A mark from the future was made before the clock was set back. One from
     the time 0 is of a whole table, and waits for those of new data, which most questions are about. */}}
{{define "select_due_chunk"}}
SELECT chunk FROM {{.Table}} GROUP BY chunk
HAVING min(marked_at) NOT BETWEEN $1 AND $3
    OR max({{template "last_change"}}) <= $2 AND chunk < (SELECT max(id) FROM {{.Keyed}}) / {{chunkSize}}
ORDER BY min(marked_at) = 0, min(marked_at), chunk DESC LIMIT 1
{{end}}

{{define "refresh"}}
{{range .Layouts}}
DELETE FROM spanfold_chunks_{{.Table}} WHERE chunk = {{$.Chunk}};
INSERT INTO spanfold_chunks_{{.Table}} ({{template "fields" .}}, chunk)
SELECT {{template "of_rows" .}}, {{$.Chunk}} FROM spanfold_rows_{{.Table}} r
WHERE r.spanfold_trace >= {{$.First}} AND r.spanfold_trace < {{$.First}} + {{chunkSize}} {{template "group_by" .}};
{{end}}
{{end}}

{{define "delete_terms"}}DELETE FROM spanfold_terms WHERE id IN ({{keys .}}){{end}}

{{/* The chunk of log records whose index has outlived them all. */}}
{{define "select_emptied_log_chunk"}}
SELECT chunk FROM (SELECT chunk FROM spanfold_bounds WHERE table_id = 0 AND name = $1 ORDER BY latest LIMIT 16) oldest
WHERE NOT EXISTS (SELECT 1 FROM spanfold_logs WHERE id >= chunk * {{chunkSize}} AND id < (chunk + 1) * {{chunkSize}}) LIMIT 1
{{end}}

{{/* Retention. */}}

{{define "select_tables"}}SELECT id FROM spanfold_tables ORDER BY id{{end}}

{{define "select_oldest"}}SELECT {{.Time}} FROM {{.Name}} ORDER BY {{.Time}} LIMIT 1 OFFSET $1{{end}}

{{define "is_expired"}}created_at < $1 AND (arrived_at < $1 OR created_at < $2){{end}}
{{define "expired_traces"}}FROM spanfold_traces WHERE {{template "is_expired"}} ORDER BY created_at{{end}}
{{define "select_expired_trace"}}SELECT id {{template "expired_traces"}} LIMIT 1{{end}}
{{define "lock_expired_traces"}}SELECT id, span_count {{template "expired_traces"}} LIMIT $3 {{template "unless_busy"}}{{end}}

{{define "lock_expired_in_chunk"}}
SELECT id, span_count FROM spanfold_traces WHERE id >= $3 AND id < $4 AND {{template "is_expired"}} ORDER BY id {{template "unless_busy"}}
{{end}}

{{/* Whether the keys from $1 up to $2 have $3 traces, and their chunk $4 has no mark. */}}
{{define "select_chunk_is_whole"}}
SELECT (SELECT count(*) FROM spanfold_traces WHERE id >= $1 AND id < $2) = $3 AND NOT EXISTS (SELECT 1 FROM spanfold_marks WHERE chunk = $4)
{{end}}

{{define "delete_traces"}}
{{range .Layouts}}
INSERT INTO spanfold_archive_{{.Table}} AS a ({{template "fields" .}}, dimensions, archived_at)
SELECT g.*, {{template "dimensions_key" .}}, {{.ArchivedAt $.Now}} FROM (
{{- if $.IsChunk}}
    SELECT {{template "fields" .}} FROM spanfold_chunks_{{.Table}} WHERE chunk = {{$.Chunk}}
{{- else}}
    SELECT {{template "of_rows" .}} FROM spanfold_rows_{{.Table}} r
    WHERE r.spanfold_trace {{template "in_batch" $}} {{template "group_by" .}}
{{- end}}
) g WHERE TRUE
ON CONFLICT (bucket, dimensions) DO UPDATE SET
{{- range $i, $_ := .Totals}}{{if $i}},{{end}} {{.Field}} = coalesce(
{{- if eq .Merge "sum"}}a.{{.Field}} + excluded.{{.Field}}
{{- else}}CASE WHEN a.{{.Field}} {{if eq .Merge "min"}}<{{else}}>{{end}} excluded.{{.Field}} THEN a.{{.Field}} END
{{- end}}, excluded.{{.Field}}, a.{{.Field}}){{end}};
{{end}}
{{range .Tables}}DELETE FROM spanfold_rows_{{.}} WHERE spanfold_trace {{template "in_batch" $}};{{end}}
DELETE FROM spanfold_recorded WHERE trace {{template "in_batch" .}};
{{- if .HasLarge}}
INSERT INTO spanfold_deleted_traces SELECT id FROM spanfold_traces WHERE id {{template "in_batch" .}} AND span_count > {{.MaxSpans}};
DELETE FROM spanfold_spans WHERE trace IN (SELECT id FROM spanfold_traces WHERE id {{template "in_batch" .}} AND span_count <= {{.MaxSpans}});
{{- else}}
DELETE FROM spanfold_spans WHERE trace {{template "in_batch" .}};
{{- end}}
DELETE FROM spanfold_traces WHERE id {{template "in_batch" .}};
{{end}}

{{define "select_deleted_trace"}}SELECT id FROM spanfold_deleted_traces LIMIT 1{{end}}

{{define "delete_left_spans"}}
DELETE FROM spanfold_spans WHERE {{template "row_among"}}
    SELECT {{template "row_id"}} FROM spanfold_spans WHERE trace = {{.Key}} ORDER BY span_id LIMIT {{.MaxSpans}}
{{template "end_among"}};
DELETE FROM spanfold_deleted_traces WHERE id = {{.Key}} AND NOT EXISTS (SELECT 1 FROM spanfold_spans WHERE trace = {{.Key}});
{{end}}

{{define "delete_oldest"}}
DELETE FROM {{.Name}} WHERE {{template "row_among"}}
    SELECT {{template "row_id"}} FROM {{.Name}} WHERE {{.Time}} < $1 ORDER BY {{.Time}} LIMIT $2 {{template "unless_busy"}}
{{template "end_among"}} RETURNING 1
{{end}}
