{{/* A storage.Range, for rows and for statistics. */}}
{{define "starts_within"}}start_time >= {{template "time" .From}} AND start_time < {{template "time" .To}}{{end}}
{{define "bucket_within"}}bucket >= {{template "time" .From}} AND bucket < {{template "time" .To}}{{end}}

{{/* A storage.Column. In place of trace_id, a table of rows has spanfold_trace, an id of spanfold_traces. */}}
{{define "column"}}
{{- if eq .Name "trace_id"}}(SELECT t.trace_id FROM spanfold_traces t WHERE t.id = spanfold_trace)
{{- else}}{{quote .Name}}{{end}}
{{- end}}

{{/* A list of storage.Value. The cast lets a float be compared with a column of integers. */}}
{{define "values"}}
{{- range $i, $value := .}}{{if $i}}, {{end}}
  {{- if eq .Kind "time"}}{{template "time" .Time}}
  {{- else if eq .Kind "real"}}CAST({{bind .Float}} AS DOUBLE PRECISION)
  {{- else}}{{bind .Any}}{{end}}
{{- end}}
{{- end}}

{{/* storage.Conditions, each after an AND. They suit a table's rows, and its statistics if they are on dimensions. */}}
{{define "conditions"}}{{range .}} AND {{template "condition" .}}{{end}}{{end}}

{{define "condition"}}
{{- if .IsOneTrace}}
  spanfold_trace = (SELECT id FROM spanfold_traces WHERE trace_id = {{template "values" .Values}})
{{- else if not .Values}}
  {{template "column" .Column}} IS {{if eq .Operator "!="}}NOT {{end}}NULL
{{- else if eq .Operator "="}}
  {{template "column" .Column}} IN ({{template "values" .Values}})
{{- else if eq .Operator "!="}}
  ({{template "column" .Column}} IS NULL OR {{template "column" .Column}} NOT IN ({{template "values" .Values}}))
{{- else if eq .Operator "~" "!~"}}
  coalesce({{template "position"}}(lower(CAST({{template "column" .Column}} AS TEXT)), lower({{template "values" .Values}})), 0)
  {{if eq .Operator "~"}}> 0{{else}}= 0{{end}}
{{- else if eq .Operator "<" "<=" ">" ">="}}
  {{template "column" .Column}} {{.Operator}} {{template "values" .Values}}
{{- end}}
{{- end}}
