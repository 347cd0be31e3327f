type: log_definition
display_name: Log Definition Processor

status:
  disable_codecov_badge: true
  class: processor
  stability:
    beta: [traces, logs, metrics]

attributes:
  column:
    description: The column, or empty for a table's own condition.
    type: string
  processor:
    description: The processor's id.
    type: string
  reason:
    description: Over `max_bytes`, a trace was `waiting` for a root or `settled` and kept for late spans. An `expired` one reached `max_age` while waiting. In a `contradicted` one, late parents moved spans to other requests too often.
    type: string
    enum: [waiting, settled, expired, contradicted]
  table:
    description: The table.
    type: string

telemetry:
  metrics:
    log_definition_bad_values:
      enabled: true
      stability: beta
      description: Values that did not fit their column's type, and expressions that failed.
      unit: "{value}"
      attributes: [processor, table, column]
      sum:
        value_type: int
        monotonic: true
    log_definition_evicted_traces:
      enabled: true
      stability: beta
      description: Traces whose state was given up while later spans could have needed it.
      unit: "{trace}"
      attributes: [processor, reason]
      sum:
        value_type: int
        monotonic: true
    log_definition_state_size:
      enabled: true
      stability: beta
      description: Estimated memory held for recent traces.
      unit: By
      attributes: [processor]
      gauge:
        value_type: int
