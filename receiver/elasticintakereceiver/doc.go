//go:generate mdatagen metadata.yaml

// Package elasticintakereceiver receives what unchanged Elastic APM agents
// send, as OpenTelemetry traces, logs and metrics.
package elasticintakereceiver
