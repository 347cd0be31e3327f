package slab

import (
	"runtime"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// appender is a Slab, or pdata's own way.
type appender interface {
	AppendSpan(to ptrace.SpanSlice) ptrace.Span
	AppendEvent(to ptrace.SpanEventSlice, n int) ptrace.SpanEvent
	AppendMetric(to pmetric.MetricSlice) pmetric.Metric
	AppendPoint(to pmetric.NumberDataPointSlice) pmetric.NumberDataPoint
}

type byPdata struct{}

func (byPdata) AppendSpan(to ptrace.SpanSlice) ptrace.Span                   { return to.AppendEmpty() }
func (byPdata) AppendEvent(to ptrace.SpanEventSlice, _ int) ptrace.SpanEvent { return to.AppendEmpty() }
func (byPdata) AppendMetric(to pmetric.MetricSlice) pmetric.Metric           { return to.AppendEmpty() }
func (byPdata) AppendPoint(to pmetric.NumberDataPointSlice) pmetric.NumberDataPoint {
	return to.AppendEmpty()
}

// messagesOf makes messages, removes and extends some, and returns the rest as JSON after a collection.
func messagesOf(t *testing.T, a appender) (tracesJSON, metricsJSON string) {
	t.Helper()
	traces, metrics := ptrace.NewTraces(), pmetric.NewMetrics()
	spans := traces.ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty().Spans()
	series := metrics.ResourceMetrics().AppendEmpty().ScopeMetrics().AppendEmpty().Metrics()
	for i := range records {
		span, metric := a.AppendSpan(spans), a.AppendMetric(series)
		span.SetName(strconv.Itoa(i))
		for n := range listLength(i) {
			a.AppendEvent(span.Events(), i%3).SetName(strconv.Itoa(n)) // also more and fewer than were announced
		}
		metric.SetName(strconv.Itoa(-i))
		a.AppendPoint(metric.SetEmptyGauge().DataPoints()).SetIntValue(int64(i))
	}
	for i := 0; i < records; i += 2 {
		spans.At(i).Events().AppendEmpty().SetName("added")
		series.At(i).Gauge().DataPoints().AppendEmpty().SetIntValue(-1)
	}
	spans.RemoveIf(func(span ptrace.Span) bool { return span.Events().Len() == 3 })
	runtime.GC()
	change(fromSlab()) // whatever was freed by mistake is overwritten
	first, err := (&ptrace.JSONMarshaler{}).MarshalTraces(traces)
	require.NoError(t, err)
	second, err := (&pmetric.JSONMarshaler{}).MarshalMetrics(metrics)
	require.NoError(t, err)
	return string(first), string(second)
}

func TestMessagesAreAsPdataMakesThem(t *testing.T) {
	var s Slab
	traces, metrics := messagesOf(t, &s)
	wantTraces, wantMetrics := messagesOf(t, byPdata{})
	require.JSONEq(t, wantTraces, traces)
	require.JSONEq(t, wantMetrics, metrics)
	for _, used := range []messageChunk{s.spans, s.events, s.metrics, s.points} {
		require.GreaterOrEqual(t, used.total, records, "pdata has changed: the decoders are right but slower until messages.go follows")
	}
}

func TestOnlyAListOfPointersHoldsMessages(t *testing.T) {
	require.Nil(t, messageTypeIn[pcommon.Slice]())
	require.Nil(t, messageTypeIn[ptrace.Span]())
	require.Nil(t, messageTypeIn[int]())
}
