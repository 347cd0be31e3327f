package ndjson

import (
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// Batch holds decoded events, by signal. The counts are of events as the
// client sent them, not of data points. A signal with no events may be the
// zero value and must not be used.
type Batch struct {
	Traces  ptrace.Traces
	Logs    plog.Logs
	Metrics pmetric.Metrics

	TraceEvents  int
	LogEvents    int
	MetricEvents int
	// NestedLogs are those of the LogEvents that came inside a trace event, and are accepted with it.
	NestedLogs int
}
