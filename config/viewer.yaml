# The viewer alone, over a SQLite file or a PostgreSQL database that another Spanfold writes:
#
#   SPANFOLD_DATABASE=postgres://spanfold@db.example.com/spanfold spanfold --config config/viewer.yaml
#
# docs/viewer.md shows how to open it to other machines, with a password and TLS.

extensions:
  viewer:
    endpoint: 127.0.0.1:8280
    database: ${spanfold:SPANFOLD_DATABASE:-spanfold.db}

# The Collector does not start without a pipeline. This one opens no port and does nothing.
receivers:
  nop:
exporters:
  nop:

service:
  extensions: [viewer]
  pipelines:
    traces:
      receivers: [nop]
      exporters: [nop]
  telemetry:
    logs:
      level: warn
      disable_stacktrace: true
      disable_zap_resource: true
    metrics:
      level: none # any other level serves Prometheus metrics on localhost:8888
