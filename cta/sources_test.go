package cta_test

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/cta"
	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/apptelemetry"
	"github.com/spanfold/spanfold/internal/ingest/elastic"
)

// The files in testdata are the parts of one trace, which begins at this time:
// an Elastic agent calls app.telemetry, which calls an OTLP service whose clock is 5 s ahead.
var begin = time.Unix(1790000000, 0).UTC()

type decoder interface {
	Metadata([]byte) error
	Event([]byte) error
	Take() ingest.Batch
}

func decode(t *testing.T, with decoder, path string) ingest.Batch {
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	lines := bytes.Split(bytes.TrimSpace(content), []byte("\n"))
	require.NoError(t, with.Metadata(lines[0]))
	for _, line := range lines[1:] {
		require.NoError(t, with.Event(line))
	}
	return with.Take()
}

func elasticBatch(t *testing.T) ingest.Batch {
	return decode(t, elastic.NewDecoder(elastic.Options{}), "testdata/elastic.ndjson")
}

func appTelemetry(t *testing.T) ingest.Batch {
	return decode(t, apptelemetry.NewDecoder(apptelemetry.Options{}), "testdata/apptelemetry.ndjson")
}

func otlp(t *testing.T) ptrace.Traces {
	content, err := os.ReadFile("testdata/otlp.json")
	require.NoError(t, err)
	traces, err := new(ptrace.JSONUnmarshaler).UnmarshalTraces(content)
	require.NoError(t, err)
	return traces
}

func mixed(t *testing.T) *cta.Trace {
	spans, shop, library := otlp(t), elasticBatch(t), appTelemetry(t)
	shop.Traces.ResourceSpans().MoveAndAppendTo(spans.ResourceSpans())
	library.Traces.ResourceSpans().MoveAndAppendTo(spans.ResourceSpans())
	traces := cta.Build(spans, cta.WithLogs(shop.Logs), cta.WithLogs(library.Logs))
	require.Len(t, traces, 1)
	return traces[0]
}

func TestEachSourceByItself(t *testing.T) {
	for name, c := range map[string]struct {
		spans                 ptrace.Traces
		size, requests, depth int
		own                   time.Duration
	}{
		"GET /cart":    {elasticBatch(t).Traces, 4, 1, 2, ms(100 - 24 - 60)},
		"GET /books":   {appTelemetry(t).Traces, 3, 1, 1, ms(50 - 5 - 30)},
		"GET /ratings": {otlp(t), 3, 2, 1, ms(16 - 6 - 3)},
	} {
		trace := cta.Build(c.spans)[0]
		assert.Equal(t, []int{c.size, c.requests, c.depth}, []int{trace.Size(), trace.SubTraceCount(), trace.MaxDepth()}, name)
		assert.Equal(t, name, trace.Root().Location().BusinessTransaction)
		assert.Equal(t, c.own, trace.Root().Root().OwnTime(), name)
	}
}

