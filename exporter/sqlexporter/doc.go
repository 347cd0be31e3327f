//go:generate mdatagen metadata.yaml

// Package sqlexporter stores traces, logs and metrics in a SQL database, with one row of typed
// columns for each request.
package sqlexporter
