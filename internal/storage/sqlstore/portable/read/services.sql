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
