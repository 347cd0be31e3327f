# The default's receivers in, Kafka out, for kafka-worker.yaml. Any gateway can take any event.
#
#   SPANFOLD_KAFKA_BROKERS=kafka1:9092,kafka2:9092 spanfold --config config/kafka-gateway.yaml
#
# 202 means that every in-sync replica has the events. Create the topics first: docs/scaling.md.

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
  log_definition: # keeps the clear values of anonymized columns out of Kafka
    definitions: ${spanfold:SPANFOLD_DEFINITIONS}
    anonymization_key_file: ${spanfold:SPANFOLD_KEY_FILE} # no default: all must share one key

exporters:
  kafka:
    brokers: ${spanfold:SPANFOLD_KAFKA_BROKERS:-127.0.0.1:9092}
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

extensions:
  secret_token: # guards OTLP, and lets all in while the token is empty
    token: ${spanfold:SPANFOLD_SECRET_TOKEN}

service:
  extensions: [secret_token]
  pipelines:
    traces: &pipeline
      receivers: [elastic_intake, app_telemetry, otlp]
      # With the variable unset, log_definition is added if there are definitions.
      processors: ${spanfold:SPANFOLD_GATEWAY_PROCESSORS:-[memory_limiter]}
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
