{{/* PostgreSQL's part of ../portable/maintenance.sql. */}}

{{define "time_type"}}timestamptz{{end}}
{{define "type"}}{{if .IsSum}}numeric{{else if eq .Storage "real"}}double precision{{else if eq .Storage "integer"}}bigint{{else}}{{.Storage}}{{end}}{{end}}
{{define "bucket"}}date_bin('10 minutes', r.start_time, timestamptz '1970-01-01 00:00:00+00'){{end}}

{{/* Sums are numeric, since a double that overflows is an error. */}}
{{define "sum_of_rows"}}sum(r.{{quote .Column}}{{if eq .Storage "real"}}::numeric{{end}}){{end}}
{{define "sum_of_parts"}}{{if eq .Storage "real"}}CASE WHEN abs(sum(p.{{.Field}})) > 1.797693134862315e308
    THEN sign(sum(p.{{.Field}}))::float8 * 'Infinity'::float8 ELSE sum(p.{{.Field}})::float8 END
{{- else}}sum(p.{{.Field}}){{end}}{{end}}

{{define "bucket_index"}}bucket{{end}}

{{/* OFFSET 0 keeps the planner to one range scan for each marked chunk. */}}
{{define "live"}}
    SELECT {{template "of_rows" .}} FROM unnest(ARRAY(SELECT DISTINCT chunk FROM spanfold_marks)) m (chunk), LATERAL (
        SELECT start_time{{range .Sources}}, {{quote .}}{{end}} FROM spanfold_rows_{{.Table}}
        WHERE spanfold_trace >= m.chunk * {{chunkSize}} AND spanfold_trace < (m.chunk + 1) * {{chunkSize}} OFFSET 0
    ) r {{template "group_by" .}}
{{end}}

{{define "statistics"}}
SELECT {{template "of_parts" .}} FROM (
    SELECT {{template "fields" .}} FROM spanfold_archive_{{.Table}}
    UNION ALL
    SELECT {{template "fields" .}} FROM spanfold_chunks_{{.Table}} WHERE {{template "is_clean"}}
    UNION ALL
    {{template "live" .}}
) p {{template "group_by" .}}
{{- end}}

{{define "create_archive"}}
CREATE TABLE spanfold_archive_{{.Table}} (
    bucket timestamptz NOT NULL, dimensions bytea NOT NULL, archived_at bigint NOT NULL, PRIMARY KEY (bucket, dimensions)
);
CREATE INDEX spanfold_archive_{{.Table}}_age ON spanfold_archive_{{.Table}} (archived_at);
{{end}}

{{/* A hash, since an index takes no long text. It differs from schema 6's, so that no group is added to
     one from before there were summaries. */}}
{{define "dimensions_key"}}sha256(convert_to(ROW(2{{range .Dimensions}}, {{.ID}}, g.{{.Field}}{{end}})::text, 'UTF8')){{end}}

{{/* One collector at a time does maintenance, and no writer waits for it. */}}
{{define "try_lock"}}SELECT pg_try_advisory_xact_lock(x'53704655'::int, hashtext(current_schema()))::integer{{end}}
{{define "unless_busy"}}FOR UPDATE SKIP LOCKED{{end}}

{{/* Never the chunk's range: another writer may add a trace to it meanwhile. */}}
{{define "in_batch"}}{{among .Keys}}{{end}}

{{define "row_id"}}ctid{{end}}
{{/* An array, so that the rows are fetched by their addresses and never by a join. */}}
{{define "row_among"}}ctid = ANY (ARRAY({{end}}
{{define "end_among"}})){{end}}

{{/* The number in those bytes of a call's record. */}}
{{define "decimal"}}encode(substr(r.call, {{.}}), 'hex')::bigint{{end}}

{{define "live_calls"}}
    SELECT r.start_time, r.service_name, r.environment, r.request_name, r.weight, substr(r.spanfold_calls, at, 27) AS call
    FROM unnest(ARRAY(SELECT DISTINCT chunk FROM spanfold_marks)) m (chunk), LATERAL (
        SELECT start_time, service_name, environment, request_name, weight, spanfold_calls FROM spanfold_rows_{{.Table}}
        WHERE spanfold_trace >= m.chunk * {{chunkSize}} AND spanfold_trace < (m.chunk + 1) * {{chunkSize}} OFFSET 0
    ) r, generate_series(9, length(r.spanfold_calls), 27) at
{{end}}

{{/* A table or view that a user has given this name stays. */}}
{{define "create_calls_view"}}
DO $$ BEGIN
    CREATE VIEW calls_statistics AS {{template "calls_statistics" .}};
EXCEPTION WHEN duplicate_table THEN NULL;
END $$
{{end}}

{{/* Each commit adds a mark of its own. */}}
{{define "last_change"}}marked_at{{end}}
