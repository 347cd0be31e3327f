{{/* A storage.Range. In all of these pieces r is a table of rows. */}}
{{define "starts_within"}}r.start_time >= {{template "time" .From}} AND r.start_time < {{template "time" .To}}{{end}}

{{/* A storage.Column. In place of trace_id, a table of rows has spanfold_trace, an id of spanfold_traces. */}}
{{define "column"}}
{{- if eq .Name "trace_id"}}(SELECT t.trace_id FROM spanfold_traces t WHERE t.id = r.spanfold_trace)
{{- else}}r.{{quote .Name}}{{end}}
{{- end}}

{{/* A scan.CutColumn. Text gets one character over the limit, which tells the reader that it was cut. */}}
{{define "cut_column"}}
{{- if and (eq .Storage "text") (ne .Name "trace_id")}}substr(r.{{quote .Name}}, 1, {{template "characters" (add .Limit 1)}}){{else}}{{template "column" .}}{{end}}
{{- end}}

{{/* A list of storage.Value. The cast lets a float be compared with a column of integers. */}}
{{define "values"}}
{{- range $i, $value := .}}{{if $i}}, {{end}}
  {{- if eq .Kind "time"}}{{template "time" .Time}}
  {{- else if eq .Kind "real"}}CAST({{bind .Float}} AS DOUBLE PRECISION)
  {{- else}}{{bind .Any}}{{end}}
{{- end}}
{{- end}}

{{/* storage.Conditions, each after an AND. */}}
{{define "conditions"}}{{range .}} AND {{template "condition" .}}{{end}}{{end}}

{{define "condition"}}
{{- if .IsOneTrace}}
  r.spanfold_trace = (SELECT id FROM spanfold_traces WHERE trace_id = {{template "values" .Values}})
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
