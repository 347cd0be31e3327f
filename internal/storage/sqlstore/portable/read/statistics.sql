{{/* The statistics of .Table, by hour or by ten minutes. Both views may have several rows for one group. */}}
{{define "statistics_view"}}spanfold_{{if .Hourly}}hourly{{else}}parts{{end}}_{{.Table.ID}}{{end}}

{{/* The fields of storage.Totals, for a measure that may be nil. */}}
{{define "totals"}}
sum("count"), coalesce(sum(weighted_count), 0),
{{if and . .Measure.Count}}coalesce(sum({{quote (print .Name "_count")}}), 0){{else}}sum("count"){{end}},
{{if .}}{{template "sum" (print .Name "_sum")}}{{else}}CAST(NULL AS REAL){{end}},
{{if and . .Measure.Min}}min({{quote (print .Name "_min")}}){{else}}CAST(NULL AS REAL){{end}},
{{if and . .Measure.Max}}max({{quote (print .Name "_max")}}){{else}}CAST(NULL AS REAL){{end}}
{{end}}

{{/* The totals of each value in each step, in the order of the values. */}}
{{define "select_statistics"}}
SELECT {{with .By}}{{quote .Name}}{{else}}CAST(NULL AS TEXT){{end}},
       ({{template "bucket_seconds"}} - {{.Range.From.Unix}}) / {{.StepSeconds}},
       {{template "totals" .Measure}}
FROM {{template "statistics_view" .}}
WHERE {{template "bucket_within" .Range}}{{template "conditions" .Conditions}}
GROUP BY 1, 2 ORDER BY 1, 2
{{end}}
