display_name: SQL Exporter
type: sql

status:
  disable_codecov_badge: true
  class: exporter
  stability:
    beta: [traces, metrics, logs]

tests:
  # The generated lifecycle test would write a database into the source folder.
  skip_lifecycle: true
