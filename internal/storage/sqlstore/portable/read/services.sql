{{define "select_service_requests"}}
SELECT coalesce(service_name, ''), CAST(sum("count") AS BIGINT), CAST(sum(CASE WHEN failed THEN "count" ELSE 0 END) AS BIGINT),
       coalesce(sum(duration_ms_sum), 0)
FROM {{template "statistics_view" .}}
WHERE {{template "bucket_within" .Range}}{{with .Service}} AND service_name = {{bind .}}{{end}}
GROUP BY service_name ORDER BY 2 DESC LIMIT {{.Limit}}
{{end}}

{{define "select_service_resources"}}
SELECT coalesce(service_name, ''), attributes, used_at FROM spanfold_resources
WHERE used_at >= {{bind .UsedSince}}{{with .Service}} AND service_name = {{bind .}}{{end}}
ORDER BY used_at DESC, id LIMIT {{.Limit}}
{{end}}

{{/* The resources that may be of app.telemetry applications, among the latest. */}}
{{define "select_registrations"}}
SELECT service_name, attributes
FROM (SELECT service_name, attributes, used_at FROM spanfold_resources ORDER BY used_at DESC LIMIT {{.Searched}}) r
WHERE service_name IS NOT NULL AND attributes LIKE '%"service.namespace":%' AND attributes NOT LIKE '%"telemetry.sdk.name":%'
ORDER BY used_at DESC LIMIT {{.Limit}}
{{end}}

{{/* The requests that a sample of calls is drawn from. */}}
{{define "select_sample_candidates"}}
SELECT spanfold_trace, span_count, coalesce(service_name, ''), coalesce(request_name, '')
FROM (SELECT spanfold_trace, span_count, service_name, request_name FROM spanfold_rows_{{.Table.ID}}
      WHERE {{template "starts_within" .Range}} ORDER BY start_time DESC LIMIT {{.Searched}}) r
{{with .Service}}WHERE service_name = {{bind .}}{{end}} LIMIT {{.Limit}}
{{end}}

{{/* Only outgoing spans, those of the kinds client (3) and producer (4), come with their attributes. */}}
{{define "select_sampled_spans"}}
SELECT s.trace, s.span_id, coalesce(s.parent_span_id, 0), s.duration_ns, t.trace_id, coalesce(r.service_name, ''), s.kind, s.status,
       CASE WHEN s.kind IN (3, 4) THEN s.attributes ELSE '' END, coalesce(a.attributes, '{}')
FROM spanfold_spans s JOIN spanfold_traces t ON t.id = s.trace
LEFT JOIN spanfold_resources r ON r.id = s.resource_id
LEFT JOIN spanfold_attribute_sets a ON a.id = s.common_id AND s.kind IN (3, 4)
WHERE s.trace IN ({{keys .Traces}}) ORDER BY s.trace DESC LIMIT {{.Limit}}
{{end}}
