package rejection

import (
	"crypto/rand"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

// The probes are a request and errors with a stack trace, so that they reach as many tables as one record can.

const probeName = "spanfold-probe"

func probeSpan() ptrace.Traces {
	traces := ptrace.NewTraces()
	rs := traces.ResourceSpans().AppendEmpty()
	rs.Resource().Attributes().PutStr("service.name", probeName)
	span := rs.ScopeSpans().AppendEmpty().Spans().AppendEmpty()
	var id pcommon.TraceID
	_, _ = rand.Read(id[:]) // never fails
	span.SetTraceID(id)
	span.SetSpanID(pcommon.SpanID(id[:8]))
	span.SetName(probeName)
	span.SetKind(ptrace.SpanKindServer)
	span.SetStartTimestamp(now())
	span.SetEndTimestamp(now())
	event := span.Events().AppendEmpty()
	event.SetName(attrs.ExceptionEvent)
	putException(event.Attributes())
	return traces
}

func probeLog() plog.Logs {
	logs := plog.NewLogs()
	rl := logs.ResourceLogs().AppendEmpty()
	rl.Resource().Attributes().PutStr("service.name", probeName)
	log := rl.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
	log.SetTimestamp(now())
	log.SetSeverityNumber(plog.SeverityNumberError)
	log.Body().SetStr(probeName)
	putException(log.Attributes())
	return logs
}

func probePoint() pmetric.Metrics {
	metrics := pmetric.NewMetrics()
	rm := metrics.ResourceMetrics().AppendEmpty()
	rm.Resource().Attributes().PutStr("service.name", probeName)
	metric := rm.ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
	metric.SetName(probeName)
	point := metric.SetEmptyGauge().DataPoints().AppendEmpty()
	point.SetTimestamp(now())
	point.SetIntValue(1)
	return metrics
}

func putException(attributes pcommon.Map) {
	attributes.PutStr("exception.type", probeName)
	attributes.PutStr("exception.message", probeName)
	attributes.PutStr("exception.stacktrace", probeName)
}

func now() pcommon.Timestamp { return pcommon.NewTimestampFromTime(time.Now()) }
