//go:generate mdatagen metadata.yaml

// Package otlpreceiver is the otlp receiver: it takes the settings of the Collector's own, and bounds what
// requests and connections can cost. See README.md.
package otlpreceiver
