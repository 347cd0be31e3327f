# The default configuration, which also serves metrics for Prometheus to scrape:
#
#   spanfold --config config/prometheus.yaml
#
# Port 8889 has the rate, failures and durations of requests, and port 8888 Spanfold's own health.
# The folder prometheus/ has Prometheus's side. docs/alert-and-chart.md explains both.

receivers:
  elastic_intake:
    endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:8200
    secret_token: ${spanfold:SPANFOLD_SECRET_TOKEN}
  app_telemetry:
    endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:8210
    secret_token: ${spanfold:SPANFOLD_SECRET_TOKEN}
    database: ${spanfold:SPANFOLD_DATABASE:-spanfold.db} # for recording sessions
  otlp:
    protocols:
      grpc:
        endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:4317
        auth: {authenticator: secret_token}
      http:
        endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:4318
        auth: {authenticator: secret_token}
        read_timeout: 1m # or a body could trickle for ever

# No batch processor: it would answer senders before their data is committed.
processors:
  memory_limiter:
    check_interval: 1s
    limit_percentage: 80
    spike_limit_percentage: 15
  log_definition:
    definitions: ${spanfold:SPANFOLD_DEFINITIONS}
    anonymization_key_file: ${spanfold:SPANFOLD_KEY_FILE:-spanfold.key}
  # Keeps the roots that stand for some traffic. A late span carries the row too, and is not another request.
  filter/requests:
    error_mode: ignore
    trace_conditions:
      - span.attributes["spanfold.requests.request_id"] != span.span_id.string
      - span.attributes["spanfold.requests.weight"] == 0.0
  transform/requests:
    error_mode: ignore
    trace_statements:
      - set(span.attributes["service_name"], Coalesce([span.attributes["spanfold.requests.service_name"], "unknown_service"]))
      - set(span.attributes["environment"], Coalesce([span.attributes["spanfold.requests.environment"], ""]))
      - set(span.attributes["request_name"], Coalesce([span.attributes["spanfold.requests.request_name"], ""]))
      - set(span.attributes["failed"], span.attributes["spanfold.requests.failed"])
      - set(resource.attributes["service.name"], span.attributes["service_name"]) # or span_metrics would pass it over
      # span_metrics counts a span as often as its sampling threshold says (of 2^56 traces). A count is whole,
      # so the span id's hash rounds the weight: 2.5 counts as 2 or as 3, equally often.
      - set(span.cache["count"], Int(span.attributes["spanfold.requests.weight"] + 0.5 + Double(FNV(span.span_id.string)) / 18446744073709551616.0))
      - set(span.trace_state, Format("ot=th:%014x", [72057594037927936 - 72057594037927936 / span.cache["count"]]))
  transform/names:
    error_mode: ignore
    metric_statements:
      - statements:
          - replace_pattern(metric.name, "calls$$", "requests")
      - statements: # The series that takes the routes past the limit has no labels of its own.
          - set(datapoint.attributes["service_name"], resource.attributes["service.name"])
      - statements: # These would become the labels job and instance, of whichever instance reported first.
          - keep_keys(resource.attributes, [])

connectors:
  # Services are counted apart from routes, so that too many routes cannot hide a service's failures.
  span_metrics/services: &counted
    namespace: spanfold.service
    dimensions: [{name: service_name}, {name: environment}, {name: failed}]
    exclude_dimensions: [service.name, span.name, span.kind, status.code, collector.instance.id]
    histogram:
      unit: s
      explicit:
        buckets: [5ms, 10ms, 25ms, 50ms, 100ms, 250ms, 500ms, 1s, 2500ms, 5s, 10s, 30s, 60s]
    resource_metrics_key_attributes: [service.name]
    add_resource_attributes: true
    aggregation_cardinality_limit: 1000 # for each service, or names with ids in them would fill the memory
    series_expiration: 24h
    metrics_flush_interval: 15s
  span_metrics/routes:
    <<: *counted
    namespace: spanfold.route
    dimensions: [{name: service_name}, {name: environment}, {name: request_name}, {name: failed}]

exporters:
  prometheus:
    endpoint: ${spanfold:SPANFOLD_METRICS_HOST:-127.0.0.1}:8889
    without_scope_info: true
  sql:
    database: ${spanfold:SPANFOLD_DATABASE:-spanfold.db}
    definitions: ${spanfold:SPANFOLD_DEFINITIONS}
    anonymization_key_file: ${spanfold:SPANFOLD_KEY_FILE:-spanfold.key}

extensions:
  secret_token: # guards OTLP, and lets all in while the token is empty
    token: ${spanfold:SPANFOLD_SECRET_TOKEN}
  viewer:
    endpoint: 127.0.0.1:8280 # it shows all that is stored, so SPANFOLD_HOST does not move it
    database: ${spanfold:SPANFOLD_DATABASE:-spanfold.db}

service:
  extensions: [secret_token, viewer]
  pipelines:
    traces:
      receivers: [elastic_intake, app_telemetry, otlp]
      processors: [memory_limiter, log_definition]
      exporters: [sql]
    traces/counted:
      receivers: [elastic_intake, app_telemetry, otlp]
      processors: [memory_limiter, log_definition, filter/requests, transform/requests]
      exporters: [span_metrics/services, span_metrics/routes]
    metrics/counted:
      receivers: [span_metrics/services, span_metrics/routes]
      processors: [transform/names]
      exporters: [prometheus]
    logs:
      receivers: [elastic_intake, app_telemetry, otlp]
      processors: [memory_limiter, log_definition]
      exporters: [sql]
    metrics:
      receivers: [elastic_intake, app_telemetry, otlp]
      processors: [memory_limiter, log_definition]
      exporters: [sql]
  telemetry:
    logs:
      level: warn
      disable_stacktrace: true
      disable_zap_resource: true
    metrics:
      level: normal
      readers:
        - pull:
            exporter:
              prometheus:
                host: ${spanfold:SPANFOLD_METRICS_HOST:-127.0.0.1}
                port: 8888
                # The names that the Collector gives its metrics where no reader is configured.
                without_scope_info: true
                without_type_suffix: true
                without_units: true
