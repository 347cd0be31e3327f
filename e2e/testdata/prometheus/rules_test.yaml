# For promtool: the shipped rules with their real waiting times, over hours of made-up samples.
rule_files: [../../../config/prometheus/rules.yaml]
evaluation_interval: 1m

tests:
  - name: failures alert only if they last, and are more than a few
    interval: 1m
    input_series:
      - {series: 'spanfold_service_requests_total{service_name="broken", failed="false"}', values: 0+90x30}
      - {series: 'spanfold_service_requests_total{service_name="broken", failed="true"}', values: 0+10x30}
      - {series: 'spanfold_service_requests_total{service_name="fine", failed="false"}', values: 0+960x30}
      - {series: 'spanfold_service_requests_total{service_name="fine", failed="true"}', values: 0+40x30}
      - {series: 'spanfold_service_requests_total{service_name="quiet", failed="true"}', values: 0+0.5x30}
      - {series: 'up{job="spanfold"}', values: 1x30}
    promql_expr_test:
      - {expr: &firing 'count by (alertname, service_name) (ALERTS{alertstate="firing"})', eval_time: 4m, exp_samples: []}
      - expr: *firing
        eval_time: 20m
        exp_samples: [{labels: '{alertname="ServiceFailing", service_name="broken"}', value: 1}]

  - name: a route slows down, and a service falls silent
    interval: 1m
    input_series:
      - {series: 'spanfold_route_requests_total{service_name="slower"}', values: 0+60x150}
      - {series: 'spanfold_route_duration_seconds_bucket{service_name="slower", le="0.1"}', values: 0+60x120 7200x29}
      - {series: 'spanfold_route_duration_seconds_bucket{service_name="slower", le="0.5"}', values: 0+60x150}
      - {series: 'spanfold_route_duration_seconds_bucket{service_name="slower", le="+Inf"}', values: 0+60x150}
      - {series: 'spanfold_route_requests_total{service_name="steady"}', values: 0+60x150}
      - {series: 'spanfold_route_duration_seconds_bucket{service_name="steady", le="0.5"}', values: 0+60x150}
      - {series: 'spanfold_route_duration_seconds_bucket{service_name="steady", le="+Inf"}', values: 0+60x150}
      - {series: 'spanfold_service_requests_total{service_name="steady"}', values: 0+60x150}
      - {series: 'spanfold_service_requests_total{service_name="gone"}', values: 0+60x120 7200x29}
      - {series: 'spanfold_service_requests_total{service_name="rare"}', values: 0+1x120 120x29}
      - {series: 'up{job="spanfold"}', values: 1x150}
    promql_expr_test:
      - {expr: *firing, eval_time: 125m, exp_samples: []}
      - expr: *firing
        eval_time: 140m
        exp_samples:
          - {labels: '{alertname="RouteSlowedDown", service_name="slower"}', value: 1}
          - {labels: '{alertname="ServiceSilent", service_name="gone"}', value: 1}

  - name: a job of another name is noticed
    interval: 1m
    input_series:
      - {series: 'up{job="collector"}', values: 1x10}
    promql_expr_test:
      - {expr: *firing, eval_time: 5m, exp_samples: [{labels: '{alertname="SpanfoldDown"}', value: 1}]}

  - name: one store is in trouble, and another is not
    interval: 1m
    input_series:
      - {series: 'up{job="spanfold"}', values: 1x30}
      - {series: 'otelcol_sql_commit_duration_bucket{job="spanfold", instance="ill", le="2.5"}', values: 0+90x30}
      - {series: 'otelcol_sql_commit_duration_bucket{job="spanfold", instance="ill", le="5"}', values: 0+100x30}
      - {series: 'otelcol_sql_commit_duration_bucket{job="spanfold", instance="ill", le="+Inf"}', values: 0+100x30}
      - {series: 'otelcol_sql_rejected_records{job="spanfold", instance="ill"}', values: 3x30}
      - {series: 'otelcol_sql_retention_lag{job="spanfold", instance="ill"}', values: 7200x30}
      - {series: 'otelcol_sql_disk_free{job="spanfold", instance="ill"}', values: 500000000x30}
      - {series: 'otelcol_sql_commit_duration_bucket{job="spanfold", instance="well", le="2.5"}', values: 0+99x30}
      - {series: 'otelcol_sql_commit_duration_bucket{job="spanfold", instance="well", le="+Inf"}', values: 0+100x30}
      - {series: 'otelcol_sql_rejected_records{job="spanfold", instance="well"}', values: 0x30}
      - {series: 'otelcol_sql_retention_lag{job="spanfold", instance="well"}', values: 600x30}
      - {series: 'otelcol_sql_settling_lag{job="spanfold", instance="well"}', values: 10x30}
      - {series: 'otelcol_sql_disk_free{job="spanfold", instance="well"}', values: 5000000000x30}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="SpanfoldCommitsSlow", instance="ill"}', value: 1}
          - {labels: '{alertname="SpanfoldRejectedRecords", instance="ill"}', value: 1}
          - {labels: '{alertname="SpanfoldMaintenanceBehind", instance="ill"}', value: 1}
          - {labels: '{alertname="SpanfoldDiskLow", instance="ill"}', value: 1}
