{{/* The public views. Columns are named with their table, since an alias would otherwise hide a column of its name. */}}

{{define "optional_id"}}if(empty({{.}}), NULL, lower(hex({{.}}))){{end}}
{{define "optional_text"}}nullIf(CAST({{.}} AS String), ''){{end}}

{{/* The three parts have no key in common, so their members are simply joined. */}}
{{define "all_attributes"}}
concat('{', arrayStringConcat(arrayMap(part -> substring(part, 2, -1), arrayFilter(part -> length(part) > 2, [r.own, r.common, r.stack])), ','), '}')
{{- end}}

{{define "origin_of_view"}}
{{template "optional_text" "r.scope_name"}} AS scope_name, {{template "optional_text" "r.scope_version"}} AS scope_version,
r.scope_attributes AS scope_attributes, r.resource AS resource_attributes
{{- end}}

{{define "view_spans"}}
SELECT lower(hex(r.trace_id)) AS trace_id, lower(hex(r.span_id)) AS span_id, {{template "optional_id" "r.parent_id"}} AS parent_span_id,
       nullIf(r.service, '') AS service_name, r.name AS name,
       transform(r.kind, [1, 2, 3, 4, 5], ['internal', 'server', 'client', 'producer', 'consumer'], 'unspecified') AS kind,
       r.start_time AS start_time, greatest(r.duration, 0) AS duration_ns,
       transform(r.status, [1, 2], ['ok', 'error'], 'unset') AS status,
       {{template "all_attributes"}} AS attributes, nullIf(r.status_message, '') AS status_message,
       if(empty(r.events), '[]', r.events) AS events, if(empty(r.links), '[]', r.links) AS links,
       nullIf(r.trace_state, '') AS trace_state, r.flags AS flags, toUnixTimestamp64Nano(r.start_time) AS start_time_ns,
       {{template "origin_of_view"}}
FROM {{db}}.spanfold_spans AS r FINAL WHERE NOT r.deleted
{{end}}

{{define "view_logs"}}
SELECT r.time AS time, {{template "optional_id" "r.trace_id"}} AS trace_id, {{template "optional_id" "r.span_id"}} AS span_id,
       nullIf(r.service, '') AS service_name, nullIf(r.severity, '') AS severity, if(r.has_body, r.body, NULL) AS body,
       {{template "all_attributes"}} AS attributes, nullIf(r.event_name, '') AS event_name,
       r.severity_number AS severity_number, nullIf(r.severity_text, '') AS severity_text, r.flags AS flags,
       nullIf(r.time_ns, 0) AS time_ns, nullIf(r.observed_ns, 0) AS observed_time_ns,
       {{template "origin_of_view"}}
FROM {{db}}.spanfold_logs AS r FINAL WHERE NOT r.deleted
{{end}}

{{define "view_metrics"}}
SELECT r.time AS time, nullIf(r.service, '') AS service_name, r.name AS name,
       coalesce(r.double_value, toFloat64(r.int_value)) AS value, r.attributes AS attributes, r.type AS type,
       nullIf(r.unit, '') AS unit, r.count AS count, nullIf(r.data, '') AS data, nullIf(r.temporality, '') AS temporality,
       r.monotonic AS monotonic, nullIf(r.description, '') AS description, nullIf(r.metadata, '') AS metadata,
       toUnixTimestamp64Nano(r.time) AS time_ns, nullIf(r.start_ns, 0) AS start_time_ns,
       {{template "origin_of_view"}}, r.int_value AS int_value
FROM {{db}}.spanfold_points AS r FINAL WHERE NOT r.deleted
{{end}}

{{define "view_errors"}}
SELECT r.time AS time, nullIf(r.service, '') AS service_name, leftPad(lower(hex(r.group_id)), 16, '0') AS group_id,
       nullIf(r.type, '') AS type, r.message AS message, {{template "optional_id" "r.trace_id"}} AS trace_id,
       {{template "optional_id" "r.request_id"}} AS request_id, {{template "optional_id" "r.span_id"}} AS span_id
FROM {{db}}.spanfold_errors AS r FINAL WHERE NOT r.deleted
{{end}}

{{define "view_spanfold_rejected"}}
SELECT r.id AS id, toDateTime(intDiv(r.id, 1000000), 'UTC') AS time, r.signal AS signal, nullIf(r.service, '') AS service_name,
       nullIf(r.name, '') AS name, nullIf(r.trace_id, '') AS trace_id, r.cause AS cause, r.otlp AS otlp
FROM {{db}}.spanfold_rejected_records AS r FINAL WHERE r.deleted = 0
{{end}}

{{define "view_spanfold_catalog"}}
SELECT r.pool AS pool, r.table_name AS table_name, r.detail AS detail, r.name AS column_name, r.position AS position,
       r.type AS type, r.storage AS storage, nullIf(r.unit_ns, 0) AS unit_ns, nullIf(r.length, 0) AS length,
       nullIf(r.take, '') AS take, r.standard AS standard, r.dimension AS dimension, r.measure AS measure,
       r.measure_count AS measure_count, r.measure_min AS measure_min, r.measure_max AS measure_max,
       nullIf(r.format, '') AS format, nullIf(r.shown_as, '') AS shown_as, nullIf(r.parent, '') AS parent,
       nullIf(r.categories, '') AS categories, r.anonymized AS anonymized, r.defined AS defined,
       r.measure_percentiles AS measure_percentiles
FROM {{db}}.spanfold_columns AS r FINAL
{{end}}

{{/* The value that users see of a storage.Column, in a table r. */}}
{{define "value"}}{{if isID .}}lower(hex(r.{{column .}})){{else}}r.{{column .}}{{end}}{{end}}

{{define "view_rows"}}
SELECT {{range $i, $column := .Columns}}{{if $i}}, {{end}}{{template "value" .}} AS {{quote .Name}}{{end}}
FROM {{db}}.{{rows .Table}} AS r FINAL WHERE NOT r.deleted
{{end}}

{{define "view_of_shards"}}SELECT * FROM {{allShards}}{{.Select}}{{endShards}}{{end}}

{{define "view_statistics"}}
SELECT toDateTime64(r.bucket * 600, 6, 'UTC') AS bucket,
       {{range .Dimensions}}r.{{column .}} AS {{quote .Name}}, {{end}}
       sum(r.stored) AS count, sum(r.weighted) AS weighted_count
       {{- range .Totals}}, {{.Merge}}(r.{{.Name}}) AS {{quote .PublicName}}{{end}}
FROM {{allShards}}{{template "groups" .Groups}}{{endShards}} AS r
GROUP BY r.bucket{{range .Dimensions}}, r.{{column .}}{{end}}
{{end}}

{{define "view_calls_statistics"}}
SELECT toDateTime64(r.bucket * 600, 6, 'UTC') AS bucket, r.c_service_name AS service_name, r.c_environment AS environment,
       r.c_request_name AS request_name, transform(r.type, [1, 2, 4, 8], ['database', 'http', 'queue', 'rpc'], '') AS type,
       nullIf(r.callee, '') AS callee, nullIf(r.statement, '') AS statement,
       sum(r.calls) AS count, sum(r.weighted_calls) AS weighted_count, sum(r.failed_calls) AS failed,
       sum(r.call_ms) AS duration_ms_sum, max(r.slowest.1) AS duration_ms_max
FROM {{allShards}}{{template "groups" .Groups}}{{endShards}} AS r
GROUP BY r.bucket, r.c_service_name, r.c_environment, r.c_request_name, r.type, r.callee, r.statement
{{end}}
