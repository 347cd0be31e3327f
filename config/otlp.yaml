# Elastic APM agents in, any OTLP backend out, with each request's columns on its root span:
#
#   SPANFOLD_OTLP_ENDPOINT=https://otlp.example.com spanfold --config config/otlp.yaml
#   SPANFOLD_OTLP_PROTOCOL=grpc SPANFOLD_OTLP_GRPC_ENDPOINT=https://otlp.example.com:4317 spanfold --config config/otlp.yaml
#
# Agents never resend, so 202 must not depend on the backend being up. Here it means that
# the events are in a queue on disk, which is retried until the backend takes them.

receivers:
  elastic_intake:
    endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:8200
    secret_token: ${spanfold:SPANFOLD_SECRET_TOKEN}

processors:
  memory_limiter:
    check_interval: 1s
    limit_percentage: 80
    spike_limit_percentage: 15
  log_definition:
    definitions: ${spanfold:SPANFOLD_DEFINITIONS}
    anonymization_key_file: ${spanfold:SPANFOLD_KEY_FILE:-spanfold.key}

exporters:
  otlp_http:
    endpoint: ${spanfold:SPANFOLD_OTLP_ENDPOINT:-http://127.0.0.1:4318}
    headers: ${spanfold:SPANFOLD_OTLP_HEADERS}
    sending_queue: &queue
      storage: file_storage
      sizer: bytes
      queue_size: 1073741824 # for each signal; when it is full, agents get 503
    retry_on_failure: &retry
      max_elapsed_time: 0s # never give up
  otlp_grpc:
    endpoint: ${spanfold:SPANFOLD_OTLP_GRPC_ENDPOINT:-http://127.0.0.1:4317}
    headers: ${spanfold:SPANFOLD_OTLP_HEADERS}
    tls:
      insecure: true # an https:// endpoint still gets TLS, with its certificate checked
    sending_queue: *queue
    retry_on_failure: *retry

extensions:
  file_storage:
    directory: ${spanfold:SPANFOLD_QUEUE:-spanfold-queue}
    create_directory: true
    fsync: true

service:
  extensions: [file_storage]
  pipelines:
    traces:
      receivers: [elastic_intake]
      processors: [memory_limiter, log_definition]
      exporters: &backend ["otlp_${spanfold:SPANFOLD_OTLP_PROTOCOL:-http}"]
    logs:
      receivers: [elastic_intake]
      processors: [memory_limiter, log_definition]
      exporters: *backend
    metrics:
      receivers: [elastic_intake]
      processors: [memory_limiter, log_definition]
      exporters: *backend
  telemetry:
    logs:
      level: info # the level at which retries are logged
      disable_stacktrace: true
      disable_zap_resource: true
    metrics:
      level: none # any other level serves Prometheus metrics on localhost:8888
