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

{{define "part"}}p.bucket AS bucket{{range .Dimensions}}, p.{{.Field}} AS {{quote .Column}}{{end}}
{{- range .Totals}}{{if .Name}}, {{if eq .Kind "low"}}p.high{{.ID}} * 4294967296 + {{end}}p.{{.Field}} AS {{quote .Name}}{{end}}{{end}}
{{- end}}

{{define "is_clean"}}chunk NOT IN (SELECT DISTINCT chunk FROM spanfold_marks){{end}}

{{/* Statistics. */}}

{{define "select_layouts"}}SELECT layout FROM spanfold_layouts ORDER BY table_id{{end}}

{{define "select_flags"}}
SELECT id, name, storage, dimension, measure, measure_count, measure_min, measure_max
FROM spanfold_columns WHERE table_id = $1 AND defined ORDER BY id
{{end}}

{{define "drop_view"}}DROP VIEW IF EXISTS {{quote .View}}{{end}}

{{define "widen_archive"}}
{{range .Added}}ALTER TABLE spanfold_archive_{{$.Table}} ADD COLUMN {{.Field}} {{template "type" .}};{{end}}
{{end}}

{{define "chunk_columns"}}
    chunk BIGINT NOT NULL, bucket {{template "time_type"}} NOT NULL
    {{- range .Fields}}, {{.Field}} {{template "type" .}}{{end}}
{{end}}

{{define "create_statistics"}}
DROP VIEW IF EXISTS spanfold_parts_{{.Table}};
DROP VIEW IF EXISTS spanfold_hourly_{{.Table}};
DROP TABLE IF EXISTS spanfold_hours_{{.Table}};
DROP TABLE IF EXISTS spanfold_chunks_{{.Table}};
CREATE TABLE spanfold_chunks_{{.Table}} ({{template "chunk_columns" .}});
CREATE INDEX spanfold_chunks_{{.Table}}_chunk ON spanfold_chunks_{{.Table}} (chunk);
CREATE INDEX spanfold_chunks_{{.Table}}_bucket ON spanfold_chunks_{{.Table}} ({{template "bucket_index" .}});

INSERT INTO spanfold_marks (chunk, marked_at)
SELECT DISTINCT spanfold_trace / {{chunkSize}}, 0 FROM spanfold_rows_{{.Table}} WHERE TRUE ON CONFLICT DO NOTHING;

CREATE VIEW {{quote .View}} AS
{{template "statistics" .}};

CREATE TABLE spanfold_hours_{{.Table}} ({{template "chunk_columns" .}});
CREATE INDEX spanfold_hours_{{.Table}}_chunk ON spanfold_hours_{{.Table}} (chunk);
CREATE INDEX spanfold_hours_{{.Table}}_bucket ON spanfold_hours_{{.Table}} (bucket);

{{/* The same columns, with several rows for a group. A reader that sums them anyway pays only for the columns that it names. */}}
CREATE VIEW spanfold_parts_{{.Table}} AS
SELECT {{template "part" .}} FROM spanfold_archive_{{.Table}} p
UNION ALL
SELECT {{template "part" .}} FROM spanfold_chunks_{{.Table}} p WHERE {{template "is_clean"}}
UNION ALL
SELECT {{template "part" .}} FROM ({{template "live" .}}) p;

{{/* Fewer rows still, for a reader of whole hours. */}}
CREATE VIEW spanfold_hourly_{{.Table}} AS
SELECT {{template "part" .}} FROM spanfold_archive_{{.Table}} p
UNION ALL
SELECT {{template "part" .}} FROM spanfold_hours_{{.Table}} p WHERE {{template "is_clean"}}
UNION ALL
SELECT {{template "part" .}} FROM ({{template "live" .}}) p;
{{end}}

{{/* A mark from the future was made before the clock was set back. */}}
{{define "select_due_chunk"}}
SELECT chunk FROM spanfold_marks
WHERE marked_at NOT BETWEEN $1 AND $3
   OR marked_at <= $2 AND chunk < (SELECT max(id) FROM spanfold_traces) / {{chunkSize}}
