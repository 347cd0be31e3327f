# Alerts on the metrics of config/prometheus.yaml. The thresholds are a start: change them to fit your services.
# A least number of requests keeps a quiet service from alerting over one of them.

groups:
  - name: spanfold-requests
    rules:
      - alert: ServiceFailing
        expr: |
          (sum by (service_name, environment) (increase(spanfold_service_requests_total{failed="true"}[5m])) >= 5)
          / sum by (service_name, environment) (increase(spanfold_service_requests_total[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the requests to {{ $labels.service_name }} fail."

      - alert: RouteFailing
        expr: |
          (sum by (service_name, environment, request_name) (increase(spanfold_route_requests_total{failed="true"}[5m])) >= 5)
          / sum by (service_name, environment, request_name) (increase(spanfold_route_requests_total[5m])) > 0.25
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of {{ $labels.request_name }} in {{ $labels.service_name }} fail."

      - alert: ServiceSlow
        expr: |
          histogram_quantile(0.95, sum by (service_name, environment, le) (rate(spanfold_service_duration_seconds_bucket[5m]))) > 1
          and sum by (service_name, environment) (increase(spanfold_service_requests_total[5m])) >= 20
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The 95th percentile of {{ $labels.service_name }} is {{ $value | humanizeDuration }}."

      # Three times is more than the step from one bucket to the next.
      - alert: RouteSlowedDown
        expr: |
          histogram_quantile(0.95, sum by (service_name, environment, request_name, le) (rate(spanfold_route_duration_seconds_bucket[5m]))) > 0.1
          > 3 * histogram_quantile(0.95, sum by (service_name, environment, request_name, le) (rate(spanfold_route_duration_seconds_bucket[1h] offset 1h)))
          and sum by (service_name, environment, request_name) (increase(spanfold_route_requests_total[5m])) >= 20
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The 95th percentile of {{ $labels.request_name }} in {{ $labels.service_name }} has tripled, to {{ $value | humanizeDuration }}."

      - alert: ServiceSilent
        expr: |
          sum by (service_name, environment) (increase(spanfold_service_requests_total[1h] offset 10m)) >= 600
          unless sum by (service_name, environment) (increase(spanfold_service_requests_total[10m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service_name }} was busy, and now reports no requests."

      - alert: TooManyRoutes
        expr: sum by (service_name) (increase(spanfold_route_requests_total{otel_metric_overflow="true"}[15m])) > 0
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.service_name }} has too many request names, so its new routes have no alerts. Do the names hold ids?"

  - name: spanfold-health
    rules:
      - alert: SpanfoldDown
        expr: up{job="spanfold"} == 0 or absent(up{job="spanfold"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus cannot scrape Spanfold {{ $labels.instance }}."

      # Unlike the next, this also fires behind a queue, whose retries hide the failures.
      - alert: SpanfoldDatabaseDown
        expr: otelcol_sql_up{job="spanfold"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The database of {{ $labels.instance }} takes no data."

      - alert: SpanfoldCannotWrite
        expr: |
          sum by (instance, exporter) (
            rate(otelcol_exporter_send_failed_spans{job="spanfold"}[2m]) > 0
            or rate(otelcol_exporter_send_failed_log_records{job="spanfold"}[2m]) > 0
            or rate(otelcol_exporter_send_failed_metric_points{job="spanfold"}[2m]) > 0
          )
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "The exporter {{ $labels.exporter }} of {{ $labels.instance }} fails. Its log has the cause."

      - alert: SpanfoldQueueFilling
        expr: otelcol_exporter_queue_size{job="spanfold"} / otelcol_exporter_queue_capacity > 0.5
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The queue of {{ $labels.exporter }} on {{ $labels.instance }} is {{ $value | humanizePercentage }} full."

      - alert: SpanfoldRefusesData
        expr: |
          sum by (instance, receiver) (
            rate(otelcol_receiver_refused_spans{job="spanfold"}[2m]) > 0
            or rate(otelcol_receiver_refused_log_records{job="spanfold"}[2m]) > 0
            or rate(otelcol_receiver_refused_metric_points{job="spanfold"}[2m]) > 0
            or rate(otelcol_elastic_intake_failed_streams{job="spanfold", reason=~"overloaded|queue_full"}[2m]) > 0
            or rate(otelcol_otlp_failed_requests{job="spanfold", reason=~"overloaded|connections"}[2m]) > 0
            or rate(otelcol_app_telemetry_failed_streams{job="spanfold", reason=~"overloaded|queue_full"}[2m]) > 0
          )
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.receiver }} on {{ $labels.instance }} turns senders away, for lack of memory or of a database. Elastic agents do not send again."

      - alert: SpanfoldGetsBadEvents
        expr: |
          sum by (instance, receiver, reason) (
            rate(otelcol_elastic_intake_refused_events{job="spanfold"}[5m]) > 0
            or rate(otelcol_app_telemetry_refused_events{job="spanfold"}[5m]) > 0
          )
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.receiver }} on {{ $labels.instance }} keeps refusing events as {{ $labels.reason }}."

      - alert: SpanfoldCommitsSlow
        expr: histogram_quantile(0.95, sum by (instance, exporter, le) (rate(otelcol_sql_commit_duration_bucket{job="spanfold"}[5m]))) > 2.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One commit in 20 on {{ $labels.instance }} takes over {{ $value | humanizeDuration }}. Some agents stop waiting after 5 s."

      - alert: SpanfoldRejectedRecords
        expr: otelcol_sql_rejected_records{job="spanfold"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The database of {{ $labels.instance }} has refused {{ $value }} records. See `spanfold rejected list`."

      - alert: SpanfoldMaintenanceBehind
        expr: otelcol_sql_settling_lag{job="spanfold"} > 300 or otelcol_sql_retention_lag{job="spanfold"} > 3600
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Summing up or deleting on {{ $labels.instance }} is {{ $value | humanizeDuration }} behind."

      - alert: SpanfoldDiskLow
        expr: otelcol_sql_disk_free{job="spanfold"} < 2^30
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.instance }} has {{ $value | humanize1024 }}B free. Set max_size, or a shorter retention."
