package ingest

import (
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// Batch holds decoded events, by signal. A signal with no data may be the zero
// value and must not be used.
type Batch struct {
	Traces  ptrace.Traces
	Logs    plog.Logs
	Metrics pmetric.Metrics

	// These count events as the client sent them, for the answer's "accepted". An event
	// counts under one signal, though it may become several items, also of another.
	TraceEvents  int
	LogEvents    int
	MetricEvents int
}

// Events counts the events of all signals.
func (b Batch) Events() int { return b.TraceEvents + b.LogEvents + b.MetricEvents }

// Items counts what the events have become.
func (b Batch) Items() (spans, logRecords, dataPoints int) {
	if b.Traces != (ptrace.Traces{}) {
		spans = b.Traces.SpanCount()
	}
	if b.Logs != (plog.Logs{}) {
		logRecords = b.Logs.LogRecordCount()
	}
	if b.Metrics != (pmetric.Metrics{}) {
		dataPoints = b.Metrics.DataPointCount()
	}
	return spans, logRecords, dataPoints
}
