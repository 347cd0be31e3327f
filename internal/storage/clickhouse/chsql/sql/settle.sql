{{/* Settling. The table wanted is sent with the query, and has the traces in question. */}}

{{define "insert_heartbeat"}}
INSERT INTO {{db}}.spanfold_writers SELECT {{.Writer}}, {{.SettledUntil}}, {{text .State}}, now64(6)
{{end}}

{{/* A heartbeat that the writer has sent meanwhile is later than this row, and so replaces it. */}}
{{define "insert_adoption"}}
INSERT INTO {{db}}.spanfold_writers SELECT {{.Writer.ID}}, {{.Writer.SettledUntil}}, {{text .State}}, {{micros .Writer.SeenAt}} + toIntervalMicrosecond(1)
{{end}}

{{define "select_writers"}}
SELECT writer, settled_until, toString(state) AS state_name, seen_at, dateDiff('millisecond', seen_at, now64(6)) AS silent_ms
FROM {{db}}.spanfold_writers FINAL WHERE state != 'ended' ORDER BY writer
{{end}}

{{/* The spans and errors in traces that a writer has inserted, but not settled. */}}
{{define "unsettled_of_writer"}}
{{- $unsettled := printf "writer = %d AND precedence <= %d AND period >= %d AND NOT deleted" .ID .Precedence .Second}}
SELECT trace_id, minute, period, precedence FROM {{db}}.spanfold_spans WHERE {{$unsettled}}
UNION ALL
SELECT trace_id, minute, period, precedence FROM {{db}}.spanfold_logs WHERE {{$unsettled}} AND is_error AND notEmpty(trace_id)
{{end}}

{{/* A repeated span may have been merged away, so the notes count too. */}}
{{define "select_unsettled"}}
SELECT trace_id, groupUniqArray(minute) AS minutes, max(period) AS last_period, min(precedence) AS last_precedence
FROM ({{template "unsettled_of_writer" .}}
      UNION ALL
      SELECT trace_id, arrayJoin(minutes), period, toUInt64(9223372036854775808 - stamp) FROM {{db}}.spanfold_notes
      WHERE writer = {{.ID}} AND stamp >= {{.SettledUntil}} AND period >= {{.Second}})
GROUP BY trace_id
{{end}}

{{define "needs_refold"}}min(lifetime) = 0 OR min(lifetime) != max(lifetime){{end}}

{{define "select_recently_shared"}}
SELECT trace_id FROM {{db}}.spanfold_notes WHERE noted_at >= now() - {{.Window.Seconds}} AND trace_id IN wanted
GROUP BY trace_id HAVING {{template "needs_refold"}}
{{end}}

{{define "select_history"}}
SELECT trace_id, count() AS notes, groupUniqArrayArray(minutes) AS all_minutes
FROM {{db}}.spanfold_notes WHERE trace_id IN wanted GROUP BY trace_id{{if not .All}} HAVING {{template "needs_refold"}}{{end}}
{{end}}

{{/* Without FINAL: the earliest of a span's repeats comes first, and the reader passes over the others. */}}
{{define "select_spans_to_fold"}}
SELECT * FROM {{db}}.spanfold_spans WHERE minute IN {{numbers .Minutes}} AND trace_id IN wanted ORDER BY trace_id, precedence DESC
{{end}}

{{define "select_errors_to_fold"}}
SELECT * FROM {{db}}.spanfold_logs FINAL WHERE minute IN {{numbers .Minutes}} AND trace_id IN wanted AND is_error AND NOT deleted
ORDER BY time, id LIMIT {{.Limit}} BY trace_id
{{end}}

{{define "select_rows_to_replace"}}
SELECT start_time, {{template "row_key" .Table}}, version, deleted{{range .Kept}}, {{column .}}{{end}}
FROM {{db}}.{{rows .Table}} FINAL WHERE bucket IN {{numbers .Buckets}} AND trace_id IN wanted
{{end}}

{{define "select_errors_to_replace"}}
SELECT minute, key, time, trace_id, version, deleted FROM {{db}}.spanfold_errors FINAL WHERE minute IN {{numbers .Minutes}} AND trace_id IN wanted
{{end}}

{{define "requests_to_rebuild"}}FROM {{db}}.spanfold_rows_requests FINAL WHERE NOT deleted AND start_time >= {{micros .Since}}{{end}}
{{define "count_traces_to_rebuild"}}SELECT toInt64(uniqCombined64(20)(trace_id)) {{template "requests_to_rebuild" .}}{{end}}
{{define "select_buckets_to_rebuild"}}SELECT bucket, toInt64(count()) AS requests {{template "requests_to_rebuild" .}} GROUP BY bucket ORDER BY bucket DESC{{end}}
{{define "select_traces_to_rebuild"}}
SELECT trace_id {{template "requests_to_rebuild" .}} AND bucket IN {{numbers .Buckets}} GROUP BY trace_id ORDER BY max(start_time) DESC
{{end}}
