# The built-in table "requests". The second name in a pair is OpenTelemetry's older one.
when: "true"

dimensions: [service_name, environment, request_name, failed]
measures: [duration, duration_ms]

columns:
  - name: span_count # a sum, since a count would take a compressed span for all its calls
    value: "1"
    type: integer
    take: sum
  - name: failed_spans
    when: span.status.code == STATUS_CODE_ERROR
    take: count
  - name: dropped_spans
    from: root
    value: Coalesce([span.attributes["elastic.span_count.dropped"], span.attributes["apptelemetry.dropped"], 0])
    type: integer
  - name: db_calls
    from: calls
    when: &database call.type == "database"
    take: count
    measure: [min, max]
  - name: db_time_ms
    from: calls
    when: *database
    unit: ms
    take: sum
    measure: [count, min, max]

  - name: http_calls
    from: calls
    when: &http call.type == "http"
    take: count
    measure: [min, max]
  - name: http_time_ms
    from: calls
    when: *http
    unit: ms
    take: sum
    measure: [count, min, max]

  - name: http_method
    from: root
    value: Coalesce([span.attributes["http.request.method"], span.attributes["http.method"]])
    type: string
  - name: http_status
    from: root
    value: Coalesce([span.attributes["http.response.status_code"], span.attributes["http.status_code"]])
    type: integer
  - name: url_path
    from: root
    value: request.url_path
    type: string
  - name: user_id
    from: root
    value: Coalesce([span.attributes["user.id"], span.attributes["enduser.id"]])
    type: string

  - name: error_count
    from: errors
    take: count
  - name: error_type
    from: errors
    value: error.type
