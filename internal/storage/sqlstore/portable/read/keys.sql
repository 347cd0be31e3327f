{{/* Reading by keys. The dialect's "in_key_ranges" takes a scan.Source, and gives its records as r. */}}

{{/* A scan.Query. The calls are in the built-in table's row of the same request. */}}
{{define "select_requests"}}
SELECT r.spanfold_trace, r.request_id, r.start_time
{{- range .Query.Columns}}, {{if $.Query.TextLimit}}{{template "cut_column" ($.Query.Cut .)}}{{else}}{{template "column" .}}{{end}}{{end}}
{{- if not .Query.Calls}}
{{- else if eq .Query.Table.ID .BuiltIn}}, r.spanfold_calls
{{- else}}, (SELECT b.spanfold_calls FROM spanfold_rows_{{.BuiltIn}} b WHERE b.spanfold_trace = r.spanfold_trace AND b.request_id = r.request_id)
{{- end}}
{{- if .Query.Table.Detail}}, r.span_id, r.occurrence{{end}}
FROM {{template "in_key_ranges" .Source}}
WHERE {{if .Query.Range.To.IsZero}}TRUE{{else}}{{template "starts_within" .Query.Range}}{{end}}{{template "conditions" .Query.Conditions}}
{{end}}

{{define "select_request_ids"}}
SELECT r.spanfold_trace, r.request_id FROM {{template "in_key_ranges" .Source}}
{{end}}

{{define "select_span_attributes"}}
SELECT r.trace, {{if .Tree}}r.span_id, coalesce(r.parent_span_id, 0), r.start_ns, coalesce(r.stack_id, 0), {{end}}
       r.resource_id, coalesce(r.common_id, 0), r.attributes
FROM {{template "in_key_ranges" .Source}}
{{end}}

{{/* .Table has shared records with attributes. */}}
{{define "select_shared_attributes"}}
SELECT id, attributes FROM {{.Table}} WHERE id IN ({{keys .IDs}})
{{end}}

{{define "select_span_counts"}}
SELECT r.id, r.span_count FROM {{template "in_key_ranges" .Source}}
{{end}}

{{define "select_trace_ids"}}
SELECT r.id, r.trace_id FROM {{template "in_key_ranges" .Source}}
{{end}}

{{define "select_roots"}}
SELECT s.trace, s.span_id, coalesce(s.parent_span_id, 0), s.resource_id, coalesce(s.common_id, 0), s.attributes
FROM (VALUES {{range $i, $request := .Requests}}{{if $i}},{{end}}({{.Trace}},{{.Span}}){{end}}) v
CROSS JOIN spanfold_span_records s WHERE s.trace = v.column1 AND s.span_id = v.column2
{{end}}