func TestMixedTraceIsOneTree(t *testing.T) {
	trace := mixed(t)
	var lines []string
	for c := range trace.Callables() {
		lines = append(lines, fmt.Sprintf("%s%s: %v to %v, own %v, position %d, depth %d", strings.Repeat(".", c.TraceDepth()),
			c.Name(), c.EntryTime().Sub(begin), c.ExitTime().Sub(begin), c.OwnTime(), c.Position(), c.Depth()))
	}
	assert.Equal(t, []string{
		"GET /cart: 0s to 100ms, own 16ms, position 0, depth 0",
		".Cart#total: 4ms to 28ms, own 4ms, position 1, depth 1",
		"..SELECT FROM items: 5ms to 25ms, own 20ms, position 2, depth 2",
		".GET library: 30ms to 90ms, own 10ms, position 3, depth 1",
		"..GET /books: 35ms to 85ms, own 15ms, position 0, depth 0",
		"...Query: 37ms to 42ms, own 5ms, position 1, depth 1",
		"...ratings: 45ms to 75ms, own 14ms, position 2, depth 1",
		"....GET /ratings: 52ms to 68ms, own 7ms, position 0, depth 0", // 16 ms in the middle of the call's 30
		".....GET: 56ms to 62ms, own 6ms, position 1, depth 1",
		".....GET /stars: 63ms to 66ms, own 3ms, position 0, depth 0",
	}, lines)
	assert.Equal(t, []int{10, 4, 5}, []int{trace.Size(), trace.SubTraceCount(), trace.MaxDepth()})
	assert.Equal(t, begin, trace.EntryTime())
	assert.Equal(t, ms(100), trace.Duration())

	requests := slices.Collect(trace.SubTraces())
	shop, library, ratings, stars := requests[0], requests[1], requests[2], requests[3]
	assert.Equal(t, cta.Location{
		Host: "web-1", RuntimeEnvironment: "Java 21 pid 412", Application: "shop", BusinessTransaction: "GET /cart",
	}, shop.Location())
	assert.Equal(t, "Library/Web", library.Location().Application)
	assert.Nil(t, shop.Parent())
	assert.Nil(t, shop.Invocation())
	assert.Same(t, library, ratings.Parent())
	assert.Same(t, trace, ratings.Trace())
	assert.Equal(t, []*cta.SubTrace{library}, slices.Collect(shop.SubTraces()))
	assert.Equal(t, []int{4, 2}, []int{shop.Size(), shop.MaxDepth()})
	assert.Equal(t, ms(-4998), stars.ClockShift())

	calls := slices.Collect(trace.Callable(spanID(3)).Invocations())
	require.Len(t, calls, 1)
	assert.Same(t, library, calls[0].Target())
	assert.Same(t, library.Root().Parent(), calls[0].Caller())
	assert.Equal(t, []*cta.Callable{library.Root()}, slices.Collect(calls[0].Callees()))
	assert.Equal(t, "GET /books", calls[0].Signature())
	assert.True(t, calls[0].IsSync())
	assert.False(t, calls[0].IsImplied())
	assert.True(t, stars.Invocation().IsImplied())

	findings := trace.Findings()
	require.Len(t, findings, 2)
	assert.Equal(t, "Ran 6 times in one request, for 12.00 ms: SELECT * FROM items WHERE id = ?", findings[0].String())
	assert.Equal(t, "The largest part of the time, 20% or 20.00 ms, went to SELECT FROM items", findings[1].String())
}

func all[T cta.Information](c *cta.Callable) []T { return slices.Collect(cta.InformationOf[T](c)) }

func TestAdditionalInformation(t *testing.T) {
	trace := mixed(t)
	at := func(id int) *cta.Callable { return trace.Callable(spanID(id)) }
	query := slices.Collect(at(0x0a).Callees())[0]

	assert.Equal(t, []cta.SQL{{System: "mysql", Database: "stock", Statement: "SELECT * FROM items WHERE id = 7"}}, all[cta.SQL](at(2)))
	assert.Equal(t, []cta.SQL{{Statement: "SELECT id FROM books"}}, all[cta.SQL](query))
	assert.Equal(t, []cta.SQL{{System: "redis", Statement: "GET stars"}}, all[cta.SQL](at(0x0d)))
	assert.Equal(t, []cta.HTTP{{Method: "GET", URL: "http://library.example/books", Status: 503}}, all[cta.HTTP](at(3)))
	assert.Empty(t, slices.Collect(at(4).Information()))

	for id, want := range map[int]cta.Exception{
		0x01: {Time: begin.Add(ms(95)), Message: "in a dropped span"},
		0x03: {Time: begin.Add(ms(89)), Type: "IOException", Message: "unavailable"},
		0x0c: {Time: begin.Add(ms(67)), Type: "KeyError", StackTrace: "ratings.py:7"},
	} {
		assert.Equal(t, []cta.Exception{want}, all[cta.Exception](at(id)))
	}

	assert.Equal(t, []cta.Exception{{Time: begin.Add(ms(80)), Message: "disk is full"}, {Time: begin.Add(ms(82)), Message: "sent at once"}},
		all[cta.Exception](at(0x0a)), "the first is an event and a log record, the second a log line")

	var parameters []string
	for p := range cta.InformationOf[cta.Parameter](query) {
		parameters = append(parameters, fmt.Sprintf("%s=%s (%v) %v", p.Name, p.Text, p.Value.AsRaw(), p.OnLeave))
	}
	assert.Equal(t, []string{"statement=SELECT id FROM books (SELECT id FROM books) false", "shard=west (2) false", "3=true (true) true"}, parameters)
	events := all[cta.Event](query)
	require.Len(t, events, 1)
	assert.Equal(t, "Fetched rows=40", events[0].Name+" "+events[0].Parameters[0].Name+"="+events[0].Parameters[0].Text)

	assert.Equal(t, []string{"db", "mysql", "tenant=north"}, slices.Collect(at(2).Labels()))
	assert.True(t, query.HasLabel("Store"))
	assert.False(t, query.HasLabel("db"))
	assert.True(t, at(3).Failed())
}
