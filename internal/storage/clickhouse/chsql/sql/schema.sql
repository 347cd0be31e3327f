{{/* The servers of a cluster, each shard's in the order of its configuration. */}}
{{define "select_nodes"}}
SELECT shard_num AS shard, host_name AS host, port FROM system.clusters WHERE cluster = {{text .Cluster}} ORDER BY shard_num, replica_num
{{end}}

{{define "select_database"}}SELECT name FROM system.databases WHERE name = {{text .Database}}{{end}}
{{define "create_database"}}CREATE DATABASE IF NOT EXISTS {{db}}{{end}}
{{define "select_tables"}}SELECT name, comment FROM system.tables WHERE database = {{text .Database}}{{end}}
{{define "sync_replica"}}SYSTEM SYNC REPLICA {{db}}.{{.Table}} LIGHTWEIGHT{{end}}

{{/* Each server has a list of its own, also where the other tables are replicated. */}}
{{define "create_migrations"}}
CREATE TABLE IF NOT EXISTS {{db}}.spanfold_migrations (version Int64, applied_at DateTime DEFAULT now()) ENGINE = MergeTree ORDER BY version
{{end}}
{{define "select_version"}}SELECT max(version) FROM {{db}}.spanfold_migrations{{end}}
{{define "insert_version"}}INSERT INTO {{db}}.spanfold_migrations (version) SELECT {{.Version}}{{end}}

{{define "select_catalog"}}
SELECT * EXCEPT defined_at FROM {{db}}.spanfold_columns FINAL ORDER BY table_name, ordinal, column_key
{{end}}

{{/* The rows of a storage.Table. bucket counts periods of 10 minutes since 1970. A deleted row is a tombstone.
     The columns of the definition are added by add_columns. */}}
{{define "create_rows"}}
CREATE TABLE IF NOT EXISTS {{db}}.{{rows .Table}} (
    bucket     UInt32 CODEC(ZSTD(1)),
    start_time DateTime64(6, 'UTC') CODEC(Delta, ZSTD(1)),
    trace_id   FixedString(16) CODEC(ZSTD(1)),
    request_id FixedString(8) CODEC(ZSTD(1)),
    {{- if .Table.Detail}}
    span_id    FixedString(8) CODEC(ZSTD(1)),
    occurrence Int64 CODEC(ZSTD(1)),
    {{- end}}
    period     UInt32 CODEC(ZSTD(1)),
    version    UInt64 CODEC(ZSTD(1)),
    deleted    Bool,
    {{- if .BuiltIn}}
    {{/* The request's spans are its root, those of its calls and other_spans. They start from first_minute to last_minute. */}}
    other_spans     Array(FixedString(8)) CODEC(ZSTD(1)),
    first_minute    UInt32 CODEC(ZSTD(1)),
    last_minute     UInt32 CODEC(ZSTD(1)),
    own_time        Int64 CODEC(ZSTD(1)),
    call_span       Array(FixedString(8)) CODEC(ZSTD(1)),
    call_type       Array(UInt8) CODEC(ZSTD(1)),
    call_callee     Array(LowCardinality(String)) CODEC(ZSTD(1)),
    call_to_service Array(Bool) CODEC(ZSTD(1)),
    call_statement  Array(LowCardinality(String)) CODEC(ZSTD(1)),
    call_count      Array(Int64) CODEC(ZSTD(1)),
    call_total      Array(Int64) CODEC(ZSTD(1)),
    call_failed     Array(Bool) CODEC(ZSTD(1)),
    {{- end}}
    INDEX by_trace lower(hex(trace_id)) TYPE bloom_filter(0.001) GRANULARITY 1
) ENGINE = {{engine "ReplacingMergeTree" (rows .Table) "version"}}
PARTITION BY period ORDER BY (bucket, start_time, {{template "row_key" .Table}})
SETTINGS {{template "few_merges" 6}}
{{end}}

{{define "row_key"}}trace_id, request_id{{if .Detail}}, span_id, occurrence{{end}}{{end}}

{{/* The type of a storage.Column that is not a part of the key. */}}
{{define "column_type"}}
{{- if and .Standard (eq .Storage "text")}}LowCardinality(Nullable(String)){{else}}Nullable({{template "value_type" .}}){{end}}
{{- end}}

{{define "value_type"}}
{{- if eq .Storage "text"}}String
{{- else if eq .Storage "real"}}Float64
{{- else if eq .Storage "boolean"}}Bool
{{- else if eq .Storage "time"}}DateTime64(6, 'UTC')
{{- else}}Int64{{end}}
{{- end}}

{{define "add_columns"}}
ALTER TABLE {{db}}.{{rows .Table}}
{{- range $i, $column := .Columns}}{{if $i}},{{end}}
    ADD COLUMN IF NOT EXISTS {{column .}} {{template "column_type" .}} CODEC(ZSTD(1))
{{- end}}
{{end}}

{{/* Indexes for sorts and filters by .Measures, and for the spans that lie outside a range. */}}
{{define "add_indexes"}}
ALTER TABLE {{db}}.{{rows .Table}}
{{- range $i, $column := .Measures}}{{if $i}},{{end}}
    ADD INDEX IF NOT EXISTS by_{{column .}} {{column .}} TYPE minmax GRANULARITY 1
{{- end}}
{{- if .BuiltIn}},
    ADD INDEX IF NOT EXISTS by_minutes (first_minute, last_minute) TYPE minmax GRANULARITY 1
{{- end}}
{{end}}

{{/* One row has all groups of a bucket and a period, as arrays, so that a new computation replaces it at once. */}}
{{define "create_summary"}}
CREATE TABLE IF NOT EXISTS {{db}}.{{.Name}} (
    bucket      UInt32,
    period      UInt32,
    computed_at DateTime64(6, 'UTC'),
    overflowed  Bool
) ENGINE = {{engine "ReplacingMergeTree" .Name "computed_at"}}
PARTITION BY {{if .OfCalls}}period{{else}}toYYYYMM(toDateTime(period, 'UTC')){{end}} ORDER BY (bucket, period)
SETTINGS index_granularity = 64
{{end}}

{{define "add_summary_columns"}}
ALTER TABLE {{db}}.{{.Name}}
{{- range $i, $field := .Fields}}{{if $i}},{{end}}
    ADD COLUMN IF NOT EXISTS {{.Name}} Array({{template "field_type" .}}) CODEC(ZSTD(1))
{{- end}}
{{end}}

{{define "mark_all_buckets"}}
INSERT INTO {{db}}.spanfold_marks (table_id, bucket) SELECT DISTINCT table_id, bucket FROM {{db}}.spanfold_marks WHERE table_id = {{.Table.ID}}
{{end}}

{{/* The comment tells Spanfold's views from a user's, and whether one is up to date. */}}
{{define "create_view"}}CREATE OR REPLACE VIEW {{db}}.{{quote .Name}} AS ({{.Select}}) COMMENT {{text .Comment}}{{end}}
