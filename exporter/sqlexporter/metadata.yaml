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

telemetry:
  metrics:
    sql_conflicting_spans:
      enabled: true
      stability: beta
      description: Spans that were not stored because a different span with the same ids came first.
      unit: "{span}"
      sum:
        value_type: int
        monotonic: true
    sql_partly_folded_spans:
      enabled: true
      stability: beta
      description: Stored spans that were folded without the earlier spans of their trace, which was too large to fold again.
      unit: "{span}"
      sum:
        value_type: int
        monotonic: true

sending_queue:
  support: has_overrides
  rationale: Elastic agents never resend, so by default a call returns only after its commit.
  overrides:
    enabled: false
    batch:
      enabled: false
