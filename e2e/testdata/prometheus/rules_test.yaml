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
