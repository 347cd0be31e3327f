display_name: Secret Token Extension
type: secret_token

status:
  disable_codecov_badge: true
  class: extension
  stability:
    beta: [extension]

tests:
  config:
    token: my-token
