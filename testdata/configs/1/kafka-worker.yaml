# What kafka-gateway.yaml wrote in, PostgreSQL out. Workers share the partitions among them.
#
#   SPANFOLD_KAFKA_BROKERS=kafka1:9092,kafka2:9092 \
#   SPANFOLD_DATABASE=postgres://spanfold@db.example.com/spanfold spanfold --config config/kafka-worker.yaml

receivers:
  kafka:
    brokers: ${env:SPANFOLD_KAFKA_BROKERS:-127.0.0.1:9092}
    client_id: spanfold-worker
    group_id: spanfold
    initial_offset: earliest
    traces: {topics: [spanfold-spans]}
    logs: {topics: [spanfold-logs]}
    metrics: {topics: [spanfold-metrics]}
    message_marking:
      after: true
      on_error: false
      on_permanent_error: true # a message that can never be stored is logged and skipped
    error_backoff:
      enabled: true
      initial_interval: 1s
      max_interval: 10s
      multiplier: 1.5
      randomization_factor: 0.5
      max_elapsed_time: 0s # never give up
    # A message has one trace's spans. One at a time, each would cost a commit.
    partition_processing:
      independent: true
      max_in_flight:
        records: 256
        bytes: 8388608
        window: cross_fetch

# No log_definition: sql folds and anonymizes by itself.
processors:
  memory_limiter:
    check_interval: 1s
    limit_percentage: 80
    spike_limit_percentage: 15

# No queue: an offset would be marked before its commit.
exporters:
  sql:
    database: ${env:SPANFOLD_DATABASE:-postgres://127.0.0.1:5432/spanfold}
    definitions: ${env:SPANFOLD_DEFINITIONS:-[]}
    anonymization_key_file: ${env:SPANFOLD_KEY_FILE:-} # no default: all must share one key

service:
  pipelines:
    traces: &pipeline
      receivers: [kafka]
      processors: [memory_limiter]
      exporters: [sql]
    logs: *pipeline
    metrics: *pipeline
  telemetry:
    logs:
      level: warn
      disable_stacktrace: true
      disable_zap_resource: true
    metrics:
      level: none # any other level serves Prometheus metrics on localhost:8888
