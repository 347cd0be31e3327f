# The one list of Spanfold's components. `make build` has ocb turn it into
# cmd/spanfold/components.go. Plain `ocb --config builder-config.yaml` builds
# _build/spanfold, in which each file of config/ means the same.
dist:
  name: spanfold
  description: Spanfold, an OpenTelemetry Collector that folds each request into a row
  output_path: ./_build

receivers:
  - gomod: github.com/spanfold/spanfold v0.0.0
    import: github.com/spanfold/spanfold/receiver/elasticintakereceiver
    path: .
  - gomod: github.com/spanfold/spanfold v0.0.0
    import: github.com/spanfold/spanfold/receiver/apptelemetryreceiver
    path: .
  - gomod: github.com/spanfold/spanfold v0.0.0
    import: github.com/spanfold/spanfold/receiver/otlpreceiver
    path: .
  - gomod: go.opentelemetry.io/collector/receiver/nopreceiver v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/receiver/kafkareceiver v0.165.0

processors:
  - gomod: github.com/spanfold/spanfold v0.0.0
    import: github.com/spanfold/spanfold/processor/logdefinitionprocessor
    path: .
  - gomod: go.opentelemetry.io/collector/processor/batchprocessor v0.165.0
  - gomod: go.opentelemetry.io/collector/processor/memorylimiterprocessor v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/processor/filterprocessor v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/processor/tailsamplingprocessor v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/processor/transformprocessor v0.165.0

exporters:
  - gomod: github.com/spanfold/spanfold v0.0.0
    import: github.com/spanfold/spanfold/exporter/sqlexporter
    path: .
  - gomod: go.opentelemetry.io/collector/exporter/debugexporter v0.165.0
  - gomod: go.opentelemetry.io/collector/exporter/nopexporter v0.165.0
  - gomod: go.opentelemetry.io/collector/exporter/otlpexporter v0.165.0
  - gomod: go.opentelemetry.io/collector/exporter/otlphttpexporter v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/exporter/clickhouseexporter v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/exporter/fileexporter v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/exporter/kafkaexporter v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/exporter/prometheusexporter v0.165.0

connectors:
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/connector/signaltometricsconnector v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/connector/spanmetricsconnector v0.165.0

extensions:
  - gomod: github.com/spanfold/spanfold v0.0.0
    import: github.com/spanfold/spanfold/extension/secrettokenextension
    path: .
  - gomod: github.com/spanfold/spanfold v0.0.0
    import: github.com/spanfold/spanfold/extension/viewerextension
    path: .
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/extension/basicauthextension v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/extension/bearertokenauthextension v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/extension/healthcheckextension v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/extension/pprofextension v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/extension/storage/filestorage v0.165.0

providers:
  - gomod: github.com/spanfold/spanfold v0.0.0
    import: github.com/spanfold/spanfold/confmap/provider/spanfoldprovider
    path: .
  - gomod: go.opentelemetry.io/collector/confmap/provider/envprovider v1.71.0
  - gomod: go.opentelemetry.io/collector/confmap/provider/fileprovider v1.71.0
  - gomod: go.opentelemetry.io/collector/confmap/provider/httpprovider v1.71.0
  - gomod: go.opentelemetry.io/collector/confmap/provider/httpsprovider v1.71.0
  - gomod: go.opentelemetry.io/collector/confmap/provider/yamlprovider v1.71.0
