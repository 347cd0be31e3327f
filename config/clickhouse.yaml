# The default's receivers in, ClickHouse out, with each request's columns in its root span's attributes:
#
#   SPANFOLD_CLICKHOUSE_ENDPOINT=tcp://clickhouse.example.com:9000 spanfold --config config/clickhouse.yaml
#
# 202 means that the events are in a queue on disk. The tests validate this file, but run no ClickHouse.

receivers:
  elastic_intake:
    endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:8200
    secret_token: ${spanfold:SPANFOLD_SECRET_TOKEN}
  app_telemetry:
    endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:8210
    secret_token: ${spanfold:SPANFOLD_SECRET_TOKEN}
  otlp:
    protocols:
      grpc:
        endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:4317
        auth: {authenticator: secret_token}
      http:
        endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:4318
        auth: {authenticator: secret_token}
        read_timeout: 1m # or a body could trickle for ever

processors:
  memory_limiter:
    check_interval: 1s
    limit_percentage: 80
    spike_limit_percentage: 15
  log_definition:
    definitions: ${spanfold:SPANFOLD_DEFINITIONS}
    anonymization_key_file: ${spanfold:SPANFOLD_KEY_FILE:-spanfold.key}

exporters:
  clickhouse:
    endpoint: ${spanfold:SPANFOLD_CLICKHOUSE_ENDPOINT:-tcp://127.0.0.1:9000}
    username: ${spanfold:SPANFOLD_CLICKHOUSE_USERNAME:-default}
    password: ${spanfold:SPANFOLD_CLICKHOUSE_PASSWORD}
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
  secret_token: # guards OTLP, and lets all in while the token is empty
    token: ${spanfold:SPANFOLD_SECRET_TOKEN}
  file_storage:
    directory: ${spanfold:SPANFOLD_QUEUE:-spanfold-queue}
    create_directory: true
    fsync: true

service:
  extensions: [secret_token, file_storage]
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
