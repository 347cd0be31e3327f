package storagetest

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
)

func putException(attributes pcommon.Map, kind string) {
	attributes.PutStr("exception.type", kind)
	attributes.PutStr("exception.message", "it broke: "+kind)
}

func writeLoggedError(tb testing.TB, writer storage.Writer, span Span, kind string) {
	tb.Helper()
	logs, log := NewLog()
	log.SetTimestamp(At(time.Duration(span.ID) * time.Millisecond))
	log.SetTraceID(TraceID(span.Trace))
	log.SetSpanID(SpanID(span.ID))
	log.SetSeverityNumber(plog.SeverityNumberError)
	putException(log.Attributes(), kind)
	require.NoError(tb, writer.WriteLogs(tb.Context(), logs))
}

func withThrownError(span Span, kind string) ptrace.Traces {
	traces := TracesOf(span)
	event := FirstSpan(traces).Events().AppendEmpty()
	event.SetName("exception")
	event.SetTimestamp(At(time.Duration(span.ID) * time.Millisecond))
	putException(event.Attributes(), kind)
	return traces
}

// Each request has two errors: one that is only logged, and one that is both logged and thrown.
func (suite) TestErrorsCountOnceInAnyOrder(t *testing.T, d *Database) {
	writers := []storage.Writer{d.Open(""), d.Open("")}
	orders := []string{"abcd", "dcba", "cadb", "bdac"}
	for i, order := range orders {
		root, query := Cart, FirstQuery
		root.Trace, query.Trace = uint64(i+1), uint64(i+1)
		for turn, step := range order {
			writer := writers[turn%2]
			switch step {
			case 'a':
				Write(t, writer, root)
			case 'b':
				require.NoError(t, writer.WriteTraces(t.Context(), withThrownError(query, "Timeout")))
			case 'c':
				writeLoggedError(t, writer, query, "Timeout")
			case 'd':
				writeLoggedError(t, writer, root, "Refused")
			}
		}
	}
	assert.Equal(t, []string{"2|Refused|4"}, d.Rows("SELECT error_count, error_type, count(*) FROM requests GROUP BY 1, 2"))
	request := SpanID(Cart.ID).String()
	assert.Equal(t, []string{"Refused|" + request + "|4", "Timeout|" + request + "|4"},
		d.Rows("SELECT type, request_id, count(*) FROM errors GROUP BY 1, 2 ORDER BY 1"))
}

func (suite) TestSpansWithoutIDsStayApart(t *testing.T, d *Database) {
	traces := TracesOf(Span{}, Span{})
	SpansIn(traces).At(1).SetName("GET /stock")
	writer := d.Open("")
	for range 2 {
		repeat := ptrace.NewTraces()
		traces.CopyTo(repeat)
		require.NoError(t, writer.WriteTraces(t.Context(), repeat))
	}
	assert.Equal(t, []string{"GET /cart|1", "GET /stock|1"}, d.Rows("SELECT request_name, span_count FROM requests ORDER BY 1"))
}
