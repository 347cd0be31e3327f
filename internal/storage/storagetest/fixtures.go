package storagetest

import (
	"encoding/binary"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
)

// ShopDefinition has a base table and a detail table.
const ShopDefinition = `
when: resource.attributes["service.name"] == "shop"
columns:
  - name: queries
    when: span.attributes["db.query.text"] != nil
    take: count
    measure: [max]
  - name: last_statement
    value: span.attributes["db.query.text"]
    type: string
    take: last
details:
  query:
    when: span.attributes["db.query.text"] != nil
    columns:
      - name: statement
        value: span.attributes["db.query.text"]
        type: string
`

// Noon is when the tests' telemetry starts.
var Noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// At returns a time after Noon.
func At(sinceNoon time.Duration) pcommon.Timestamp {
	return pcommon.NewTimestampFromTime(Noon.Add(sinceNoon))
}

// TraceID returns the id that is the number n.
func TraceID(n uint64) (id pcommon.TraceID) {
	binary.BigEndian.PutUint64(id[8:], n)
	return id
}

// SpanID returns the id that is the number n.
func SpanID(n int64) (id pcommon.SpanID) {
	binary.BigEndian.PutUint64(id[:], uint64(n))
	return id
}

// Span starts ID milliseconds after Noon and takes two. With a statement it is a database call.
type Span struct {
	Trace                   uint64
	ID, Parent, Transaction int64
	RemoteParent            bool
	Statement               string
}

// The spans of one request.
var (
	Cart        = Span{Trace: 1, ID: 1}
	FirstQuery  = Span{Trace: 1, ID: 2, Parent: 1, Statement: "SELECT 1"}
	SecondQuery = Span{Trace: 1, ID: 3, Parent: 1, Statement: "SELECT 2"}
)

// RequireFullCart expects the rows that ShopDefinition gives for the three spans of Cart, and no others.
func (d *Database) RequireFullCart() {
	d.TB.Helper()
	require.Equal(d.TB, "3|2|4", d.Row("SELECT span_count, db_calls, db_time_ms FROM requests"))
	require.Equal(d.TB, "2|SELECT 2", d.Row("SELECT queries, last_statement FROM shop_request"))
	require.Equal(d.TB, []string{"SELECT 1", "SELECT 2"}, d.Rows("SELECT statement FROM shop_query ORDER BY start_time"))
	require.Equal(d.TB, "3", d.Counts("spans"))
}

// TracesOf returns the spans as those of the service "shop".
func TracesOf(spans ...Span) ptrace.Traces {
	traces := ptrace.NewTraces()
	rs := traces.ResourceSpans().AppendEmpty()
	rs.Resource().Attributes().PutStr("service.name", "shop")
	dest := rs.ScopeSpans().AppendEmpty().Spans()
	for _, s := range spans {
		span := dest.AppendEmpty()
		span.SetTraceID(TraceID(s.Trace))
		span.SetSpanID(SpanID(s.ID))
		span.SetParentSpanID(SpanID(s.Parent))
		span.SetName("GET /cart")
		span.SetStartTimestamp(At(time.Duration(s.ID) * time.Millisecond))
		span.SetEndTimestamp(At(time.Duration(s.ID+2) * time.Millisecond))
		if s.RemoteParent {
			const remoteParent = 0x300
			span.SetKind(ptrace.SpanKindServer)
			span.SetFlags(remoteParent)
		}
		if s.Transaction != 0 {
			span.Attributes().PutStr("elastic.transaction_id", SpanID(s.Transaction).String())
		}
		if s.Statement != "" {
			span.Attributes().PutStr("db.system.name", "postgresql")
			span.Attributes().PutStr("db.query.text", s.Statement)
		}
	}
	return traces
}

// SpansIn returns the spans of the first scope.
func SpansIn(traces ptrace.Traces) ptrace.SpanSlice {
	return traces.ResourceSpans().At(0).ScopeSpans().At(0).Spans()
}

// FirstSpan returns the first span of the first scope.
func FirstSpan(traces ptrace.Traces) ptrace.Span { return SpansIn(traces).At(0) }

// Write writes the spans in one call.
func Write(tb testing.TB, writer storage.Writer, spans ...Span) {
	tb.Helper()
	require.NoError(tb, writer.WriteTraces(tb.Context(), TracesOf(spans...)))
}

// NewLog returns one empty record of the service "shop".
func NewLog() (plog.Logs, plog.LogRecord) {
	logs := plog.NewLogs()
	rl := logs.ResourceLogs().AppendEmpty()
	rl.Resource().Attributes().PutStr("service.name", "shop")
	return logs, rl.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
}

// NewMetric returns one empty metric of the service "shop".
func NewMetric() (pmetric.Metrics, pmetric.Metric) {
	metrics := pmetric.NewMetrics()
	rm := metrics.ResourceMetrics().AppendEmpty()
	rm.Resource().Attributes().PutStr("service.name", "shop")
	return metrics, rm.ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
}

// LogsOf returns a record for each body.
func LogsOf(bodies ...string) plog.Logs {
	all := plog.NewLogs()
	for _, body := range bodies {
		logs, log := NewLog()
		log.Body().SetStr(body)
		logs.ResourceLogs().MoveAndAppendTo(all.ResourceLogs())
	}
	return all
}

// GaugesOf returns a gauge with one point for each name.
func GaugesOf(names ...string) pmetric.Metrics {
	all := pmetric.NewMetrics()
	for _, name := range names {
		metrics, metric := NewMetric()
		metric.SetName(name)
		metric.SetEmptyGauge().DataPoints().AppendEmpty().SetIntValue(1)
		metrics.ResourceMetrics().MoveAndAppendTo(all.ResourceMetrics())
	}
	return all
}

// RequireRetryable expects an error after which the Collector sends the data again.
func RequireRetryable(tb testing.TB, err error) {
	tb.Helper()
	require.Error(tb, err)
	require.False(tb, consumererror.IsPermanent(err), err)
}

// LargeCart is the request of Cart with that many spans and three more, the lowest and highest ids among them.
func LargeCart(count int64) []Span {
	spans := []Span{Cart, {Trace: 1, ID: math.MinInt64, Parent: 1}, {Trace: 1, ID: math.MaxInt64, Parent: 1}}
	for id := range count {
		spans = append(spans, Span{Trace: 1, ID: 100 + id, Parent: 1})
	}
	return spans
}
