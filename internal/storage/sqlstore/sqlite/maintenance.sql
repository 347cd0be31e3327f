{{/* SQLite's part of ../portable/maintenance.sql. */}}

{{define "time_type"}}TEXT{{end}}
{{define "type"}}{{if eq .Storage "text"}}TEXT{{else if eq .Storage "real"}}REAL{{else if eq .Storage "boolean"}}BOOLEAN{{else}}INTEGER{{end}}{{end}}
{{define "bucket"}}CAST(substr(r.start_time, 1, 15) || '0:00.000000Z' AS TEXT){{end}}

{{/* sum() fails when an integer overflows, while + and * turn to real numbers. So the two halves
     of an integer are summed apart. */}}
{{define "sum_of_rows"}}sum(r.{{quote .Column}}{{if eq .Kind "high"}} >> 32{{else if eq .Kind "low"}} & 4294967295{{end}}){{end}}
{{define "sum_of_parts"}}{{if eq .Kind "low"}}(sum(p.high{{.ID}}) + (sum(p.{{.Field}}) >> 32)) * 4294967296 + (sum(p.{{.Field}}) & 4294967295)
{{- else}}sum(p.{{.Field}}){{end}}{{end}}

{{define "bucket_index"}}bucket{{range .Dimensions}}, {{.Field}}{{end}}{{end}}

{{/* CROSS JOIN fixes the order of the loops. Without INDEXED BY, a filter on a dimension has SQLite index all rows for it. */}}
{{define "live"}}
    SELECT {{template "of_rows" .}} FROM spanfold_marks m CROSS JOIN spanfold_rows_{{.Table}} r INDEXED BY spanfold_rows_{{.Table}}_key
    ON r.spanfold_trace >= m.chunk * {{chunkSize}} AND r.spanfold_trace < (m.chunk + 1) * {{chunkSize}}
    {{template "group_by" .}}
{{end}}

{{/* SQLite takes a filter on bucket to an index only where a GROUP BY reads a single table. So the parts
     are put together only for the few buckets that several have. */}}
{{define "statistics"}}
{{- $archive := print "spanfold_archive_" .Table}}{{$chunks := print "spanfold_chunks_" .Table -}}
WITH RECURSIVE live AS ({{template "live" .}}), early (bucket) AS (
    SELECT min(bucket) FROM {{$chunks}}
    UNION ALL
    SELECT (SELECT min(bucket) FROM {{$chunks}} WHERE bucket > early.bucket) FROM early
    WHERE early.bucket < (SELECT max(bucket) FROM {{$archive}})
), mixed AS (
    SELECT bucket FROM live
    UNION
    SELECT bucket FROM early WHERE EXISTS (SELECT 1 FROM {{$archive}} a WHERE a.bucket = early.bucket)
)
SELECT {{template "of_parts" .}} FROM {{$archive}} p WHERE p.bucket NOT IN mixed {{template "group_by" .}}
UNION ALL
SELECT {{template "of_parts" .}} FROM {{$chunks}} p
WHERE p.bucket NOT IN mixed AND {{template "is_clean"}} {{template "group_by" .}}
UNION ALL
SELECT {{template "of_parts" .}} FROM (
    SELECT {{template "fields" .}} FROM {{$archive}} WHERE bucket IN mixed
    UNION ALL
    SELECT {{template "fields" .}} FROM {{$chunks}} WHERE bucket IN mixed AND {{template "is_clean"}}
    UNION ALL
    SELECT {{template "fields" .}} FROM live
) p {{template "group_by" .}}
{{- end}}

{{define "create_archive"}}
CREATE TABLE spanfold_archive_{{.Table}} (
    bucket TEXT NOT NULL, dimensions TEXT NOT NULL, archived_at INTEGER NOT NULL, UNIQUE (bucket, dimensions)
);
CREATE INDEX spanfold_archive_{{.Table}}_age ON spanfold_archive_{{.Table}} (archived_at);
{{end}}

