{{/* Whether .Groups have overflowed, and whether some of .Requests are gone. Both are a schema.Groups. */}}
{{define "select_coverage"}}
SELECT toBool(max(overflowed)) AS any_overflowed, toBool(max(gone)) AS any_gone FROM {{allShards}}
    {{- with .Requests}}
    SELECT overflowed, period <= {{template "horizon"}} AND notEmpty({{.Size}}) AS gone FROM {{db}}.{{.Name}} FINAL
    WHERE bucket >= {{.From}} AND bucket < {{.To}}
    {{- end}}
    {{- with .Groups}}{{if .OfCalls}}
    UNION ALL SELECT overflowed, 0 FROM {{db}}.{{.Name}} FINAL WHERE bucket >= {{.From}} AND bucket < {{.To}}
    {{- end}}{{end}}
{{endShards}}
{{end}}

{{/* The groups that a plan of package read sums up, as r, each with the second at which it lies. */}}
{{define "planned_groups"}}
{{- if .FromSummaries -}}
{{allShards}}SELECT toInt64(r.bucket) * 600 AS second, * FROM ({{template "groups" .Groups}}) AS r WHERE 1{{template "conditions" .Selection.Conditions}}{{endShards}}
{{- else -}}
{{allShards}}
    SELECT {{.From}} + intDiv(toUnixTimestamp64Second(r.start_time) - {{.From}}, {{.StepSeconds}}) * {{.StepSeconds}} AS second
           {{- if .ByAttribute}}, a.value AS attribute{{end}}{{template "fields_of_source" .Groups}}
    FROM {{template "source_start" .Groups}} 
         {{- if and .Groups.OfCalls (not .Groups.HasCalls)}} {{template "selected_with_calls" .Selection}}{{else}} {{template "selected" .Selection}}{{end}}
         {{- template "source_end" .Groups}}
    {{- with .ByAttribute}}
    LEFT JOIN ({{template "attribute_of_requests" .}}) AS a ON a.trace_id = r.trace_id AND a.request_id = r.request_id
    {{- end}}
    GROUP BY ALL
{{endShards}}
{{- end}} AS r
{{- end}}

{{/* The rows of the built-in table for the requests that are selected in another. */}}
{{define "selected_with_calls"}}
{{db}}.spanfold_rows_requests AS r FINAL WHERE {{template "starts_within" .Range}} AND NOT r.deleted
AND (r.trace_id, r.request_id) IN (SELECT r.trace_id, r.request_id FROM {{template "selected" .}})
{{- end}}

{{define "count_requests"}}SELECT sum(r.stored) FROM {{template "planned_groups" .}}{{end}}

{{/* The first value of an attribute for each request that has one: the root's, its resource's, or the earliest other span's. */}}
{{define "attribute_of_requests"}}
{{- $key := text .Key}}
SELECT q.trace_id AS trace_id, q.request_id AS request_id,
       toNullable(argMin(if(empty(s.of_span), s.of_resource, s.of_span)[1], (q.span != q.request_id, s.start_time, q.span))) AS value
FROM (SELECT r.trace_id, r.request_id, arrayJoin({{template "spans_of_request"}}) AS span
      FROM {{db}}.spanfold_rows_requests AS r FINAL WHERE {{template "starts_within" .Range}} AND NOT r.deleted) AS q
JOIN (SELECT trace_id, span_id, start_time,
             concat(JSONExtractRaw(own, {{$key}}), JSONExtractRaw(common, {{$key}}), JSONExtractRaw(stack, {{$key}})) AS in_span,
             JSONExtractRaw(resource, {{$key}}) AS in_resource,
             arrayMap(x -> {{template "json_text"}}, {{template "json_items" "in_span"}}) AS of_span,
             arrayMap(x -> {{template "json_text"}}, {{template "json_items" "in_resource"}}) AS of_resource
      FROM {{db}}.spanfold_spans WHERE minute BETWEEN {{.Minutes.First}} AND {{.Minutes.Last}} AND NOT deleted
        AND (position(own, {{text .KeyText}}) > 0 OR position(common, {{text .KeyText}}) > 0
             OR position(stack, {{text .KeyText}}) > 0 OR position(resource, {{text .KeyText}}) > 0)) AS s
  ON s.trace_id = q.trace_id AND s.span_id = q.span
