# Prometheus's side of config/prometheus.yaml. Run it as it is, or copy its parts into your own file:
#
#   prometheus --config.file=config/prometheus/scrape.yaml --storage.tsdb.path=data --web.listen-address=127.0.0.1:9090

global:
  # A new counter is 0 for its first 15 s. A slower scrape would miss the requests that began it.
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yaml]

scrape_configs:
  - job_name: spanfold # the rules know this name
    static_configs:
      - targets: ["127.0.0.1:8888", "127.0.0.1:8889"] # of every collector