{{/* It differs from schema 6's, so that no group is added to one from before there were summaries. */}}
{{define "dimensions_key"}}'2'{{range .Dimensions}} || (' {{.ID}}=' || quote(g.{{.Field}})){{end}}{{end}}

{{/* The write lock is the only one. */}}
{{define "try_lock"}}SELECT 1{{end}}
{{define "unless_busy"}}{{end}}

{{/* Keys have gaps, so "among" would list those of a chunk one by one. Deleting by its range is much quicker. */}}
{{define "in_batch"}}
{{- if .IsChunk}}BETWEEN {{.Chunk}} * {{chunkSize}} AND ({{.Chunk}} + 1) * {{chunkSize}} - 1{{else}}{{among .Keys}}{{end}}
{{- end}}

{{define "row_id"}}rowid{{end}}
{{define "row_among"}}rowid IN ({{end}}
{{define "end_among"}}){{end}}

{{define "select_size"}}
SELECT page_count * page_size, freelist_count * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size
{{end}}

{{/* When the last trace of the oldest chunk was created. There is no row unless the lowest and highest keys are at least $1 apart. */}}
{{define "select_oldest_chunk_end"}}
SELECT created_at FROM spanfold_traces
WHERE id < ((SELECT min(id) FROM spanfold_traces) / {{chunkSize}} + 1) * {{chunkSize}}
  AND (SELECT max(id) FROM spanfold_traces) - (SELECT min(id) FROM spanfold_traces) >= $1
ORDER BY id DESC LIMIT 1
{{end}}

{{define "shrink"}}PRAGMA incremental_vacuum(256){{end}}

{{/* An estimate from the newest rows: the dimensions stand in their columns, the key and its index. */}}
{{define "select_archive_size"}}
SELECT CAST(coalesce(
    ((SELECT max(rowid) FROM spanfold_archive_{{.Table}}) - (SELECT min(rowid) FROM spanfold_archive_{{.Table}}) + 1)
    * (avg(3 * length(dimensions)) + 90 + 4 * {{len .Totals}}), 0) AS INTEGER)
FROM (SELECT dimensions FROM spanfold_archive_{{.Table}} ORDER BY rowid DESC LIMIT 100)
{{end}}

{{define "select_archived_summaries_size"}}
SELECT CAST(coalesce(
    ((SELECT max(rowid) FROM spanfold_archived_summaries) - (SELECT min(rowid) FROM spanfold_archived_summaries) + 1) * (avg(size) + 60), 0) AS INTEGER)
FROM (SELECT length(requests) AS size FROM spanfold_archived_summaries ORDER BY rowid DESC LIMIT 100)
{{end}}

{{/* The number in those bytes of a call's record. */}}
{{define "decimal"}}CAST(hex(substr(r.call, {{.}})) AS INTEGER){{end}}

{{define "live_calls"}}
    WITH RECURSIVE calls (start_time, service_name, environment, request_name, weight, call) AS (
        SELECT r.start_time, r.service_name, r.environment, r.request_name, r.weight, substr(r.spanfold_calls, 9)
        FROM spanfold_marks m CROSS JOIN spanfold_rows_{{.Table}} r INDEXED BY spanfold_rows_{{.Table}}_key
        ON r.spanfold_trace >= m.chunk * {{chunkSize}} AND r.spanfold_trace < (m.chunk + 1) * {{chunkSize}}
        WHERE length(r.spanfold_calls) > 8
        UNION ALL
        SELECT start_time, service_name, environment, request_name, weight, substr(call, 28) FROM calls WHERE length(call) > 27
    )
    SELECT * FROM calls
{{end}}

{{define "create_calls_view"}}CREATE VIEW IF NOT EXISTS calls_statistics AS {{template "calls_statistics" .}}{{end}}

{{define "last_change"}}coalesce(changed_at, marked_at){{end}}