WHERE notEmpty(s.of_span) OR q.span = q.request_id AND notEmpty(s.of_resource)
GROUP BY q.trace_id, q.request_id
{{end}}

{{define "step"}}toInt64(intDiv(r.second - {{.From}}, {{.StepSeconds}})){{end}}

{{define "select_statistics"}}
SELECT {{if .Plan.ByAttribute}}r.attribute{{else if .By}}{{template "value" .By}}{{else}}CAST(NULL AS Nullable(String)){{end}} AS value,
       {{template "step" .Plan}} AS step, sum(r.stored), sum(r.weighted), sum(r.failed), sum(r.weighted_failed)
       {{- range .Measured}},
       {{if eq .Kind "histogram"}}sumMap(r.{{.Name}}).1, sumMap(r.{{.Name}}).2
       {{- else if eq .Kind "count"}}sum(r.{{.Name}})
       {{- else}}ifNull(toFloat64({{.Merge}}(r.{{.Name}})), nan){{end}}
       {{- end}}
FROM {{template "planned_groups" .Plan}}
GROUP BY value, step ORDER BY value
{{end}}

{{/* The arrays from steps on are the trend of a group, with an item for each step that has calls. */}}
{{define "select_call_groups"}}
SELECT caller, call_type, call_callee, call_to_service, call_statement, sum(step_requests) AS requests,
       sumMap(step_histogram).1 AS bins, sumMap(step_histogram).2 AS weights,
       max(step_slowest).1 AS slowest_ms, max(step_slowest).2 AS slowest_trace, max(step_slowest).3 AS slowest_span,
       max(step_slowest_failed).1 AS failed_ms, max(step_slowest_failed).2 AS failed_trace, max(step_slowest_failed).3 AS failed_span,
       groupArray(step) AS steps, groupArray(step_calls) AS stored, groupArray(step_failed) AS stored_failed, groupArray(step_ms) AS stored_ms,
       groupArray(step_weighted) AS weighted, groupArray(step_weighted_failed) AS weighted_failed, groupArray(step_weighted_ms) AS weighted_ms
FROM (
    SELECT ifNull(r.c_service_name, '') AS caller, r.type AS call_type, r.callee AS call_callee, toBool(r.to_service) AS call_to_service,
           {{if .ByStatement}}r.statement{{else}}''{{end}} AS call_statement, {{template "step" .Plan}} AS step,
           sum(r.{{if .ByStatement}}statement{{else}}callee{{end}}_requests) AS step_requests, sumMap(r.call_histogram) AS step_histogram,
           max(r.slowest) AS step_slowest, max(r.slowest_failed) AS step_slowest_failed,
           sum(r.calls) AS step_calls, sum(r.failed_calls) AS step_failed, sum(r.call_ms) AS step_ms, sum(r.weighted_calls) AS step_weighted,
           sum(r.weighted_failed_calls) AS step_weighted_failed, sum(r.weighted_call_ms) AS step_weighted_ms
    FROM {{template "planned_groups" .Plan}}
    WHERE 1{{if .ByStatement}} AND r.statement != ''{{end}}
    {{- with .Service}} AND (r.c_service_name = {{text .}} OR r.to_service = 1 AND r.callee = {{text .}}){{end}}
    GROUP BY caller, call_type, call_callee, call_to_service, call_statement, step)
GROUP BY caller, call_type, call_callee, call_to_service, call_statement
ORDER BY sum(step_weighted_ms) DESC, caller, call_callee, call_statement, call_type, call_to_service LIMIT {{.Limit}}
{{end}}
