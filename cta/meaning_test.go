package cta_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/cta"
)

const client, server = ptrace.SpanKindClient, ptrace.SpanKindServer

func TestAServerSpanIsARequestUnlessItsOwnProcessNestsIt(t *testing.T) {
	for name, c := range map[string]struct {
		parent, child span
		requests      int
	}{
		"below a client":      {span{kind: client}, span{kind: server}, 2},
		"in another process":  {span{}, span{kind: server, host: "b"}, 2},
		"in the same process": {span{}, span{kind: ptrace.SpanKindConsumer}, 1},
	} {
		c.parent.id, c.child.id, c.child.parent = 1, 2, 1
		assert.Equal(t, c.requests, build(t, c.child, c.parent).SubTraceCount(), name)
	}
}

func TestACalleeOutsideItsCallIsMovedIntoIt(t *testing.T) {
	for name, c := range map[string]struct {
		kind       ptrace.SpanKind
		host       string
		start, end int
		shift      time.Duration
	}{
		"behind":                  {client, "b", 100, 180, ms(3910)},
		"ahead":                   {client, "b", 9000, 9080, ms(-4990)},
		"behind and longer":       {client, "b", 100, 300, ms(3900)},
		"inside":                  {client, "b", 4001, 4050, 0},
		"working on after a call": {client, "b", 4010, 4500, 0},
		"on the same host":        {client, "a", 100, 180, 0},
		"after a message":         {ptrace.SpanKindProducer, "b", 9000, 9080, 0},
	} {
		trace := build(t,
			span{id: 1, host: "a", kind: c.kind, start: 4000, end: 4100},
			span{id: 2, parent: 1, root: true, host: c.host, start: c.start, end: c.end},
			span{id: 3, parent: 2, host: c.host, start: c.start + 1, end: c.start + 2})
		callee := trace.Callable(spanID(2))
		assert.Equal(t, c.shift, callee.SubTrace().ClockShift(), name)
		assert.Equal(t, ms(1), trace.Callable(spanID(3)).EntryTime().Sub(callee.EntryTime()), name)
	}
}

func TestDroppedCallsAreNotOwnTime(t *testing.T) {
	statistics := []any{map[string]any{"service_target_type": "postgresql", "duration": map[string]any{"count": 400, "sum": map[string]any{"us": 800_000}}}}
	trace := build(t,
		span{id: 1, name: "GET /", end: 900, attributes: map[string]any{"elastic.dropped_spans_stats": statistics, "elastic.span_count.dropped": 402}},
		span{id: 2, parent: 1, start: 1, end: 6})
	root := trace.Root().Root()
	assert.Equal(t, cta.Dropped{Spans: 402, Calls: 400, Duration: ms(800)}, root.Dropped())
	assert.Equal(t, ms(95), root.OwnTime())
	require.Len(t, trace.Findings(), 1)
	assert.Equal(t, "The largest part of the time, 89% or 800.00 ms, went to calls whose spans the agent dropped", trace.Findings()[0].String())
}

func TestAnORMsSpansRepeatNoStatement(t *testing.T) {
	spans := []span{{id: 1, end: 100}}
	for i := range 3 {
		query := map[string]any{"db.system": "mysql", "db.statement": "SELECT 1"}
		spans = append(spans, span{id: 10 + i, parent: 1, attributes: query}, span{id: 20 + i, parent: 10 + i, attributes: query})
	}
	assert.False(t, slices.ContainsFunc(build(t, spans...).Findings(), func(f cta.Finding) bool { return f.Kind == cta.RepeatedStatement }))
}

func TestAnErrorThatIsThrownAndLoggedComesOnce(t *testing.T) {
	traces, logs := tracesOf(t, span{id: 1, end: 9}, span{id: 2, parent: 1, end: 5}), plog.NewLogs()
	for _, s := range traces.ResourceSpans().At(0).ScopeSpans().At(0).Spans().All() {
		s.SetTraceID([16]byte{1})
		event := s.Events().AppendEmpty()
		event.SetName("exception")
		event.Attributes().PutStr("exception.message", "no price")
	}
	records := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords()
	for _, body := range []string{"no price", "no stock"} {
		record := records.AppendEmpty()
		record.SetTraceID([16]byte{1})
		record.SetSpanID(spanID(1))
		record.SetSeverityNumber(plog.SeverityNumberError)
		record.Body().SetStr(body)
	}
	found := map[int][]string{}
	for c := range cta.Build(traces, cta.WithLogs(logs))[0].Callables() {
		for exception := range cta.InformationOf[cta.Exception](c) {
			found[number(c)] = append(found[number(c)], exception.Message)
		}
	}
	assert.Equal(t, map[int][]string{1: {"no stock"}, 2: {"no price"}}, found)
}
