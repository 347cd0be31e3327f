# What `spanfold` runs without --config: Elastic APM agents, app.telemetry and OTLP in, SQLite out.
# docs/configuration.md explains the variables.

receivers:
  elastic_intake:
    endpoint: ${env:SPANFOLD_HOST:-127.0.0.1}:8200
    secret_token: ${env:SPANFOLD_SECRET_TOKEN:-}
  app_telemetry:
    endpoint: ${env:SPANFOLD_HOST:-127.0.0.1}:8210
    secret_token: ${env:SPANFOLD_SECRET_TOKEN:-}
    database: ${env:SPANFOLD_DATABASE:-spanfold.db} # for recording sessions
  # With a token, spanfold turns each `auth` below into a bearertokenauth extension. A plain ocb
  # build cannot: there, write the extension out as docs/configuration.md shows, or OTLP has no guard.
  otlp:
    protocols:
      grpc:
        endpoint: ${env:SPANFOLD_HOST:-127.0.0.1}:4317
        auth: ${env:SPANFOLD_SECRET_TOKEN:-null}
      http:
        endpoint: ${env:SPANFOLD_HOST:-127.0.0.1}:4318
        auth: ${env:SPANFOLD_SECRET_TOKEN:-null}
        read_timeout: 1m # or a body could trickle for ever

# No batch processor: it would answer senders before their data is committed.
processors:
  memory_limiter:
    check_interval: 1s
    limit_percentage: 80
    spike_limit_percentage: 15
  log_definition:
    definitions: ${env:SPANFOLD_DEFINITIONS:-[]}
    anonymization_key_file: ${env:SPANFOLD_KEY_FILE:-spanfold.key}

exporters:
  sql:
    database: ${env:SPANFOLD_DATABASE:-spanfold.db}
    definitions: ${env:SPANFOLD_DEFINITIONS:-[]}
    anonymization_key_file: ${env:SPANFOLD_KEY_FILE:-spanfold.key}

extensions:
  viewer:
    endpoint: 127.0.0.1:8280 # it shows all that is stored, so SPANFOLD_HOST does not move it
    database: ${env:SPANFOLD_DATABASE:-spanfold.db}

service:
  extensions: [viewer]
  pipelines:
    traces:
      receivers: [elastic_intake, app_telemetry, otlp]
      processors: [memory_limiter, log_definition]
      exporters: [sql]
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
      level: none # any other level serves Prometheus metrics on localhost:8888
