{{/* A session may have been started on one shard and stopped on another. */}}
{{define "from_recordings"}}
SELECT * FROM (SELECT * FROM {{allShards}}SELECT * FROM {{db}}.spanfold_recordings{{endShards}} ORDER BY stopped DESC, ends_at LIMIT 1 BY id)
{{- end}}

{{define "select_running_recordings"}}
{{template "from_recordings"}} WHERE ends_at > {{.Now}} AND NOT stopped ORDER BY started_ns DESC, id LIMIT {{.Limit}}
{{end}}

{{define "select_ended_recordings"}}
{{template "from_recordings"}} WHERE ends_at <= {{.Now}} OR stopped ORDER BY ends_at DESC, started_ns DESC LIMIT {{.Limit}}
{{end}}

{{define "select_recording"}}{{template "from_recordings"}} WHERE id = {{text .ID}}{{end}}

{{define "count_recorded"}}
SELECT recording, toInt64(count()) AS requests FROM {{allShards}}
    SELECT recording FROM {{db}}.spanfold_recorded FINAL WHERE recording IN ({{range $i, $r := .}}{{if $i}}, {{end}}{{text .ID}}{{end}})
{{endShards}} GROUP BY recording
{{end}}

{{define "select_recorded"}}
SELECT * FROM {{allShards}}
    SELECT * FROM {{db}}.spanfold_recorded FINAL WHERE recording = {{text .ID}}
    {{- with .Before}} AND (start_ns, trace_id, span_id) < ({{.Start}}, {{traceID .TraceID}}, {{spanID .SpanID}}){{end}}
{{endShards}} ORDER BY start_ns DESC, trace_id DESC, span_id DESC LIMIT {{.Limit}}
{{end}}
