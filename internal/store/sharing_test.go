package store

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// manySpans returns one trace whose spans have the ids from 1.
func manySpans(count int, fill func(i int, span ptrace.Span)) ptrace.Traces {
	spans := make([]testSpan, count)
	for i := range spans {
		spans[i] = testSpan{trace: 1, id: int64(i + 1)}
	}
	traces := tracesOf(spans...)
	for i, span := range spansIn(traces).All() {
		fill(i, span)
	}
	return traces
}

func spansIn(traces ptrace.Traces) ptrace.SpanSlice {
	return traces.ResourceSpans().At(0).ScopeSpans().At(0).Spans()
}

func (d *testDatabase) number(query string) int {
	n, err := strconv.Atoi(d.row(query))
	require.NoError(d.tb, err)
	return n
}

func TestSharedAttributesStayWholeAndTyped(t *testing.T) {
	// Values that only their type or their nesting tells apart.
	alike := []any{1, 1.0, "1", true, "true", nil, "", []any{}, map[string]any{}, []any{1, []any{}}, []any{[]any{1}}, map[string]any{"1": nil}, stack}
	random := rand.New(rand.NewPCG(1, 0))
	traces := manySpans(patternLife+300, func(i int, span ptrace.Span) {
		raw := map[string]any{"constant": "é\"}", "list": []any{"a"}}
		for _, key := range []string{"a", "b", "code.stacktrace"} {
			if raw[key] = alike[i/100%len(alike)]; random.IntN(50) == 0 {
				raw[key] = alike[random.IntN(len(alike))]
			}
		}
		require.NoError(t, span.Attributes().FromRaw(raw))
	})
	d := newDatabase(t)
	s := d.open("")
	require.NoError(t, s.WriteTraces(t.Context(), traces))
	require.Greater(t, d.number("SELECT count(common_id) FROM spanfold_spans"), patternLife)

	written := spansIn(traces)
	for i, got := range d.rows("SELECT attributes FROM spans ORDER BY span_id") {
		want, err := json.Marshal(written.At(i).Attributes().AsRaw())
		require.NoError(t, err)
		require.JSONEq(t, string(want), got)
	}
	read := readTrace(t, s, traceID(1))
	require.Equal(t, written.Len(), read.SpanCount())
	for _, span := range spansIn(read).All() {
		want := written.At(int(spanKey(span.SpanID())) - 1).Attributes()
		require.Equal(t, want.Len(), span.Attributes().Len())
		require.Equal(t, want.AsRaw(), span.Attributes().AsRaw())
	}
}

func TestUniqueValuesMakeFewSets(t *testing.T) {
	const count = 2000
	for name, vary := range map[string]func(int, ptrace.Span){
		"ids":        func(i int, span ptrace.Span) { span.Attributes().PutInt("order", int64(i)) },
		"names":      func(i int, span ptrace.Span) { span.SetName(fmt.Sprint("GET /", i)) },
		"statements": func(i int, span ptrace.Span) { span.Attributes().PutStr("db.query.text", fmt.Sprint("SELECT ", i/2)) },
		"combinations": func(i int, span ptrace.Span) {
			for bit := range 11 {
				span.Attributes().PutBool(fmt.Sprint("flag", bit), i>>bit&1 == 1)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDatabase(t)
			require.NoError(t, d.open("").WriteTraces(t.Context(), manySpans(count, func(i int, span ptrace.Span) {
				span.Attributes().PutStr("http.request.method", "GET")
				span.Attributes().PutStr("url.scheme", "https")
				vary(i, span)
			})))
			assert.Less(t, d.number("SELECT count(*) FROM spanfold_attribute_sets"), 30)
			assert.Greater(t, d.number("SELECT count(common_id) FROM spanfold_spans"), count-30)
		})
	}
}

func TestSharedAwkwardValueIsReadBack(t *testing.T) {
	d := newDatabase(t)
	s := d.open("")
	require.NoError(t, s.WriteTraces(t.Context(), manySpans(2*patternTrial, func(_ int, span ptrace.Span) {
		span.Attributes().PutStr("text", "a\x00b")
		span.Attributes().PutDouble("limit", math.Inf(1))
	})))
	require.Positive(t, d.number("SELECT count(common_id) FROM spanfold_spans"))
	read := readTrace(t, s, traceID(1))
	require.Equal(t, 2*patternTrial, read.SpanCount())
	for _, span := range spansIn(read).All() {
		require.Equal(t, map[string]any{"text": "a\x00b", "limit": math.Inf(1)}, span.Attributes().AsRaw())
	}
}

func TestSharingForgetsPastItsBudget(t *testing.T) {
	var s sharing
	m, padding := pcommon.NewMap(), strings.Repeat("x", 1<<20)
	for i := range 2 * maxSetBytes >> 20 {
		m.PutStr("code.stacktrace", fmt.Sprint(i, padding))
		newBatch().splitAttributes(&s, 0, m, func(string) bool { return false })
		require.LessOrEqual(t, len(s.sets.entries), maxSetBytes>>20)
	}
}
