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

sending_queue:
  support: has_overrides
  rationale: Elastic agents never resend, so by default a call returns only after its commit.
  overrides:
    enabled: false
    batch:
      enabled: false
