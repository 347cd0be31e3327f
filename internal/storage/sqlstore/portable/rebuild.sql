{{/* Replacing the rows of traces. ID is the table's, and Traces a list of keys. No row has -1 spans,
     so the upsert overwrites a void one. */}}

{{define "void_rows"}}
UPDATE spanfold_rows_{{.ID}} SET spanfold_spans = -1 WHERE spanfold_trace IN ({{keys .Traces}});
{{end}}

{{define "sweep_rows"}}
DELETE FROM spanfold_rows_{{.ID}} WHERE spanfold_trace IN ({{keys .Traces}}) AND spanfold_spans = -1;
{{end}}

{{/* The traces of a rebuild. Requests is the id of the built-in table, and Since is a time or empty. */}}

{{define "rebuilt_traces"}}
FROM spanfold_traces t WHERE t.has_root
{{- if .Since}} AND EXISTS (
    SELECT 1 FROM spanfold_rows_{{.Requests}} r WHERE r.spanfold_trace = t.id AND r.start_time >= '{{.Since}}')
{{- end}}
{{end}}

{{define "count_rebuilt"}}
SELECT count(*), coalesce(min(t.id), 0), coalesce(max(t.id), -1) {{template "rebuilt_traces" .}};
{{end}}

{{define "list_rebuilt"}}
SELECT t.id, t.trace_id, t.span_count, t.error_version {{template "rebuilt_traces" .}} AND t.id BETWEEN $1 AND $2 ORDER BY t.id DESC LIMIT $3;
{{end}}
