{{/* The rows of a storage.Selection, as r. */}}
{{define "from_selection"}}
FROM spanfold_rows_{{.Table.ID}} r WHERE {{template "starts_within" .Range}}{{template "conditions" .Conditions}}
{{end}}

{{/* A list of scan.CutColumn. */}}
{{define "all_columns"}}{{range $i, $column := .}}{{if $i}}, {{end}}{{template "cut_column" .}}{{end}}{{end}}

{{/* A length for substr that gives at least so many characters, and ends between two. */}}
{{define "characters"}}{{.}}{{end}}

{{/* What tells the rows of one trace apart, in a storage.Table. */}}
{{define "key_in_trace"}}r.request_id{{if .Detail}}, r.span_id, r.occurrence{{end}}{{end}}

{{define "select_rows"}}
{{- with .Search}}
SELECT {{template "all_columns" $.Columns}}
{{template "from_selection" .}}
ORDER BY
{{- if .SortedByTime}} r.start_time{{if .Descending}} DESC{{end}}
{{- else}} {{template "column" .Sort}}{{if .Descending}} DESC{{end}} NULLS LAST, r.start_time DESC
{{- end}}, r.spanfold_trace, {{template "key_in_trace" .Table}}
{{- end}}
LIMIT {{.Limit}} OFFSET {{.Offset}}
{{end}}

{{define "select_trace_rows"}}
SELECT {{template "all_columns" .Columns}}
FROM (SELECT * FROM spanfold_rows_{{.Table.ID}}
      WHERE spanfold_trace = (SELECT id FROM spanfold_traces WHERE trace_id = {{bind .TraceID}}) LIMIT {{.MaxSorted}}) r
ORDER BY r.start_time, {{template "key_in_trace" .Table}} LIMIT {{.Limit}}
{{end}}
