# Elastic APM agents and app.telemetry in, the measures of their requests out, as OTLP metrics:
#
#   SPANFOLD_OTLP_ENDPOINT=https://otlp.example.com spanfold --config config/metrics.yaml
#
# Applications' own metrics are forwarded too. Spans and logs are not kept.

receivers:
  elastic_intake:
    endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:8200
    secret_token: ${spanfold:SPANFOLD_SECRET_TOKEN}
  app_telemetry:
    endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:8210
    secret_token: ${spanfold:SPANFOLD_SECRET_TOKEN}

processors:
  memory_limiter:
    check_interval: 1s
    limit_percentage: 80
    spike_limit_percentage: 15
  log_definition:
    definitions: ${spanfold:SPANFOLD_DEFINITIONS}
    anonymization_key_file: ${spanfold:SPANFOLD_KEY_FILE:-spanfold.key}

connectors:
  # Each measure is multiplied by the request's weight, which is 1 / its sample rate.
  signal_to_metrics:
    spans:
      - &request
        name: spanfold.requests.weighted_count
        unit: "{request}"
        # Roots only: a late span carries the row again, and is not another request.
        # Flags 256 and 512 together say that the parent is remote. OpenTelemetry's SDKs may set them wrongly.
        conditions: &roots
          - span.parent_span_id == SpanID(0x0000000000000000) or span.flags >= 768
          - span.attributes["elastic.type"] == nil and (span.kind == SPAN_KIND_SERVER or span.kind == SPAN_KIND_CONSUMER)
        include_resource_attributes: &service
          - key: service.name
          - key: deployment.environment.name
        attributes: &dimensions
          - key: spanfold.requests.request_name
          - key: spanfold.requests.failed
        sum: {value: 'span.attributes["spanfold.requests.weight"]', monotonic: true}
      - <<: *request
        name: spanfold.requests.db_calls
        unit: "{call}"
        sum: {value: 'Double(Coalesce([span.attributes["spanfold.requests.db_calls"], 0])) * span.attributes["spanfold.requests.weight"]', monotonic: true}
      - <<: *request
        name: spanfold.requests.db_time_ms
        unit: ms
        sum: {value: 'Double(Coalesce([span.attributes["spanfold.requests.db_time_ms"], 0])) * span.attributes["spanfold.requests.weight"]', monotonic: true}
      - <<: *request
        name: spanfold.requests.http_calls
        unit: "{call}"
        sum: {value: 'Double(Coalesce([span.attributes["spanfold.requests.http_calls"], 0])) * span.attributes["spanfold.requests.weight"]', monotonic: true}
      - <<: *request
        name: spanfold.requests.http_time_ms
        unit: ms
        sum: {value: 'Double(Coalesce([span.attributes["spanfold.requests.http_time_ms"], 0])) * span.attributes["spanfold.requests.weight"]', monotonic: true}
      - name: spanfold.requests.duration_ms
        unit: ms
        conditions: *roots
        include_resource_attributes: *service
        attributes: *dimensions
        histogram:
          value: span.attributes["spanfold.requests.duration_ms"]
          # A count is whole, so the span id's hash rounds the weight: 2.5 counts as 2 or as 3, equally often.
          count: Int(span.attributes["spanfold.requests.weight"] + 0.5 + Double(FNV(span.span_id.string)) / 18446744073709551616.0)

exporters:
  nop:
  otlp_http:
    endpoint: ${spanfold:SPANFOLD_OTLP_ENDPOINT:-http://127.0.0.1:4318}
    headers: ${spanfold:SPANFOLD_OTLP_HEADERS}
    sending_queue:
      storage: file_storage
      sizer: bytes
      queue_size: 1073741824 # when it is full, agents get 503
    retry_on_failure:
      max_elapsed_time: 0s # never give up

extensions:
  file_storage:
    directory: ${spanfold:SPANFOLD_QUEUE:-spanfold-queue}
    create_directory: true
    fsync: true

service:
  extensions: [file_storage]
  pipelines:
    traces:
      receivers: [elastic_intake, app_telemetry]
      processors: [memory_limiter, log_definition]
      exporters: [signal_to_metrics]
    logs:
      receivers: [elastic_intake, app_telemetry]
      exporters: [nop]
    metrics:
      receivers: [elastic_intake, app_telemetry, signal_to_metrics]
      processors: [memory_limiter, log_definition]
      exporters: [otlp_http]
  telemetry:
    logs:
      level: info # the level at which retries are logged
      disable_stacktrace: true
      disable_zap_resource: true
    metrics:
      level: none # any other level serves Prometheus metrics on localhost:8888
