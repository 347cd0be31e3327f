{{/* Summaries of requests and of their calls. A template's data is a Summary or a Field of package schema, unless it says otherwise. */}}

{{define "field_type"}}
{{- if eq .Kind "dimension" "min" "max"}}Nullable({{template "value_type" .Column}})
{{- else if eq .Kind "sum"}}Nullable({{if eq .Column.Storage "real"}}Float64{{else}}Int128{{end}})
{{- else if eq .Kind "callee" "statement"}}String
{{- else if eq .Kind "type" "to_service"}}UInt8
{{- else if eq .Kind "stored" "failed" "count" "calls" "failed_calls"}}Int64
{{- else if eq .Kind "histogram" "call_histogram"}}Tuple(Array(Int16), Array(Float64))
{{- else if eq .Kind "slowest" "slowest_failed"}}Tuple(Float64, FixedString(16), FixedString(8))
{{- else}}Float64{{end}}
{{- end}}

{{/* The bin of package histogram for a value. */}}
{{define "bin"}}
toInt16(if(abs({{.}}) > 1e-9, sign({{.}}) * ceil(log2(least(abs({{.}}), 1e30) / 1e-9) / log2(1.01)), 0))
{{- end}}

{{/* A total of the rows or calls r. */}}
{{define "total"}}
{{- if eq .Kind "stored"}}toInt64(count())
{{- else if eq .Kind "weighted"}}sum(ifNull(r.c_weight, 0))
{{- else if eq .Kind "failed"}}toInt64(countIf(ifNull(r.c_failed, false)))
{{- else if eq .Kind "weighted_failed"}}sumIf(ifNull(r.c_weight, 0), ifNull(r.c_failed, false))
{{- else if eq .Kind "sum"}}sum({{if eq .Column.Storage "real"}}toFloat64{{else}}toInt128{{end}}(r.{{column .Column}}))
{{- else if eq .Kind "count"}}toInt64(count(r.{{column .Column}}))
{{- else if eq .Kind "min" "max"}}{{.Kind}}(r.{{column .Column}})
{{- else if eq .Kind "histogram"}}
  sumMapIf([{{template "bin" (printf "toFloat64(ifNull(r.%s, 0))" (column .Column))}}], [ifNull(r.c_weight, 0)], isNotNull(r.{{column .Column}}))
{{- else if eq .Kind "calls"}}sum(r.times)
{{- else if eq .Kind "failed_calls"}}sumIf(r.times, r.has_failed)
{{- else if eq .Kind "call_ms"}}sum(r.total_ms)
{{- else if eq .Kind "weighted_calls"}}sum(r.times * r.weight)
{{- else if eq .Kind "weighted_failed_calls"}}sumIf(r.times * r.weight, r.has_failed)
{{- else if eq .Kind "weighted_call_ms"}}sum(r.total_ms * r.weight)
{{- else if eq .Kind "callee_requests"}}sumIf(r.weight, r.nth_of_callee = 1)
{{- else if eq .Kind "statement_requests"}}sumIf(r.weight, r.nth_of_statement = 1)
{{- else if eq .Kind "call_histogram"}}sumMap([{{template "bin" "r.mean_ms"}}], [r.times * r.weight])
{{- else if eq .Kind "slowest"}}(max(r.mean_ms), argMax(r.trace_id, r.mean_ms), argMax(r.span, r.mean_ms))
{{- else if eq .Kind "slowest_failed"}}
  (maxIf(r.mean_ms, r.has_failed), argMaxIf(r.trace_id, r.mean_ms, r.has_failed), argMaxIf(r.span, r.mean_ms, r.has_failed))
{{- end}}
{{- end}}

{{/* The fields of a group of r, for a GROUP BY ALL. */}}
{{define "fields_of_source"}}
{{- range .Dimensions}}, CAST(r.{{.Name}} AS {{template "field_type" .}}) AS {{.Name}}{{end}}
{{- range .Totals}}, {{template "total" .}} AS {{.Name}}{{end}}
{{- end}}

