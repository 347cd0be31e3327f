package sqlstore_test

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/retention"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

// manySpans returns one trace whose spans have the ids from 1.
func manySpans(count int, fill func(i int, span ptrace.Span)) ptrace.Traces {
	spans := make([]st.Span, count)
	for i := range spans {
		spans[i] = st.Span{Trace: 1, ID: int64(i + 1)}
	}
	traces := st.TracesOf(spans...)
	for i, span := range st.SpansIn(traces).All() {
		fill(i, span)
	}
	return traces
}

func number(d *sqltest.Database, query string) int {
	n, err := strconv.Atoi(d.Row(query))
	require.NoError(d.TB, err)
	return n
}

func TestSharedAttributesStayWholeAndTyped(t *testing.T) {
	// Values that only their type or their nesting tells apart.
	alike := []any{1, 1.0, "1", true, "true", nil, "", []any{}, map[string]any{}, []any{1, []any{}}, []any{[]any{1}}, map[string]any{"1": nil}, st.Stack}
	random := rand.New(rand.NewPCG(1, 0))
	traces := manySpans(1024+300, func(i int, span ptrace.Span) {
		raw := map[string]any{"constant": "é\"}", "list": []any{"a"}}
		for _, key := range []string{"a", "b", "code.stacktrace"} {
			if raw[key] = alike[i/100%len(alike)]; random.IntN(50) == 0 {
				raw[key] = alike[random.IntN(len(alike))]
			}
		}
		require.NoError(t, span.Attributes().FromRaw(raw))
	})
	d := sqltest.SQLite(t)
	s := d.Open("")
	require.NoError(t, s.WriteTraces(t.Context(), traces))
	require.Greater(t, number(d, "SELECT count(common_id) FROM spanfold_span_records"), 1024)

	written := st.SpansIn(traces)
	for i, got := range d.Rows("SELECT attributes FROM spans ORDER BY span_id") {
		want, err := json.Marshal(written.At(i).Attributes().AsRaw())
		require.NoError(t, err)
		require.JSONEq(t, string(want), got)
	}
	read := d.SpansOf(st.TraceID(1))
	require.Equal(t, written.Len(), read.SpanCount())
	for _, span := range st.SpansIn(read).All() {
		want := written.At(int(readback.SpanKey(span.SpanID())) - 1).Attributes()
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
			d := sqltest.SQLite(t)
			require.NoError(t, d.Open("").WriteTraces(t.Context(), manySpans(count, func(i int, span ptrace.Span) {
				span.Attributes().PutStr("http.request.method", "GET")
				span.Attributes().PutStr("url.scheme", "https")
				vary(i, span)
			})))
			assert.Less(t, number(d, "SELECT count(*) FROM spanfold_attribute_sets"), 30)
			assert.Greater(t, number(d, "SELECT count(common_id) FROM spanfold_span_records"), count-30)
		})
	}
}

func TestSharedAwkwardValueIsReadBack(t *testing.T) {
	d := sqltest.SQLite(t)
	s := d.Open("")
	require.NoError(t, s.WriteTraces(t.Context(), manySpans(16, func(_ int, span ptrace.Span) {
		span.Attributes().PutStr("text", "a\x00b")
		span.Attributes().PutDouble("limit", math.Inf(1))
	})))
	require.Positive(t, number(d, "SELECT count(common_id) FROM spanfold_span_records"))
	read := d.SpansOf(st.TraceID(1))
	require.Equal(t, 16, read.SpanCount())
	for _, span := range st.SpansIn(read).All() {
		require.Equal(t, map[string]any{"text": "a\x00b", "limit": math.Inf(1)}, span.Attributes().AsRaw())
	}
}

func TestRepeatedPartsAreStoredOnce(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		for id := range int64(3) {
			s := d.Open("")
			traces := st.TracesOf(st.Span{Trace: 1, ID: id + 1})
			st.FirstSpan(traces).Attributes().PutStr("code.stacktrace", st.Stack)
			require.NoError(t, s.WriteTraces(t.Context(), traces))
			require.NoError(t, s.Close())
		}
		for _, table := range []string{"spanfold_attribute_sets", "spanfold_resources", "spanfold_scopes"} {
			assert.Equal(t, "1", d.Row("SELECT count(*) FROM "+table), table)
		}
		assert.Equal(t, []string{st.Stack, st.Stack, st.Stack}, d.Rows("SELECT attributes ->> 'code.stacktrace' FROM spans"))
	})
}

func TestLongNamesFailNoBatch(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		noise := make([]byte, 8000) // PostgreSQL would compress a regular text
		_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
		long := hex.EncodeToString(noise)
		traces := st.TracesOf(st.Cart)
		traces.ResourceSpans().At(0).Resource().Attributes().PutStr("service.name", long)
		st.FirstSpan(traces).SetName(long)
		event := st.FirstSpan(traces).Events().AppendEmpty()
		event.SetName("exception")
		event.Attributes().PutStr("exception.type", long)

		s := d.Open("")
		require.NoError(t, s.WriteTraces(t.Context(), traces))
		assert.Equal(t, long+"|"+long, d.Row("SELECT service_name, name FROM spans"))
		for _, limits := range []retention.Limits{{}, {Age: time.Minute}} {
			d.Maintain(limits, time.Hour)
			assert.Equal(t, "1", d.Row("SELECT count FROM requests_statistics"))
		}
	})
}
