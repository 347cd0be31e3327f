type: otlp
display_name: OTLP Receiver

status:
  disable_codecov_badge: true
  class: receiver
  stability:
    beta: [traces, logs, metrics]

tests:
  config:
    protocols:
      grpc:
        endpoint: localhost:0
      http:
        endpoint: localhost:0

attributes:
  reason:
    description: The cause, one of a few fixed words.
    type: string
  receiver:
    description: The receiver's id.
    type: string

telemetry:
  metrics:
    otlp_failed_requests:
      enabled: true
      stability: beta
      description: Requests and connections that were refused, by a limit, the authenticator or the pipeline.
      unit: "{request}"
      attributes: [receiver, reason]
      sum:
        value_type: int
        monotonic: true
