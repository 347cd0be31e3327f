{{define "select_has_trace"}}
SELECT EXISTS (SELECT 1 FROM spanfold_traces WHERE trace_id = {{bind .TraceID}})
    OR EXISTS (SELECT 1 FROM spanfold_logs WHERE trace_id = {{bind .TraceID}})
{{end}}

{{define "select_trace"}}
SELECT id, span_count FROM spanfold_traces WHERE trace_id = {{bind .TraceID}}
{{end}}

{{define "select_earliest_spans"}}
SELECT span_id FROM (SELECT span_id, start_ns, duration_ns FROM spanfold_spans WHERE trace = {{bind .Trace}} LIMIT {{.Searched}}) candidates
ORDER BY start_ns, duration_ns DESC, span_id LIMIT {{.Limit}}
{{end}}

{{define "select_span_and_callers"}}
WITH RECURSIVE callers (span_id, parent, steps) AS (
    SELECT span_id, parent_span_id, 0 FROM spanfold_spans WHERE trace = {{bind .Trace}} AND span_id = {{bind .Span}}
    UNION ALL
    SELECT s.span_id, s.parent_span_id, c.steps + 1
    FROM callers c JOIN spanfold_spans s ON s.trace = {{bind .Trace}} AND s.span_id = c.parent WHERE c.steps < {{.Callers}})
SELECT span_id FROM callers ORDER BY steps
{{end}}

{{define "select_spans_by_id"}}
SELECT s.resource_id, s.scope_id, s.span_id, coalesce(s.parent_span_id, 0), s.name, s.kind, s.start_ns,
       s.duration_ns, s.status, s.status_message, s.flags, s.trace_state, s.attributes, a.attributes, k.attributes,
       s.events, s.links, s.exact
FROM spanfold_span_records s
LEFT JOIN spanfold_attribute_sets a ON a.id = s.common_id
LEFT JOIN spanfold_attribute_sets k ON k.id = s.stack_id
WHERE s.trace = {{bind .Trace}} AND s.span_id IN ({{keys .Spans}})
{{end}}

{{/* The ids of a trace's earliest errors, or with .Errors false of its other log records. */}}
{{define "select_trace_logs"}}
SELECT l.id FROM (SELECT id, time, event_name, severity FROM spanfold_logs WHERE trace_id = {{bind .TraceID}} LIMIT {{.Searched}}) l
WHERE (coalesce(l.event_name, '') = 'exception' OR coalesce(l.severity, '') IN ('error', 'fatal')) = {{bind .Errors}}
ORDER BY l.time, l.id LIMIT {{.Limit}}
{{end}}

{{define "select_log"}}
SELECT coalesce(l.time_ns, l.observed_ns, l.arrived_at * 1000000000), l.span_id, r.attributes, l.severity, l.severity_number,
       l.event_name, l.body, l.attributes, a.attributes, k.attributes
FROM spanfold_logs l
LEFT JOIN spanfold_attribute_sets a ON a.id = l.common_id
LEFT JOIN spanfold_attribute_sets k ON k.id = l.stack_id
LEFT JOIN spanfold_resources r ON r.id = l.resource_id
WHERE l.id = {{bind .ID}}
{{end}}
