# What `spanfold` runs without --config: Elastic APM agents, app.telemetry and OTLP in, SQLite out.
# docs/configuration.md explains the variables.

receivers:
  elastic_intake:
    endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:8200
    secret_token: ${spanfold:SPANFOLD_SECRET_TOKEN}
  app_telemetry:
    endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:8210
    secret_token: ${spanfold:SPANFOLD_SECRET_TOKEN}
    database: ${spanfold:SPANFOLD_DATABASE:-spanfold.db} # for recording sessions
  otlp:
    protocols:
      grpc:
        endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:4317
        auth: {authenticator: secret_token}
      http:
        endpoint: ${spanfold:SPANFOLD_HOST:-127.0.0.1}:4318
        auth: {authenticator: secret_token}
        read_timeout: 1m # or a body could trickle for ever

# No batch processor: it would answer senders before their data is committed.
processors:
  memory_limiter:
    check_interval: 1s
    limit_percentage: 80
    spike_limit_percentage: 15
  log_definition:
    definitions: ${spanfold:SPANFOLD_DEFINITIONS}
    anonymization_key_file: ${spanfold:SPANFOLD_KEY_FILE:-spanfold.key}

exporters:
  sql:
    database: ${spanfold:SPANFOLD_DATABASE:-spanfold.db}
    definitions: ${spanfold:SPANFOLD_DEFINITIONS}
    anonymization_key_file: ${spanfold:SPANFOLD_KEY_FILE:-spanfold.key}

extensions:
  secret_token: # guards OTLP, and lets all in while the token is empty
    token: ${spanfold:SPANFOLD_SECRET_TOKEN}
  viewer:
    endpoint: 127.0.0.1:8280 # it shows all that is stored, so SPANFOLD_HOST does not move it
    database: ${spanfold:SPANFOLD_DATABASE:-spanfold.db}

service:
  extensions: [secret_token, viewer]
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
