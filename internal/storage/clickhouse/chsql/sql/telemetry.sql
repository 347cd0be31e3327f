{{/* The records of a pcommon.TraceID, in the form that the index has. */}}
{{define "of_trace"}}lower(hex(trace_id)) = {{text .String}} AND NOT deleted{{end}}

{{define "select_has_trace"}}
SELECT toBool(count()) FROM {{allShards}}
    (SELECT 1 FROM {{db}}.spanfold_spans WHERE {{template "of_trace" .}} LIMIT 1)
    UNION ALL
    (SELECT 1 FROM {{db}}.spanfold_logs WHERE {{template "of_trace" .}} LIMIT 1)
{{endShards}}
{{end}}

{{define "select_trace_outline"}}
SELECT * FROM {{allShards}}
    SELECT minute, span_id, parent_id, start_time FROM {{db}}.spanfold_spans FINAL WHERE {{template "of_trace" .}}
{{endShards}} ORDER BY start_time, span_id LIMIT 1 BY span_id
{{end}}

{{/* The spans with the numbers in .Spans, or all. Those in .First come first, from its end on, and then the earliest. */}}
{{define "select_trace_spans"}}
SELECT * FROM {{allShards}}
    SELECT * FROM {{db}}.spanfold_spans FINAL WHERE minute IN {{numbers .Minutes}} AND trace_id = {{traceID .Trace}} AND NOT deleted
    {{- with .Spans}} AND reinterpretAsInt64(span_id) IN {{numbers .}}{{end}}
{{endShards}}
ORDER BY {{with .First}}indexOf({{numbers .}}, reinterpretAsInt64(span_id)) DESC, {{end}}start_time, span_id LIMIT 1 BY span_id
{{end}}

{{define "select_trace_logs"}}
SELECT * FROM {{allShards}}
    SELECT * FROM {{db}}.spanfold_logs FINAL WHERE {{template "of_trace" .Trace}} AND is_error = {{.Errors}}
{{endShards}} ORDER BY time, id LIMIT {{.Limit}}
{{end}}

{{define "selected_logs"}}
{{db}}.spanfold_logs AS r FINAL WHERE {{template "time_within" .Query.Range}} AND NOT deleted
{{- range .Query.Words}} AND hasToken(lower(if(empty(words), body, words)), {{text .}}){{end}}
{{- with .Severities}} AND severity IN ({{range $i, $name := .}}{{if $i}}, {{end}}{{text .}}{{end}}){{end}}
{{- with .Query.Service}} AND service = {{text .}}{{end}}
{{- with .Query.TraceID}} AND lower(hex(trace_id)) = {{text .}}{{end}}
{{- range .Tests}} AND {{if .IsNegative}}NOT {{end}}({{template "document_passes" (.On "own")}} OR {{template "shared_attributes_pass" .}}){{end}}
{{- end}}

{{/* Each shard first finds the keys of its records, so that it reads the other columns only for those. */}}
{{define "select_logs"}}
SELECT * FROM {{allShards}}
    SELECT id, time, trace_id, span_id, service, severity, substring(body, 1, {{.MaxBody}}) AS body, own, common, stack
    FROM {{db}}.spanfold_logs FINAL
    WHERE (minute, id) IN (SELECT minute, id FROM {{template "selected_logs" .}} ORDER BY time DESC, id DESC LIMIT {{.End}})
{{endShards}} ORDER BY time DESC, id DESC LIMIT {{.Limit}} OFFSET {{.Query.Offset}}
{{end}}

{{define "select_resources"}}
SELECT any(service) AS service_name, any(attributes) AS document, max(used_at) AS last_used FROM {{allShards}}
    SELECT * FROM {{db}}.spanfold_resources WHERE used_at >= {{.UsedSince}}{{with .Service}} AND service = {{text .}}{{end}}
    {{- if .Registrations}} AND service != '' AND position(attributes, '"service.namespace":') > 0 AND position(attributes, '"telemetry.sdk.name":') = 0{{end}}
{{endShards}} GROUP BY id ORDER BY last_used DESC, id LIMIT {{.Limit}}
{{end}}

