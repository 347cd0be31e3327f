# The default's receivers in, Kafka out, for kafka-worker.yaml. Any gateway can take any event.
#
#   SPANFOLD_KAFKA_BROKERS=kafka1:9092,kafka2:9092 spanfold --config config/kafka-gateway.yaml
#
# 202 means that every in-sync replica has the events. Create the topics first: docs/scaling.md.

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
  log_definition: # keeps the clear values of anonymized columns out of Kafka
    definitions: ${env:SPANFOLD_DEFINITIONS:-[]}
    anonymization_key_file: ${env:SPANFOLD_KEY_FILE:-} # no default: all must share one key

exporters:
  kafka:
    brokers: ${env:SPANFOLD_KAFKA_BROKERS:-127.0.0.1:9092}
    client_id: spanfold-gateway
    traces: {topic: spanfold-spans}
    logs: {topic: spanfold-logs}
    metrics: {topic: spanfold-metrics}
    partition_traces_by_id: true
    producer:
      required_acks: all
      compression: zstd
      compression_params: {level: 1}
      max_message_bytes: 8300000 # under the topics' max.message.bytes of 8 MiB
      allow_auto_topic_creation: false # such a topic would have Kafka's limit of 1 MiB, too little for a large event
    # The client retries by itself until the timeout, without doubling a message.
    timeout: 20s
    retry_on_failure:
      enabled: false
    # The queue holds nothing that was answered. It is here to split what is too large for a message.
    sending_queue:
      wait_for_result: true
      block_on_overflow: true
      queue_size: 1000
      num_consumers: 1000
      batch:
        sizer: bytes
        min_size: 0
        max_size: 8000000

service:
  pipelines:
    traces: &pipeline
      receivers: [elastic_intake, app_telemetry, otlp]
      # spanfold adds log_definition if there are definitions. In a plain ocb build, set the variable.
      processors: ${env:SPANFOLD_GATEWAY_PROCESSORS:-[memory_limiter]}
      exporters: [kafka]
    logs: *pipeline
    metrics: *pipeline
  telemetry:
    logs:
      level: warn
      disable_stacktrace: true
      disable_zap_resource: true
    metrics:
      level: none # any other level serves Prometheus metrics on localhost:8888
