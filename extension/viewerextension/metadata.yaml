display_name: Viewer Extension
type: viewer

status:
  disable_codecov_badge: true
  class: extension
  stability:
    beta: [extension]

tests:
  config:
    endpoint: 127.0.0.1:0