{{/* The points of .Service that have arrived since the stamp of .Precedence. */}}
{{define "points_of_service"}}
FROM {{db}}.spanfold_points WHERE service = {{text .Service}} AND period >= {{.Second}} AND precedence <= {{.Precedence}} AND NOT deleted
{{- end}}

{{define "select_metrics"}}
SELECT name, unit, type, temporality, is_monotonic, max(description) AS any_description, toInt64(uniqExact(series)) AS series_count
FROM {{allShards}}
    SELECT DISTINCT name, unit, type, temporality, ifNull(monotonic, false) AS is_monotonic, description, series {{template "points_of_service" .}}
{{endShards}} GROUP BY ALL ORDER BY name, unit, type, temporality, is_monotonic LIMIT {{.Limit}}
{{end}}

{{define "select_series"}}
SELECT name, unit, type, temporality, is_monotonic, series, attributes, resource FROM {{allShards}}
    SELECT name, unit, type, temporality, ifNull(monotonic, false) AS is_monotonic, series, attributes, resource, min(precedence) AS latest
    {{template "points_of_service" .}} AND name IN ({{range $i, $metric := .Metrics}}{{if $i}}, {{end}}{{text .Name}}{{end}}) GROUP BY ALL
{{endShards}} ORDER BY latest, series LIMIT {{.Limit}} BY name, unit, type, temporality, is_monotonic
{{end}}

{{define "select_points"}}
SELECT * FROM {{allShards}}
    SELECT series, time, start_ns, assumeNotNull(coalesce(double_value, toFloat64(int_value))) AS value, ifNull(count, 0) AS observations
    FROM {{db}}.spanfold_points FINAL
    WHERE service = {{text .Service}} AND series IN {{numbers .Series}} AND time >= {{nanos .Range.From}} AND time < {{nanos .Range.To}}
      AND NOT deleted AND (double_value IS NOT NULL OR int_value IS NOT NULL)
{{endShards}} ORDER BY series, time DESC LIMIT {{.Limit}} BY series
{{end}}

{{define "all_errors"}}{{allShards}}SELECT * FROM {{db}}.spanfold_errors AS r FINAL WHERE NOT deleted{{end}}

{{/* parts and counts are the trend, in parts of .PartLength nanoseconds. */}}
{{define "select_error_groups"}}
SELECT group_id, toInt64(count()) AS errors,
       sumMap([intDiv(toUnixTimestamp64Nano(time) - {{.From}}, {{.PartLength}})], [toInt64(1)]).1 AS parts,
       sumMap([intDiv(toUnixTimestamp64Nano(time) - {{.From}}, {{.PartLength}})], [toInt64(1)]).2 AS counts,
       max(time) AS latest_time, argMax(message, (time, key)) AS latest_message,
       argMax(trace_id, (time, key)) AS latest_trace, argMax(span_id, (time, key)) AS latest_span
FROM {{template "all_errors"}} AND {{template "time_within" .Range}}
    {{- with .Service}} AND service = {{text .}}{{end}}{{with .Groups}} AND group_id IN {{numbers .}}{{end}}{{endShards}}
GROUP BY group_id
{{- with .Text}}
HAVING max(position(lower(concat(type, ' ', pattern)), lower({{text .}})) > 0 OR position(lower(message), lower({{text .}})) > 0)
{{- end}}
ORDER BY errors DESC, latest_time DESC, group_id LIMIT {{.Limit}}
{{end}}

{{define "select_error_group_facts"}}
SELECT group_id, any(service) AS service_name, any(type) AS error_type, argMin(pattern, time) AS first_pattern,
       min(time) AS first_seen, max(time) AS last_seen
FROM {{template "all_errors"}} AND group_id IN {{numbers .Groups}}{{endShards}} GROUP BY group_id ORDER BY group_id
{{end}}

{{define "select_occurrences"}}
SELECT * FROM {{template "all_errors"}} AND {{template "time_within" .Range}} AND group_id = {{.Group}}{{endShards}}
ORDER BY time DESC, key DESC LIMIT {{.Limit}}
{{end}}
