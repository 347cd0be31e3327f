package store

import (
	"encoding/hex"
	"encoding/json"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

var stack = strings.Repeat("\tat shop.Cart.total (cart.js:12)\n", 20)

func fullSpan(t *testing.T) ptrace.Traces {
	traces := tracesOf(firstQuery)
	rs := traces.ResourceSpans().At(0)
	rs.SetSchemaUrl("https://opentelemetry.io/schemas/1.30.0")
	scope := rs.ScopeSpans().At(0).Scope()
	scope.SetName("pg")
	scope.SetVersion("8.1")
	scope.Attributes().PutBool("pooled", true)

	span := firstSpan(traces)
	span.SetSpanID(spanID(-2))
	span.SetKind(ptrace.SpanKindClient)
	span.SetFlags(0x101)
	span.TraceState().FromRaw("ot=th:8")
	span.Status().SetCode(ptrace.StatusCodeError)
	span.Status().SetMessage("timed out")
	require.NoError(t, span.Attributes().FromRaw(map[string]any{
		"text": "\"é\\\n\x01😀", "int": math.MinInt64, "double": 2.0, "tiny": 1e-300, "list": []any{true, nil, map[string]any{"a": "1"}},
	}))
	span.Attributes().PutStr("code.stacktrace", stack)
	event := span.Events().AppendEmpty()
	event.SetName("retry")
	event.SetTimestamp(at(1))
	event.Attributes().PutInt("attempt", 2)
	link := span.Links().AppendEmpty()
	link.SetTraceID(traceID(7))
	link.SetSpanID(spanID(8))
	return traces
}

func requireReadBack(t *testing.T, s *Store, written ptrace.Traces) {
	t.Helper()
	read := readTrace(t, s, firstSpan(written).TraceID())
	want, err := (&ptrace.JSONMarshaler{}).MarshalTraces(written)
	require.NoError(t, err)
	got, err := (&ptrace.JSONMarshaler{}).MarshalTraces(read)
	require.NoError(t, err)
	require.Equal(t, string(want), string(got))
}

func TestSpanIsKeptWhole(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		traces := fullSpan(t)
		s := d.open("")
		require.NoError(t, s.WriteTraces(t.Context(), traces))
		requireReadBack(t, s, traces)
		assert.Equal(t, "0", d.row("SELECT count(exact) FROM spanfold_spans"), "an ordinary span needs no second copy")

		assert.Equal(t, "fffffffffffffffe|0000000000000001|shop|GET /cart|client|2026-03-01T12:00:00.002000Z|2000000|error|timed out|pg",
			d.row("SELECT span_id, parent_span_id, service_name, name, kind, start_time, duration_ns, status, status_message, scope_name FROM spans"))
		want, err := json.Marshal(firstSpan(traces).Attributes().AsRaw())
		require.NoError(t, err)
		assert.JSONEq(t, string(want), d.row("SELECT attributes FROM spans"))
		assert.Equal(t, "retry|2", d.row("SELECT events -> 0 ->> 'name', events -> 0 -> 'attributes' ->> 'attempt' FROM spans"))

		unknown := readTrace(t, s, traceID(99))
		assert.Zero(t, unknown.SpanCount())
	})
}

func TestRepeatedPartsAreStoredOnce(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		for id := range int64(3) {
			s := d.open("")
			traces := tracesOf(testSpan{trace: 1, id: id + 1})
			firstSpan(traces).Attributes().PutStr("code.stacktrace", stack)
			require.NoError(t, s.WriteTraces(t.Context(), traces))
			require.NoError(t, s.Close())
		}
		for _, table := range []string{"spanfold_attribute_sets", "spanfold_resources", "spanfold_scopes"} {
			assert.Equal(t, "1", d.row("SELECT count(*) FROM "+table), table)
		}
		assert.Equal(t, []string{stack, stack, stack}, d.rows("SELECT attributes ->> 'code.stacktrace' FROM spans"))
	})
}

// awkwardValues puts in m what SQL text or JSON cannot hold.
func awkwardValues(m pcommon.Map) {
	m.PutStr("db.query.text", "a\x00b\xffc")
	m.PutStr("key\x00\xed\xa0\x80", "\xed\xa0\x80")
	m.PutDouble("nan", math.NaN())
	m.PutDouble("infinity", math.Inf(-1))
	m.PutEmptyBytes("bytes").FromRaw([]byte{0, 255})
}

func (d *testDatabase) requireAwkwardValues(column, table string) {
	d.tb.Helper()
	text := d.row("SELECT " + column + " FROM " + table)
	require.True(d.tb, utf8.ValidString(text))
	require.JSONEq(d.tb, `{"db.query.text":"a\ufffdb\ufffdc","key\ufffd\ufffd":"\ufffd","nan":"NaN","infinity":"-Infinity","bytes":"AP8="}`, text)
}

func TestAwkwardSpanIsStoredAndReadBack(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		traces := tracesOf(cart)
		rs, span := traces.ResourceSpans().At(0), firstSpan(traces)
		awkwardValues(span.Attributes())
		awkwardValues(rs.ScopeSpans().At(0).Scope().Attributes())
		rs.Resource().Attributes().PutStr("host.name", "\x00")
		span.SetName("\xff")
		span.SetStartTimestamp(math.MaxUint64)
		span.SetDroppedEventsCount(3)

		s := d.open(shopDefinition)
		require.NoError(t, s.WriteTraces(t.Context(), traces))
		requireReadBack(t, s, traces)
		d.requireAwkwardValues("attributes", "spans")
		d.requireAwkwardValues("scope_attributes", "spans")
		assert.Equal(t, "2262-04-11T23:47:16.854775Z|0", d.row("SELECT start_time, duration_ns FROM spans"))
		assert.Equal(t, "\ufffd|\ufffd|a\ufffdb\ufffdc", d.row("SELECT request_name, host_name, last_statement FROM shop_request"))
	})
}

func TestValuesPastTheLimitsAreCut(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		traces := tracesOf(cart)
		attributes := firstSpan(traces).Attributes()
		for nested, depth := attributes, 0; depth < 2000; depth++ {
			nested = nested.PutEmptyMap("deep")
		}
		attributes.PutStr("huge", strings.Repeat("x", maxText+1000))
		attributes.PutStr("after", "kept")

		s := d.open("")
		require.NoError(t, s.WriteTraces(t.Context(), traces))
		assert.Equal(t, "kept", d.row("SELECT attributes ->> 'after' FROM spans"))
		read := readTrace(t, s, traceID(1))
		huge, _ := firstSpan(read).Attributes().Get("huge")
		assert.InDelta(t, maxText-1000, len(huge.Str()), 1000)
	})
}

func TestLongNamesFailNoBatch(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		noise := make([]byte, 8000) // PostgreSQL would compress a regular text
		_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
		long := hex.EncodeToString(noise)
		traces := tracesOf(cart)
		traces.ResourceSpans().At(0).Resource().Attributes().PutStr("service.name", long)
		firstSpan(traces).SetName(long)
		event := firstSpan(traces).Events().AppendEmpty()
		event.SetName("exception")
		event.Attributes().PutStr("exception.type", long)

		s := d.open("")
		require.NoError(t, s.WriteTraces(t.Context(), traces))
		assert.Equal(t, long+"|"+long, d.row("SELECT service_name, name FROM spans"))
		for _, limits := range []retention{{}, {age: time.Minute}} {
			keepUp(t, s, limits, time.Hour)
			assert.Equal(t, "1", d.row("SELECT count FROM requests_statistics"))
		}
	})
}