{{/* What follows a table r of rows, and makes it the summary's source: for calls, a row for each call. */}}
{{define "source_start"}}
{{- if .OfCalls}}
(SELECT *, ifNull(c_weight, 0) AS weight, type, callee, to_service, statement, span, times, has_failed, nth_of_callee, nth_of_statement,
        total_ns / 1e6 AS total_ms, total_ms / times AS mean_ms FROM (SELECT * FROM
{{- else}} (SELECT * FROM{{end}}
{{- end}}

{{define "source_end"}}
{{- if .OfCalls}})
ARRAY JOIN call_type AS type, call_callee AS callee, call_to_service AS to_service, call_statement AS statement, call_span AS span,
           call_count AS times, call_total AS total_ns, call_failed AS has_failed,
           arrayEnumerateUniq(call_type, call_to_service, call_callee) AS nth_of_callee,
           arrayEnumerateUniq(call_type, call_to_service, call_callee, call_statement) AS nth_of_statement
{{- end}}) AS r
{{- end}}

{{define "horizon"}}(SELECT max(horizon) FROM {{db}}.spanfold_horizon){{end}}

{{/* The buckets of a storage.Table whose summaries do not hold. */}}
{{define "changed_buckets"}}
FROM {{db}}.spanfold_marks WHERE table_id = {{.ID}} GROUP BY bucket HAVING max(changed) > max(summarized)
{{- end}}

{{/* The groups that one shard's summaries have of a schema.Groups. Further conditions go between start and end. */}}
{{define "summarized_start"}}
SELECT bucket{{range .Fields}}, {{.Name}}{{end}}
FROM (SELECT bucket{{range .Fields}}, arrayResize(s.{{.Name}}, length(s.{{$.Size}})) AS {{.Name}}{{end}}
      FROM {{db}}.{{.Name}} AS s FINAL WHERE bucket >= {{.From}} AND bucket < {{.To}}
{{- end}}

{{define "summarized_end"}})
ARRAY JOIN {{range $i, $field := .Fields}}{{if $i}}, {{end}}{{.Name}}{{end}}
{{- end}}

{{/* The groups of one shard, for a schema.Groups: from the summaries where they hold or the rows are gone, and else from the rows.
     A group may come several times. ClickHouse works out equal scalar subqueries once, so both halves see the same buckets. */}}
{{define "groups"}}
{{- $changed := printf "assumeNotNull((SELECT groupArray(bucket) FROM (SELECT bucket %s)))" (include "changed_buckets" .Table)}}
{{template "summarized_start" .}} AND if(period > {{template "horizon"}}, NOT has({{$changed}}, bucket), {{not (or .OfCalls .StoredOnly)}})
{{- template "summarized_end" .}}
UNION ALL
SELECT r.bucket AS bucket{{template "fields_of_source" .}}
FROM {{template "source_start" .}} {{db}}.{{rows .Table}} FINAL
     WHERE bucket >= {{.From}} AND bucket < {{.To}} AND bucket IN (SELECT arrayJoin({{$changed}}))
       AND period > {{template "horizon"}} AND NOT deleted{{template "source_end" .}}
GROUP BY ALL
{{end}}

{{define "select_changed_buckets"}}
SELECT bucket, max(changed) AS changed_at {{template "changed_buckets" .Table}}
{{- if .UpToPeriod}} AND bucket IN (SELECT DISTINCT bucket FROM {{db}}.{{rows .Table}} WHERE period <= {{.UpToPeriod}})
{{- else}} AND max(changed) <= toUnixTimestamp64Micro(now64(6)) - {{.Quiet.Microseconds}}{{end}}
ORDER BY bucket DESC
{{end}}

{{/* Computes .Summary anew for .Buckets. Past .MaxGroups, the smallest groups lose their names.
     The last join gives an empty summary to a period whose rows were all replaced by those of a later one. */}}
{{define "summarize"}}
{{- $summary := .Summary}}
INSERT INTO {{db}}.{{$summary.Name}} (bucket, period, computed_at, overflowed{{range $summary.Fields}}, {{.Name}}{{end}})
WITH counted AS (
    SELECT r.bucket AS bucket, r.period AS period{{template "fields_of_source" $summary}}
    FROM {{template "source_start" $summary}} {{db}}.{{rows $summary.Table}} FINAL
         WHERE bucket IN {{numbers .Buckets}} AND NOT deleted{{template "source_end" $summary}}
    GROUP BY ALL
), ranked AS (
    SELECT *, row_number() OVER (PARTITION BY bucket, period ORDER BY {{$summary.Size}} DESC) > {{.MaxGroups}} AS past_limit FROM counted
), bounded AS (
    SELECT r.bucket AS bucket, r.period AS period, max(r.past_limit) AS overflowed
        {{- range $summary.Dimensions}},
        {{if .Overflows}}if(r.past_limit AND r.{{.Name}} != '', {{text $.Other}}, r.{{.Name}}){{else}}r.{{.Name}}{{end}} AS {{.Name}}
        {{- end}}
        {{- range $summary.Totals}}, {{.Merge}}(r.{{.Name}}) AS {{.Name}}{{end}}
    FROM ranked AS r GROUP BY ALL
), packed AS (
    SELECT bucket, period, max(overflowed) AS any_overflowed,
           groupArray(tuple({{range $i, $field := $summary.Fields}}{{if $i}}, {{end}}{{.Name}}{{end}})) AS members
    FROM bounded GROUP BY bucket, period
)
SELECT bucket, period, now64(6), any_overflowed{{range $i, $field := $summary.Fields}}, tupleElement(members, {{$i}} + 1){{end}}
FROM (SELECT DISTINCT bucket, period FROM {{db}}.{{rows $summary.Table}}
      WHERE bucket IN {{numbers .Buckets}} AND period > {{template "horizon"}}) AS stored
LEFT JOIN packed USING (bucket, period)
SETTINGS join_use_nulls = 0
{{end}}
