# The default's receivers in, ClickHouse out, with each request's columns in its root span's attributes:
#
#   SPANFOLD_CLICKHOUSE_ENDPOINT=tcp://clickhouse.example.com:9000 spanfold --config config/clickhouse.yaml
#
# 202 means that the events are in a queue on disk. The tests validate this file, but run no ClickHouse.

receivers:
  elastic_intake:
    endpoint: ${env:SPANFOLD_HOST:-127.0.0.1}:8200
    secret_token: ${env:SPANFOLD_SECRET_TOKEN:-}
  app_telemetry:
    endpoint: ${env:SPANFOLD_HOST:-127.0.0.1}:8210
    secret_token: ${env:SPANFOLD_SECRET_TOKEN:-}
  # In a plain ocb build, write `auth` out as docs/configuration.md shows, or OTLP has no guard.
  otlp:
    protocols:
      grpc:
        endpoint: ${env:SPANFOLD_HOST:-127.0.0.1}:4317
        auth: ${env:SPANFOLD_SECRET_TOKEN:-null}
      http:
        endpoint: ${env:SPANFOLD_HOST:-127.0.0.1}:4318
        auth: ${env:SPANFOLD_SECRET_TOKEN:-null}
        read_timeout: 1m # or a body could trickle for ever

processors:
  memory_limiter:
    check_interval: 1s
    limit_percentage: 80
    spike_limit_percentage: 15
  log_definition:
    definitions: ${env:SPANFOLD_DEFINITIONS:-[]}
    anonymization_key_file: ${env:SPANFOLD_KEY_FILE:-spanfold.key}

exporters:
  clickhouse:
    endpoint: ${env:SPANFOLD_CLICKHOUSE_ENDPOINT:-tcp://127.0.0.1:9000}
    username: ${env:SPANFOLD_CLICKHOUSE_USERNAME:-default}
    password: ${env:SPANFOLD_CLICKHOUSE_PASSWORD:-}
    database: spanfold
    ttl: 168h
    timeout: 30s
    sending_queue:
      storage: file_storage
      sizer: bytes
      queue_size: 1073741824 # for each signal; when it is full, agents get 503
      batch: # ClickHouse wants few, large inserts
        sizer: items
        min_size: 10000
        flush_timeout: 5s
    retry_on_failure:
      max_elapsed_time: 0s # never give up

extensions:
  file_storage:
    directory: ${env:SPANFOLD_QUEUE:-spanfold-queue}
    create_directory: true
    fsync: true

service:
  extensions: [file_storage]
  pipelines:
    traces: &pipeline
      receivers: [elastic_intake, app_telemetry, otlp]
      processors: [memory_limiter, log_definition]
      exporters: [clickhouse]
    logs: *pipeline
    metrics: *pipeline
  telemetry:
    logs:
      level: info # the level at which retries are logged
      disable_stacktrace: true
      disable_zap_resource: true
    metrics:
      level: none # any other level serves Prometheus metrics on localhost:8888
