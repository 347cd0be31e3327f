//go:generate mdatagen metadata.yaml

// Package apptelemetryreceiver receives app.telemetry-style events as
// OpenTelemetry traces, logs and metrics, and tells applications what to record.
package apptelemetryreceiver
