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

attributes:
  exporter:
    description: The exporter's id.
    type: string
  reason:
    description: Why the items were refused.
    type: string
    enum: [overloaded, timeout, database]

telemetry:
  metrics:
    sql_commit_duration:
      enabled: true
      stability: beta
      description: The time from a call to its commit, with the wait for a turn.
      unit: s
      attributes: [exporter]
      histogram:
        value_type: double
        bucket_boundaries: [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60]
    sql_conflicting_spans:
      enabled: true
      stability: beta
      description: Spans that were not stored because a different span with the same ids came first.
      unit: "{span}"
      sum:
        value_type: int
        monotonic: true
    sql_database_size:
      enabled: true
      stability: beta
      description: The size of the data on disk.
      unit: By
      attributes: [exporter]
      gauge:
        value_type: int
    sql_disk_free:
      enabled: true
      stability: beta
      description: The free space on the disk of a SQLite file.
      unit: By
      attributes: [exporter]
      gauge:
        value_type: int
    sql_partly_folded_spans:
      enabled: true
      stability: beta
      description: Stored spans that were folded without the earlier spans of their trace, which was too large to fold again.
      unit: "{span}"
      sum:
        value_type: int
        monotonic: true
    sql_refused_items:
      enabled: true
      stability: beta
      description: Spans, log records and data points in calls that failed. Each retry counts again.
      unit: "{item}"
      attributes: [exporter, reason]
      sum:
        value_type: int
        monotonic: true
    sql_rejected_records:
      enabled: true
      stability: beta
      description: Records that the database refused while it took others, and that are kept to be sent again.
      unit: "{record}"
      attributes: [exporter]
      gauge:
        value_type: int
    sql_retention_lag:
      enabled: true
      stability: beta
      description: How long the oldest data has outlived the retention.
      unit: s
      attributes: [exporter]
      gauge:
        value_type: double
    sql_settling_lag:
      enabled: true
      stability: beta
      description: The age of the oldest write that background work has yet to sum up.
      unit: s
      attributes: [exporter]
      gauge:
        value_type: double
    sql_up:
      enabled: true
      stability: beta
      description: 1 while the database takes data, and else 0.
      unit: "{database}"
      attributes: [exporter]
      gauge:
        value_type: int
    sql_waiting_items:
      enabled: true
      stability: beta
      description: Spans, log records and data points that wait for their commit.
      unit: "{item}"
      attributes: [exporter]
      gauge:
        value_type: int
    sql_wal_size:
      enabled: true
      stability: beta
      description: The size of a SQLite file's write-ahead log.
      unit: By
      attributes: [exporter]
      gauge:
        value_type: int

sending_queue:
  support: has_overrides
  rationale: Elastic agents never resend, so by default a call returns only after its commit.
  overrides:
    enabled: false
    batch:
      enabled: false
