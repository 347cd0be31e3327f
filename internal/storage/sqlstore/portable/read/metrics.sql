{{/* The series m of .Service that were in use since .UsedSince, with their resources r. */}}
{{define "series_of_service"}}
FROM spanfold_resources r CROSS JOIN spanfold_series m
WHERE r.service_name = {{bind .Service}} AND r.used_at >= {{bind .UsedSince}}
  AND m.resource_id = r.id AND m.used_at >= {{bind .UsedSince}}
{{end}}

{{/* What the series of one metric have in common. */}}
{{define "metric_identity"}}m.name, coalesce(m.unit, ''), m.type, coalesce(m.temporality, ''), coalesce(m.monotonic, FALSE){{end}}

{{define "select_metrics"}}
SELECT {{template "metric_identity"}}, coalesce(max(m.description), ''), count(*)
{{template "series_of_service" .}}
GROUP BY 1, 2, 3, 4, 5 ORDER BY 1, 2, 3, 4, 5 LIMIT {{.Limit}}
{{end}}

{{define "select_series"}}
SELECT m.id, m.attributes, r.attributes
{{template "series_of_service" .}}
AND ({{template "metric_identity"}}) =
    ({{with .Metric}}{{bind .Name}}, {{bind .Unit}}, {{bind .Type}}, {{bind .Temporality}}, {{bind .Monotonic}}{{end}})
ORDER BY m.used_at DESC, m.id LIMIT {{.Limit}}
{{end}}

{{define "select_points"}}
SELECT time_ns, coalesce(start_ns, 0), coalesce(double_value, int_value), coalesce(count, 0) FROM spanfold_points
WHERE series_id = {{bind .Series}} AND time_ns >= {{bind .From}} AND time_ns < {{bind .To}}
  AND coalesce(double_value, int_value) IS NOT NULL
{{template "newest_points" .}} LIMIT {{.Limit}}
{{end}}
