{{define "from_recordings"}}
SELECT id, application, tier, filter_value, level, started_ns, ends_at, stopped FROM spanfold_recordings
{{end}}

{{define "select_running_recordings"}}
{{template "from_recordings"}} WHERE ends_at > {{bind .Now}} AND NOT stopped ORDER BY started_ns DESC, id LIMIT {{.Limit}}
{{end}}

{{define "select_ended_recordings"}}
{{template "from_recordings"}} WHERE ends_at <= {{bind .Now}} OR stopped ORDER BY ends_at DESC, started_ns DESC LIMIT {{.Limit}}
{{end}}

{{define "select_recording"}}
{{template "from_recordings"}} WHERE id = {{bind .ID}}
{{end}}

{{/* The order keeps PostgreSQL to the index. */}}
{{define "count_recorded"}}
SELECT count(*) FROM (SELECT 1 FROM spanfold_recorded WHERE recording = {{bind .ID}} ORDER BY start_ns LIMIT {{.Limit}}) r
{{end}}

{{define "select_recorded"}}
SELECT r.start_ns, r.trace, r.span_id, t.trace_id, coalesce(o.service_name, ''), s.name, s.duration_ns, s.status
FROM (SELECT start_ns, trace, span_id FROM spanfold_recorded
      WHERE recording = {{bind .ID}}
        AND (start_ns, trace, span_id) < ({{bind .Before.Start}}, {{bind .Before.Trace}}, {{bind .Before.Span}})
      ORDER BY start_ns DESC, trace DESC, span_id DESC LIMIT {{.Limit}}) r
JOIN spanfold_traces t ON t.id = r.trace
JOIN spanfold_span_records s ON s.trace = r.trace AND s.span_id = r.span_id
LEFT JOIN spanfold_resources o ON o.id = s.resource_id
ORDER BY r.start_ns DESC, r.trace DESC, r.span_id DESC
{{end}}
