type: app_telemetry
display_name: app.telemetry Receiver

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
    app_telemetry_failed_streams:
      enabled: true
      stability: beta
      description: Requests that were not authorized, that ended before their stream did, or whose events the pipeline refused.
      unit: "{request}"
      attributes: [receiver, reason]
      sum:
        value_type: int
        monotonic: true
    app_telemetry_refused_events:
      enabled: true
      stability: beta
      description: Lines that were skipped as invalid or too long.
      unit: "{event}"
      attributes: [receiver, reason]
      sum:
        value_type: int
        monotonic: true
    app_telemetry_repairs:
      enabled: true
      stability: beta
      description: Things that were mended so that their line could be kept.
      unit: "{value}"
      attributes: [receiver, reason]
      sum:
        value_type: int
        monotonic: true
    app_telemetry_unrouted_events:
      enabled: true
      stability: beta
      description: Events that were dropped because the receiver is in no pipeline for their signal.
      unit: "{event}"
      attributes: [receiver, signal]
      sum:
        value_type: int
        monotonic: true
