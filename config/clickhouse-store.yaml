# The default's receivers in, ClickHouse as the store, with rows and the viewer:
#
#   SPANFOLD_DATABASE=clickhouse://spanfold:…@db.example.com/spanfold spanfold --config config/clickhouse-store.yaml
#
# Agents never resend, so 202 must not depend on the database being up. Here it means that
# the events are in a queue on disk, which is retried until the database takes them.

receivers:
  elastic_intake:
    endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:8200
    secret_token: ${spanfold:SPANFOLD_SECRET_TOKEN}
  app_telemetry:
    endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:8210
    secret_token: ${spanfold:SPANFOLD_SECRET_TOKEN}
    database: ${spanfold:SPANFOLD_DATABASE:-clickhouse://127.0.0.1:9000/spanfold} # for recording sessions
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
  log_definition: # keeps the clear values of anonymized columns out of the queue
    definitions: ${spanfold:SPANFOLD_DEFINITIONS}
    anonymization_key_file: ${spanfold:SPANFOLD_KEY_FILE:-spanfold.key}

exporters:
  sql:
    database: ${spanfold:SPANFOLD_DATABASE:-clickhouse://127.0.0.1:9000/spanfold}
    definitions: ${spanfold:SPANFOLD_DEFINITIONS}
    anonymization_key_file: ${spanfold:SPANFOLD_KEY_FILE:-spanfold.key}
    cache_bytes: 268435456 # a trace that has left the cache is folded again from its stored spans
    sending_queue:
      storage: file_storage
      sizer: bytes
      queue_size: 1073741824 # for each signal; when it is full, agents get 503
      # Calls that wait together share an insert. Unlike the parts of a `batch`, each fails alone.
      num_consumers: 128
    retry_on_failure:
      enabled: true
      initial_interval: 1s
      max_interval: 10s
      max_elapsed_time: 0s # never give up

extensions:
  secret_token: # guards OTLP, and lets all in while the token is empty
    token: ${spanfold:SPANFOLD_SECRET_TOKEN}
  viewer:
    endpoint: 127.0.0.1:8280
    database: ${spanfold:SPANFOLD_DATABASE:-clickhouse://127.0.0.1:9000/spanfold}
  file_storage:
    directory: ${spanfold:SPANFOLD_QUEUE:-spanfold-queue}
    create_directory: true
    fsync: true

service:
  extensions: [secret_token, file_storage, viewer]
  pipelines:
    traces: &pipeline
      receivers: [elastic_intake, app_telemetry, otlp]
      processors: [memory_limiter, log_definition]
      exporters: [sql]
    logs: *pipeline
    metrics: *pipeline
  telemetry:
    logs:
      level: info # the level at which retries are logged
      disable_stacktrace: true
      disable_zap_resource: true
    metrics:
      level: none # any other level serves Prometheus metrics on localhost:8888
