{{/* storage.Conditions on a table r of rows or of groups, each after an AND. */}}
{{define "conditions"}}{{range .}} AND {{template "condition" .}}{{end}}{{end}}

{{define "condition"}}
{{- $value := include "value" .Column}}
{{- if not .Values}}{{$value}} IS {{if eq .Operator "!="}}NOT {{end}}NULL
{{- else if eq .Operator "="}}{{template "is_one_of" .}}
{{- else if eq .Operator "!="}}NOT ifNull({{template "is_one_of" .}}, 0)
{{- else if eq .Operator "~" "!~"}}
  ifNull(position(lowerUTF8(toString({{$value}})), lowerUTF8({{literal (index .Values 0)}})), 0) {{if eq .Operator "~"}}>{{else}}={{end}} 0
{{- else if eq .Operator "<" "<=" ">" ">="}}{{$value}} {{.Operator}} {{literal (index .Values 0)}}
{{- end}}
{{- end}}

{{define "is_one_of"}}({{range $i, $v := .Values}}{{if $i}} OR {{end}}{{template "value" $.Column}} = {{literal $v}}{{end}}){{end}}

{{/* A storage.Range, for rows. */}}
{{define "starts_within"}}
r.bucket >= {{bucket .From}} AND r.bucket <= {{bucket .To}} AND r.start_time >= {{micros .From}} AND r.start_time < {{micros .To}}
{{- end}}

{{/* A storage.Range, for log records and errors. Those that were sent without a time are in minute 0. */}}
{{define "time_within"}}
(r.minute = 0 OR r.minute BETWEEN {{minute .From}} AND {{minute .To}}) AND r.time >= {{nanos .From}} AND r.time < {{nanos .To}}
{{- end}}

{{/* The text of a JSON value x, and the items of a JSON value that may be a list. */}}
{{define "json_text"}}multiIf(startsWith(x, '"'), JSONExtractString(x), x = 'null', '', x){{end}}
{{define "json_items"}}multiIf(empty({{.}}), [], startsWith({{.}}, '['), JSONExtractArrayRaw({{.}}), [CAST({{.}} AS String)]){{end}}

{{/* Whether a value in the JSON column .Column passes .Test, an attributeTest of package read. The first tests are the cheap ones. */}}
{{define "document_passes"}}
{{- $column := .Column}}
{{- with .Test -}}
({{range .Tokens}}hasToken({{$column}}, {{text .}}) AND {{end}}position({{$column}}, {{text .KeyText}}) > 0
 AND arrayExists(v -> {{template "value_passes" .}},
                 arrayMap(x -> {{template "json_text"}}, {{template "json_items" (printf "JSONExtractRaw(%s, %s)" $column (text .Key))}})))
{{- end}}
{{- end}}

{{define "value_passes"}}
{{- if .Null}}1
{{- else if eq .Operator "=" "!="}}v = {{text .Value}}
{{- else if eq .Operator "~" "!~"}}position(lowerUTF8(v), lowerUTF8({{text .Value}})) > 0
{{- else if .Number.IsNull}}v {{.Operator}} {{text .Value}}
{{- else}}ifNull(toFloat64OrNull(v) {{.Operator}} {{literal .Number}}, 0)
{{- end}}
{{- end}}

{{define "shared_attributes_pass"}}
{{template "document_passes" (.On "common")}} OR {{template "document_passes" (.On "stack")}} OR {{template "document_passes" (.On "resource")}}
{{- end}}

{{/* The spans of one shard that pass an attributeTest. Each column has its own index, which an OR would keep from being used. */}}
{{define "passing_spans"}}
{{- range $i, $column := list "own" "common" "stack" "resource"}}{{if $i}}
UNION ALL{{end}}
SELECT trace_id, span_id FROM {{db}}.spanfold_spans
WHERE minute BETWEEN {{$.Minutes.First}} AND {{$.Minutes.Last}} AND NOT deleted AND {{template "document_passes" ($.On $column)}}
{{- end}}
{{end}}

{{define "spans_of_request"}}arrayConcat([r.request_id], r.call_span, r.other_spans){{end}}

{{/* Whether the row r of the built-in table has a span that passes an attributeTest. */}}
{{define "has_passing_span"}}
{{- if not .Listed}}arrayExists(span -> (r.trace_id, span) IN ({{template "passing_spans" .}}), {{template "spans_of_request"}})
{{- else if .Spans}}arrayExists(span -> (r.trace_id, span) IN (
    {{- range $i, $span := .Spans}}{{if $i}}, {{end}}({{traceID .TraceID}}, {{spanID .SpanID}}){{end}}), {{template "spans_of_request"}})
{{- else}}0{{end}}
{{- end}}

{{/* This lets the index of trace ids choose the rows. */}}
{{define "in_listed_traces"}}
{{- if .Spans}} AND lower(hex(r.trace_id)) IN ({{range $i, $span := .Spans}}{{if $i}}, {{end}}{{text .TraceID.String}}{{end}}){{end}}
{{- end}}

{{/* The rows of one shard that a selection of package read picks, as r. */}}
{{define "selected"}}{{db}}.{{rows .Table}} AS r FINAL WHERE {{template "is_selected" .}}{{end}}

{{define "is_selected"}}
{{template "starts_within" .Range}} AND NOT r.deleted{{template "conditions" .Conditions}}
{{- range .Tests}}
  {{- if not .IsNegative}}{{template "in_listed_traces" .}}{{end}} AND {{if .IsNegative}}NOT {{end}}
  {{- if $.IsBuiltIn}}({{template "has_passing_span" .}})
  {{- else}}((r.trace_id, r.request_id) IN (
      SELECT r.trace_id, r.request_id FROM {{db}}.spanfold_rows_requests AS r FINAL
      WHERE {{template "starts_within" $.Requests}} AND NOT r.deleted{{template "in_listed_traces" .}} AND {{template "has_passing_span" .}}))
  {{- end}}
{{- end}}
{{- end}}

{{/* The minutes of a storage.Range, widened to those of its requests' spans. An index finds the few requests that reach outside. */}}
{{define "select_span_minutes"}}
SELECT min(first_minute) AS first, max(last_minute) AS last FROM {{allShards}}
    SELECT toUInt32({{minute .From}}) AS first_minute, toUInt32({{minute .To}}) AS last_minute
    UNION ALL
    SELECT r.first_minute, r.last_minute FROM {{db}}.spanfold_rows_requests AS r
    WHERE {{template "starts_within" .}} AND NOT deleted AND (r.first_minute < {{minute .From}} OR r.last_minute > {{minute .To}})
{{endShards}}
{{end}}

{{define "select_passing_spans"}}SELECT DISTINCT * FROM {{allShards}}{{template "passing_spans" .Test}}{{endShards}} LIMIT {{.Limit}}{{end}}
