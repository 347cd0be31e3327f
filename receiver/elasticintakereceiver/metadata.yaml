type: elastic_intake
display_name: Elastic Intake Receiver

status:
  disable_codecov_badge: true
  class: receiver
  stability:
    beta: [traces, logs, metrics]

tests:
  config:
    endpoint: localhost:0

attributes:
  reason:
    description: The cause, one of a few fixed words.
    type: string
  receiver:
    description: The receiver's id.
    type: string
  signal:
    description: The signal that has no pipeline.
    type: string
    enum: [traces, logs, metrics]

telemetry:
  metrics:
    elastic_intake_failed_streams:
      enabled: true
      stability: beta
      description: Requests that ended before their stream did, or whose events the pipeline refused.
      unit: "{request}"
      attributes: [receiver, reason]
      sum:
        value_type: int
        monotonic: true
    elastic_intake_refused_events:
      enabled: true
      stability: beta
      description: Lines that were skipped as invalid or too long.
      unit: "{event}"
      attributes: [receiver, reason]
      sum:
        value_type: int
        monotonic: true
    elastic_intake_repairs:
      enabled: true
      stability: beta
      description: Values that were mended so that their event could be kept.
      unit: "{value}"
      attributes: [receiver, reason]
      sum:
        value_type: int
        monotonic: true
    elastic_intake_unrouted_events:
      enabled: true
      stability: beta
      description: Events that were dropped because the receiver is in no pipeline for their signal.
      unit: "{event}"
      attributes: [receiver, signal]
      sum:
        value_type: int
        monotonic: true
