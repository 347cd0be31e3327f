package storagetest

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
	"github.com/spanfold/spanfold/internal/storage/record"
)

// Stack is a stack trace that is long enough to be stored apart.
var Stack = strings.Repeat("\tat shop.Cart.total (cart.js:12)\n", 20)

func fullSpan(t *testing.T) ptrace.Traces {
	traces := TracesOf(FirstQuery)
	rs := traces.ResourceSpans().At(0)
	rs.SetSchemaUrl("https://opentelemetry.io/schemas/1.30.0")
	scope := rs.ScopeSpans().At(0).Scope()
	scope.SetName("pg")
	scope.SetVersion("8.1")
	scope.Attributes().PutBool("pooled", true)

	span := FirstSpan(traces)
	span.SetSpanID(SpanID(-2))
	span.SetKind(ptrace.SpanKindClient)
	span.SetFlags(0x101)
	span.TraceState().FromRaw("ot=th:8")
	span.Status().SetCode(ptrace.StatusCodeError)
	span.Status().SetMessage("timed out")
	require.NoError(t, span.Attributes().FromRaw(map[string]any{
		"text": "\"é\\\n\x01😀", "int": math.MinInt64, "double": 2.0, "tiny": 1e-300, "list": []any{true, nil, map[string]any{"a": "1"}},
	}))
	span.Attributes().PutStr("code.stacktrace", Stack)
	event := span.Events().AppendEmpty()
	event.SetName("retry")
	event.SetTimestamp(At(1))
	event.Attributes().PutInt("attempt", 2)
	link := span.Links().AppendEmpty()
	link.SetTraceID(TraceID(7))
	link.SetSpanID(SpanID(8))
	return traces
}

func (suite) TestSpanIsKeptWhole(t *testing.T, d *Database) {
	traces := fullSpan(t)
	w := d.Open("")
	require.NoError(t, w.WriteTraces(t.Context(), traces))
	d.RequireReadBack(traces)

	assert.Equal(t, "fffffffffffffffe|0000000000000001|shop|GET /cart|client|2026-03-01T12:00:00.002000Z|2000000|error|timed out|pg",
		d.Row("SELECT span_id, parent_span_id, service_name, name, kind, start_time, duration_ns, status, status_message, scope_name FROM spans"))
	want, err := json.Marshal(FirstSpan(traces).Attributes().AsRaw())
	require.NoError(t, err)
	assert.JSONEq(t, string(want), d.Row("SELECT attributes FROM spans"))
	assert.Equal(t, "retry|2", d.Row("SELECT events -> 0 ->> 'name', events -> 0 -> 'attributes' ->> 'attempt' FROM spans"))

	unknown := d.SpansOf(TraceID(99))
	assert.Zero(t, unknown.SpanCount())
}

// awkwardValues puts in m what SQL text or JSON cannot hold.
func awkwardValues(m pcommon.Map) {
	m.PutStr("db.query.text", "a\x00b\xffc")
	m.PutStr("key\x00\xed\xa0\x80", "\xed\xa0\x80")
	m.PutDouble("nan", math.NaN())
	m.PutDouble("infinity", math.Inf(-1))
	m.PutEmptyBytes("bytes").FromRaw([]byte{0, 255})
}

func (d *Database) requireAwkwardValues(column, table string) {
	d.TB.Helper()
	text := d.Row("SELECT " + column + " FROM " + table)
	require.True(d.TB, utf8.ValidString(text))
	require.JSONEq(d.TB, `{"db.query.text":"a\ufffdb\ufffdc","key\ufffd\ufffd":"\ufffd","nan":"NaN","infinity":"-Infinity","bytes":"AP8="}`, text)
}

func (suite) TestAwkwardSpanIsStoredAndReadBack(t *testing.T, d *Database) {
	traces := TracesOf(Cart)
	rs, span := traces.ResourceSpans().At(0), FirstSpan(traces)
	awkwardValues(span.Attributes())
	awkwardValues(rs.ScopeSpans().At(0).Scope().Attributes())
	rs.Resource().Attributes().PutStr("host.name", "\x00")
	span.SetName("\xff")
	span.SetStartTimestamp(math.MaxUint64)
	span.SetDroppedEventsCount(3)

	w := d.Open(ShopDefinition)
	require.NoError(t, w.WriteTraces(t.Context(), traces))
	d.RequireReadBack(traces)
	d.requireAwkwardValues("attributes", "spans")
	d.requireAwkwardValues("scope_attributes", "spans")
	assert.Equal(t, "2262-04-11T23:47:16.854775Z|0", d.Row("SELECT start_time, duration_ns FROM spans"))
	assert.Equal(t, "\ufffd|\ufffd|a\ufffdb\ufffdc", d.Row("SELECT request_name, host_name, last_statement FROM shop_request"))
}

func (suite) TestValuesPastTheLimitsAreCut(t *testing.T, d *Database) {
	traces := TracesOf(Cart)
	attributes := FirstSpan(traces).Attributes()
	for nested, depth := attributes, 0; depth < 2000; depth++ {
		nested = nested.PutEmptyMap("deep")
	}
	attributes.PutStr("huge", strings.Repeat("x", record.MaxText+1000))
	attributes.PutStr("after", "kept")

	w := d.Open("")
	require.NoError(t, w.WriteTraces(t.Context(), traces))
	assert.Equal(t, "kept", d.Row("SELECT attributes ->> 'after' FROM spans"))
	read := d.SpansOf(TraceID(1))
	huge, _ := FirstSpan(read).Attributes().Get("huge")
	assert.InDelta(t, record.MaxText-1000, len(huge.Str()), 1000)
}

// SpansOf reads a whole trace back.
func (d *Database) SpansOf(id pcommon.TraceID) ptrace.Traces {
	d.TB.Helper()
	d.AwaitSettled()
	client, err := backend.OpenClient(d.Location)
	require.NoError(d.TB, err)
	defer func() { require.NoError(d.TB, client.Close()) }()
	trace, err := client.Trace(d.TB.Context(), storage.TraceQuery{ID: id, Spans: storage.Unlimited})
	require.NoError(d.TB, err)
	return trace.Spans
}

// RequireReadBack expects the trace of the first span to be read back as it was written.
func (d *Database) RequireReadBack(written ptrace.Traces) {
	d.TB.Helper()
	want, err := new(ptrace.JSONMarshaler).MarshalTraces(written)
	require.NoError(d.TB, err)
	got, err := new(ptrace.JSONMarshaler).MarshalTraces(d.SpansOf(FirstSpan(written).TraceID()))
	require.NoError(d.TB, err)
	require.Equal(d.TB, string(want), string(got))
}
