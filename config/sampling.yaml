# Every request in SQLite, and on an OTLP backend the traces worth keeping and metrics of all spans:
#
#   SPANFOLD_OTLP_ENDPOINT=https://otlp.example.com spanfold --config config/sampling.yaml
#
# `sql` is on a branch with no sampling, so rows count every request, and 202 means that they
# are committed. The backend's copy waits in memory for its decision, then in a queue on disk.

receivers:
  elastic_intake:
    endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:8200
    secret_token: ${spanfold:SPANFOLD_SECRET_TOKEN}
  app_telemetry:
    endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:8210
    secret_token: ${spanfold:SPANFOLD_SECRET_TOKEN}
    database: ${spanfold:SPANFOLD_DATABASE:-spanfold.db} # for recording sessions

processors:
  memory_limiter:
    check_interval: 1s
    limit_percentage: 80
    spike_limit_percentage: 15
  log_definition:
    definitions: ${spanfold:SPANFOLD_DEFINITIONS}
    anonymization_key_file: ${spanfold:SPANFOLD_KEY_FILE:-spanfold.key}
  tail_sampling:
    decision_wait: 30s # from a trace's first span; Elastic agents may hold events for 10 s
    num_traces: 100000 # waiting at once; past it, the oldest are not forwarded
    decision_cache: {sampled_cache_size: 100000} # so that late spans follow their trace
    # One match keeps a trace. log_definition comes first, so a policy can test any column.
    policies:
      - name: failed
        type: boolean_attribute
        boolean_attribute: {key: spanfold.requests.failed, value: true}
      - name: many queries
        type: numeric_attribute
        numeric_attribute: {key: spanfold.requests.db_calls, min_value: 20}
      - name: slow
        type: latency
        latency: {threshold_ms: 1000}
      - name: some of the rest
        type: probabilistic
        probabilistic: {sampling_percentage: 10}
  transform:
    error_mode: ignore
    trace_statements:
      - delete_key(span.attributes, "db.query.text") # the database keeps it
  # An unsampled transaction is already counted, in the weight of the sampled ones.
  filter/unsampled:
    error_mode: ignore
    trace_conditions:
      - span.attributes["elastic.sample_rate"] == 0.0
  # span_metrics counts a span as often as its sampling threshold says. So a compressed span of n calls
  # gets the calls' mean duration, and the threshold of a sample rate n times lower (of 2^56 traces).
  transform/compressed:
    error_mode: ignore
    trace_statements:
      - conditions:
          - span.attributes["elastic.composite.count"] != nil and span.attributes["elastic.composite.sum"] != nil
        statements:
          - set(span.cache["calls"], Double(span.attributes["elastic.composite.count"]))
          - set(span.cache["rate"], Coalesce([span.attributes["elastic.sample_rate"], 1.0]) / span.cache["calls"])
          - set(span.trace_state, Format("ot=th:%014x", [72057594037927936 - Int(72057594037927936.0 * span.cache["rate"])]))
          - set(span.end_time_unix_nano, span.start_time_unix_nano + Int(span.attributes["elastic.composite.sum"] * 1000000.0 / span.cache["calls"]))

connectors:
  span_metrics:
    metrics_flush_interval: 15s
    aggregation_cardinality_limit: 10000 # or span names with ids in them would fill the memory

exporters:
  sql:
    database: ${spanfold:SPANFOLD_DATABASE:-spanfold.db}
    definitions: ${spanfold:SPANFOLD_DEFINITIONS}
    anonymization_key_file: ${spanfold:SPANFOLD_KEY_FILE:-spanfold.key}
  otlp_http:
    endpoint: ${spanfold:SPANFOLD_OTLP_ENDPOINT:-http://127.0.0.1:4318}
    headers: ${spanfold:SPANFOLD_OTLP_HEADERS}
    sending_queue:
      storage: file_storage
      sizer: bytes
      queue_size: 1073741824 # for each signal; when it is full, only the backend misses data
    retry_on_failure:
      max_elapsed_time: 0s # never give up

extensions:
  viewer:
    endpoint: 127.0.0.1:8280
    database: ${spanfold:SPANFOLD_DATABASE:-spanfold.db}
  file_storage:
    directory: ${spanfold:SPANFOLD_QUEUE:-spanfold-queue}
    create_directory: true
    fsync: true

service:
  extensions: [file_storage, viewer]
  pipelines:
    traces:
      receivers: [elastic_intake, app_telemetry]
      processors: [memory_limiter, log_definition]
      exporters: [sql]
    traces/counted:
      receivers: [elastic_intake, app_telemetry]
      processors: [memory_limiter, log_definition, filter/unsampled, transform/compressed]
      exporters: [span_metrics]
    traces/sampled:
      receivers: [elastic_intake, app_telemetry]
      processors: [memory_limiter, log_definition, tail_sampling, transform]
      exporters: [otlp_http]
    metrics/spans:
      receivers: [span_metrics]
      exporters: [otlp_http]
    logs: &stored
      receivers: [elastic_intake, app_telemetry]
      processors: [memory_limiter, log_definition]
      exporters: [sql]
    metrics: *stored
  telemetry:
    logs:
      level: info # the level at which retries are logged
      disable_stacktrace: true
      disable_zap_resource: true
    metrics:
      level: none # any other level serves Prometheus metrics on localhost:8888
