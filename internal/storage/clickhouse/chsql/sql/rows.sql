{{/* All columns of .Table. Text gets one character over .TextLimit, which tells the reader that it was cut. */}}
{{define "all_columns"}}
{{- range $i, $column := .Table.Columns}}{{if $i}}, {{end}}
  {{- if and (eq .Storage "text") (not (isID .))}}substringUTF8({{template "value" .}}, 1, {{$.TextLimit}} + 1)
  {{- else}}{{template "value" .}}{{end}} AS v{{$i}}
{{- end}}
{{- end}}

{{define "row_order"}}
ORDER BY
{{- if .SortedByTime}} r.bucket{{if .Descending}} DESC{{end}}, r.start_time{{if .Descending}} DESC{{end}}
{{- else}} r.{{column .Sort}}{{if .Descending}} DESC{{end}} NULLS LAST, r.start_time DESC
{{- end}}, {{template "row_key" .Table}}
{{- end}}

{{define "version_hash"}}sipHash64({{template "row_key" .}}, version){{end}}

{{define "select_candidates"}}
SELECT r.bucket AS bucket, r.start_time AS start_time, {{template "version_hash" .Search.Table}} AS hash
FROM {{allShards}}
    SELECT * FROM {{db}}.{{rows .Search.Table}} AS r WHERE {{template "is_selected" .Selection}} {{template "row_order" .Search}} LIMIT {{.Limit}}
{{endShards}} AS r
{{template "row_order" .Search}} LIMIT {{.Limit}}
{{end}}

{{/* The rows of one shard that a rowSource of package read has, as r. */}}
{{define "row_source"}}
{{- if .Candidates -}}
{{db}}.{{rows .Selection.Table}} AS r FINAL
PREWHERE (r.bucket, r.start_time) IN ({{range $i, $c := .Candidates}}{{if $i}}, {{end}}({{.Bucket}}, {{micros .Start}}){{end}})
WHERE {{template "version_hash" .Selection.Table}} IN ({{range $i, $c := .Candidates}}{{if $i}}, {{end}}{{.Hash}}{{end}})
{{- else}}{{template "selected" .Selection}}{{end}}
{{- end}}

{{/* Each shard first finds the keys of its rows, so that it reads the other columns only for those. */}}
{{define "select_rows"}}
SELECT {{template "all_columns" .Search}}
FROM {{allShards}}
    SELECT * FROM {{db}}.{{rows .Search.Table}} FINAL PREWHERE (bucket, start_time, {{template "row_key" .Search.Table}}) IN (
        SELECT r.bucket, r.start_time, {{template "row_key" .Search.Table}} FROM {{template "row_source" .Source}}
        {{template "row_order" .Search}} LIMIT {{.End}})
    WHERE NOT deleted
{{endShards}} AS r
{{template "row_order" .Search}} LIMIT {{.Limit}} OFFSET {{.Offset}}
{{end}}

{{define "select_bound"}}
SELECT r.{{.Extreme.Name}} AS bound
FROM {{allShards}}{{template "summarized_start" .Groups}} AND period > {{template "horizon"}}{{template "summarized_end" .Groups}}{{endShards}} AS r
WHERE bound IS NOT NULL{{template "conditions" .Search.Conditions}}
ORDER BY bound{{if .Search.Descending}} DESC{{end}} LIMIT 1 OFFSET {{.Offset}}
{{end}}

{{define "select_trace_rows"}}
SELECT {{template "all_columns" .}}
FROM {{allShards}}SELECT * FROM {{db}}.{{rows .Table}} FINAL WHERE {{template "of_trace" .Trace}}{{endShards}} AS r
ORDER BY r.start_time, {{template "row_key" .Table}} LIMIT {{.Limit}}
{{end}}

{{define "select_sample"}}
SELECT r.start_time AS start, r.trace_id AS trace, r.request_id AS request, ifNull(r.c_service_name, '') AS service,
       ifNull(r.c_request_name, '') AS name, ifNull(r.c_duration_ms, 0) AS duration_ms, ifNull(r.c_weight, 0) AS weight,
       ifNull(r.c_failed, false) AS failed
FROM {{allShards}}SELECT * FROM {{template "selected" .Selection}}{{endShards}} AS r
ORDER BY sipHash64(r.trace_id, r.request_id) LIMIT {{.Limit}}
{{end}}

{{define "count_selected"}}SELECT toInt64(count()) FROM {{allShards}}SELECT 1 FROM {{template "selected" .}}{{endShards}}{{end}}

{{define "sampled_rows"}}
r FINAL PREWHERE reinterpretAsInt64(request_id) IN {{numbers .Requests}} WHERE bucket IN {{numbers .Buckets}} AND NOT deleted
{{- end}}

{{define "select_sampled_rows"}}
SELECT r.start_time, r.trace_id, r.request_id, {{template "all_columns" .}}
FROM {{allShards}}SELECT * FROM {{db}}.{{rows .Table}} AS {{template "sampled_rows" .}}{{endShards}} AS r
{{end}}

{{define "select_sampled_calls"}}
SELECT * FROM {{allShards}}
    SELECT start_time, trace_id, request_id, own_time, call_span, call_type, call_callee, call_to_service, call_statement,
           call_count, call_total, call_failed
    FROM {{db}}.spanfold_rows_requests AS {{template "sampled_rows" .}}
{{endShards}}
{{end}}

{{define "select_sampled_roots"}}
SELECT * FROM {{allShards}}
    SELECT start_time, trace_id, span_id, own, common, resource FROM {{db}}.spanfold_spans
    PREWHERE reinterpretAsInt64(span_id) IN {{numbers .Requests}} WHERE minute IN {{numbers .Minutes}} AND NOT deleted
{{endShards}}
{{end}}
