{{/* The rows of a storage.Selection, as r. */}}
{{define "from_selection"}}
FROM spanfold_rows_{{.Table.ID}} r WHERE {{template "starts_within" .Range}}{{template "conditions" .Conditions}}
{{end}}

{{/* All columns of .Table. Text gets one character over .TextLimit, which tells the reader that it was cut. */}}
{{define "all_columns"}}
{{- range $i, $column := .Table.Columns}}{{if $i}}, {{end}}
  {{- if and (eq .Storage "text") (ne .Name "trace_id")}}substr({{quote .Name}}, 1, {{template "characters" (add $.TextLimit 1)}})
  {{- else}}{{template "column" .}}{{end}}
{{- end}}
{{- end}}

{{/* A length for substr that gives at least so many characters, and ends between two. */}}
{{define "characters"}}{{.}}{{end}}

{{/* What tells the rows of one trace apart, in a storage.Table. */}}
{{define "key_in_trace"}}r.request_id{{if .Detail}}, r.span_id, r.occurrence{{end}}{{end}}

{{define "select_rows"}}
{{- with .Search}}
SELECT {{template "all_columns" .}}
{{template "from_selection" .}}
ORDER BY
{{- if .SortedByTime}} r.start_time{{if .Descending}} DESC{{end}}
{{- else}} {{template "column" .Sort}}{{if .Descending}} DESC{{end}} NULLS LAST, r.start_time DESC
{{- end}}, r.spanfold_trace, {{template "key_in_trace" .Table}}
{{- end}}
LIMIT {{.Limit}} OFFSET {{.Offset}}
{{end}}

{{/* The start of the last row that a search looks at, and of the next if there is one. It reads only the index. */}}
{{define "select_window_end"}}
SELECT start_time FROM spanfold_rows_{{.Table.ID}} WHERE {{template "starts_within" .Range}}
ORDER BY start_time{{if not .OldestFirst}} DESC{{end}} LIMIT 2 OFFSET {{.Skipped}}
{{end}}

{{/* One key is quicker to group by than two: it is twice the step, plus 1 for requests that did not fail. */}}
{{define "select_trend"}}
SELECT ({{template "seconds" "start_time"}} - {{.FromSeconds}}) / {{.StepSeconds}} * 2 + CASE WHEN failed THEN 0 ELSE 1 END,
       count(*), coalesce(sum(weight), 0), count(duration_ms), sum(duration_ms), min(duration_ms), max(duration_ms)
{{template "from_selection" .Selection}}
GROUP BY 1
{{end}}

{{define "select_trace_rows"}}
SELECT {{template "all_columns" .}}
FROM (SELECT * FROM spanfold_rows_{{.Table.ID}}
      WHERE spanfold_trace = (SELECT id FROM spanfold_traces WHERE trace_id = {{bind .TraceID}}) LIMIT {{.MaxSorted}}) r
ORDER BY r.start_time, {{template "key_in_trace" .Table}} LIMIT {{.Limit}}
{{end}}
