{{define "log_time"}}coalesce(r.time_ns, r.observed_ns, r.arrived_at * 1000000000){{end}}

{{define "select_logs_to_index"}}
SELECT r.id, {{template "log_time"}}, r.resource_id, coalesce(r.common_id, 0), r.severity, r.body, r.attributes
FROM {{template "in_key_ranges" .Source}}
{{end}}

{{define "join_log_sets"}}
LEFT JOIN spanfold_resources o ON o.id = r.resource_id
LEFT JOIN spanfold_attribute_sets a ON a.id = r.common_id
LEFT JOIN spanfold_attribute_sets t ON t.id = r.stack_id
{{end}}

{{/* The records that pass those filters of a storage.LogQuery that SQL can test, with what the others need. */}}
{{define "select_log_candidates"}}
SELECT r.id, {{template "log_time"}}, {{if .Query.Words}}r.body{{else}}NULL{{end}},
       {{if .Query.Attributes}}r.attributes, a.attributes, t.attributes, o.attributes{{else}}NULL, NULL, NULL, NULL{{end}}
FROM {{if .Query.TraceID}}spanfold_logs r{{else}}{{template "in_key_ranges" .Source}}{{end}} {{template "join_log_sets"}}
WHERE {{template "log_time"}} >= {{.From}} AND {{template "log_time"}} < {{.To}}
{{- with .Query.TraceID}} AND r.trace_id = {{bind .}}{{end}}
{{- with .Query.Service}} AND o.service_name = {{bind .}}{{end}}
{{- with .Severities}} AND r.severity IN ({{range $i, $name := .}}{{if $i}}, {{end}}{{bind $name}}{{end}}){{end}}
{{end}}

{{define "select_log_entries"}}
SELECT r.id, coalesce(o.service_name, ''), coalesce(r.severity, ''), coalesce(substr(r.body, 1, {{template "characters" .MaxBody}}), ''),
       coalesce(r.trace_id, ''), coalesce(r.span_id, ''), r.attributes, a.attributes, t.attributes
FROM {{template "in_key_ranges" .Source}} {{template "join_log_sets"}}
{{end}}
