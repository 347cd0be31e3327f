// Package sketch builds the traces that the tests of the viewer show.
package sketch

import (
	"encoding/binary"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

// TraceID is the id of every sketched trace.
var TraceID = pcommon.TraceID{0xab, 15: 1}

// Trace builds one trace. Spans are numbered, and times are in ms.
type Trace struct{ ptrace.Traces }

// New returns a trace with no span.
func New() Trace { return Trace{Traces: ptrace.NewTraces()} }

// SpanID returns the id of the span with that number.
func SpanID(n int) (id pcommon.SpanID) {
	binary.BigEndian.PutUint64(id[:], uint64(n))
	return id
}

// Time returns a time some milliseconds after the start of the trace.
func Time(ms int) pcommon.Timestamp {
	return pcommon.NewTimestampFromTime(time.Unix(1790000000, 0).Add(time.Duration(ms) * time.Millisecond))
}

// Scope adds a scope, with a resource of its own.
func (s Trace) Scope(service, name string) ptrace.ScopeSpans {
	resource := s.ResourceSpans().AppendEmpty()
	resource.Resource().Attributes().PutStr("service.name", service)
	scope := resource.ScopeSpans().AppendEmpty()
	scope.Scope().SetName(name)
	return scope
}

// Span adds the span with the number n. Parent 0 is none.
func Span(scope ptrace.ScopeSpans, n, parent int, name string, from, to int) ptrace.Span {
	span := scope.Spans().AppendEmpty()
	span.SetTraceID(TraceID)
	span.SetSpanID(SpanID(n))
	span.SetParentSpanID(SpanID(parent))
	span.SetName(name)
	span.SetStartTimestamp(Time(from))
	span.SetEndTimestamp(Time(to))
	return span
}

// Library is an app.telemetry request that runs a statement five times, and calls an OTLP service that fails.
func Library(t testing.TB) Trace {
	s := New()
	Span(s.Scope("library", "apptelemetry"), 1, 0, "GET <script>books</script>", 0, 100)

	shelf := s.Scope("library", "Store")
	require.NoError(t, shelf.Scope().Attributes().FromRaw(map[string]any{attrs.ModuleColor: "#20bc66"}))
	for i := range 5 {
		require.NoError(t, Span(shelf, 10+i, 1, "Query", 10+i, 11+i).Attributes().FromRaw(map[string]any{
			attrs.Module: "Store", attrs.EventID: 20, attrs.DisplayName: "Query in west", attrs.Format: "statement;shard{enum:1:east;2:west}",
			attrs.Params: []any{fmt.Sprintf("SELECT title FROM books WHERE id = %d", i), 2, "javascript:alert(1)"},
		}))
	}

	web := s.Scope("library", "Web")
	require.NoError(t, web.Scope().Attributes().FromRaw(map[string]any{attrs.ModuleColor: "url(x)", attrs.ModuleFollowers: []any{"Store"}}))
	render := Span(web, 2, 1, "Render", 20, 90)
	render.Attributes().PutStr(attrs.Module, "Web")
	event := render.Events().AppendEmpty()
	event.SetName("Client")
	event.SetTimestamp(Time(25))
	require.NoError(t, event.Attributes().FromRaw(map[string]any{attrs.Module: "Web", attrs.Format: "address{ip}", attrs.Params: []any{0x0a000001}}))

	cover := Span(s.Scope("covers", "net/http"), 3, 2, "GET /cover", 30, 80)
	cover.SetKind(ptrace.SpanKindServer)
	cover.Status().SetCode(ptrace.StatusCodeError)
	require.NoError(t, cover.Attributes().FromRaw(map[string]any{"http.request.method": "GET", "url.full": "https://covers.example/7"}))
	event = cover.Events().AppendEmpty()
	event.SetName(attrs.ExceptionEvent)
	event.SetTimestamp(Time(79))
	require.NoError(t, event.Attributes().FromRaw(map[string]any{"exception.type": "NoCover", "exception.stacktrace": "at <cover>.go:7"}))
	return s
}

// Logs returns plain log records and then errors, all of span 2.
func Logs(errors, others int) plog.Logs {
	logs := plog.NewLogs()
	records := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords()
	for i := range others + errors {
		record := records.AppendEmpty()
		record.SetTraceID(TraceID)
		record.SetSpanID(SpanID(2))
		record.SetTimestamp(Time(21 + i))
		record.Body().SetStr(fmt.Sprintf("line <%d>", i))
		if i >= others {
			record.SetEventName(attrs.ExceptionEvent)
			record.Attributes().PutStr("exception.type", "DiskFull")
			record.Attributes().PutStr("exception.stacktrace", "at write (disk.js:3)")
		}
	}
	return logs
}

// Large has a root with all other spans below it, side by side or each in the one before. The span in the middle fails.
func Large(spans int, deep bool) Trace {
	s := New()
	scope := s.Scope("batch", "jobs")
	Span(scope, 1, 0, "job", 0, 2*spans+2)
	for n := 2; n <= spans; n++ {
		parent, end := 1, n+1
		if deep {
			parent, end = n-1, 2*spans+2-n
		}
		if span := Span(scope, n, parent, fmt.Sprint("step ", n), n, end); n == spans/2 {
			span.Status().SetCode(ptrace.StatusCodeError)
		}
	}
	return s
}