ORDER BY marked_at LIMIT 1
{{end}}

{{/* The marks go first: the rows of a writer whose mark is deleted are then sure to be seen. */}}
{{define "refresh"}}
DELETE FROM spanfold_marks WHERE chunk = {{.Chunk}};
{{range .Layouts}}
DELETE FROM spanfold_chunks_{{.Table}} WHERE chunk = {{$.Chunk}};
INSERT INTO spanfold_chunks_{{.Table}} ({{template "fields" .}}, chunk)
SELECT {{template "of_rows" .}}, {{$.Chunk}} FROM spanfold_rows_{{.Table}} r
WHERE r.spanfold_trace >= {{$.First}} AND r.spanfold_trace < {{$.First}} + {{chunkSize}} {{template "group_by" .}};
DELETE FROM spanfold_hours_{{.Table}} WHERE chunk = {{$.Chunk}};
INSERT INTO spanfold_hours_{{.Table}} ({{template "fields" .}}, chunk)
SELECT {{template "hour"}}{{range .Dimensions}}, {{.Field}}{{end}}{{range .Totals}}, {{.Merge}}({{.Field}}){{end}}, chunk
FROM spanfold_chunks_{{.Table}} WHERE chunk = {{$.Chunk}} {{template "group_by" .}}, chunk;
{{end}}
{{end}}

{{/* Retention. */}}

{{define "select_tables"}}SELECT id FROM spanfold_tables ORDER BY id{{end}}

{{define "select_oldest"}}SELECT {{.Time}} FROM {{.Name}} ORDER BY {{.Time}} LIMIT 1 OFFSET $1{{end}}

{{define "expired_traces"}}
FROM spanfold_traces WHERE created_at < $1 AND (arrived_at < $1 OR created_at < $2) ORDER BY created_at
{{end}}
{{define "select_expired_trace"}}SELECT id {{template "expired_traces"}} LIMIT 1{{end}}
{{define "lock_expired_traces"}}SELECT id, span_count {{template "expired_traces"}} LIMIT $3 {{template "unless_busy"}}{{end}}

{{define "delete_traces"}}
{{range .Layouts}}
INSERT INTO spanfold_archive_{{.Table}} AS a ({{template "fields" .}}, dimensions, archived_at)
SELECT g.*, {{template "dimensions_key" .}}, {{$.Now}} FROM (
    SELECT {{template "of_rows" .}} FROM spanfold_rows_{{.Table}} r
    WHERE r.spanfold_trace IN ({{keys $.Keys}}) {{template "group_by" .}}
) g WHERE TRUE
ON CONFLICT (bucket, dimensions) DO UPDATE SET
{{- range $i, $_ := .Totals}}{{if $i}},{{end}} {{.Field}} = coalesce(
{{- if eq .Merge "sum"}}a.{{.Field}} + excluded.{{.Field}}
{{- else}}CASE WHEN a.{{.Field}} {{if eq .Merge "min"}}<{{else}}>{{end}} excluded.{{.Field}} THEN a.{{.Field}} END
{{- end}}, excluded.{{.Field}}, a.{{.Field}}){{end}};
{{end}}
{{range .Tables}}DELETE FROM spanfold_rows_{{.}} WHERE spanfold_trace IN ({{keys $.Keys}});{{end}}
DELETE FROM spanfold_recorded WHERE trace IN ({{keys .Keys}});
INSERT INTO spanfold_deleted_traces SELECT id FROM spanfold_traces WHERE id IN ({{keys .Keys}}) AND span_count > {{.MaxSpans}};
DELETE FROM spanfold_spans WHERE trace IN (SELECT id FROM spanfold_traces WHERE id IN ({{keys .Keys}}) AND span_count <= {{.MaxSpans}});
DELETE FROM spanfold_traces WHERE id IN ({{keys .Keys}});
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
