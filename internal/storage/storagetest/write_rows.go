package storagetest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage"
)

func (suite) TestRequestBecomesRows(t *testing.T, d *Database) {
	Write(t, d.Open(ShopDefinition), SecondQuery, FirstQuery, Cart)
	d.RequireFullCart()
	assert.Equal(t, "00000000000000000000000000000001|0000000000000001|2026-03-01T12:00:00.001000Z|20000|2|shop|NULL|GET /cart|1",
		d.Row(`SELECT trace_id, request_id, start_time, duration, duration_ms, service_name, environment, request_name, weight
			FROM requests WHERE NOT failed`))
	assert.Equal(t, "00000000000000000000000000000001|0000000000000001|0000000000000002|0|2026-03-01T12:00:00.002000Z|SELECT 1",
		d.Row("SELECT * FROM shop_query WHERE statement = 'SELECT 1'"))
}

func (suite) TestRestartLeavesNoRowShort(t *testing.T, first *Database) {
	for name, runs := range map[string][][]Span{
		"before the root":    {{FirstQuery, SecondQuery}, {Cart}},
		"before a late span": {{Cart, FirstQuery}, {SecondQuery}},
		"before a lost link": {{SecondQuery}, {Cart}, {FirstQuery}},
		"before a repeat":    {{Cart, FirstQuery, SecondQuery}, {Cart}, {FirstQuery, FirstQuery}},
	} {
		t.Run(name, func(t *testing.T) {
			d := NewDatabase(t, first.backend)
			for _, spans := range runs {
				w := d.Open(ShopDefinition)
				Write(t, w, spans...)
				require.NoError(t, w.Close())
			}
			d.RequireFullCart()
		})
	}
}

func (suite) TestCacheIsNotTrustedAfterAnotherWriter(t *testing.T, d *Database) {
	one, other := d.Open(ShopDefinition), d.Open(ShopDefinition)
	Write(t, one, Cart)
	Write(t, other, FirstQuery)
	Write(t, one, SecondQuery)
	d.RequireFullCart()
}

func (suite) TestSpanMovesToTheRequestOfItsParents(t *testing.T, d *Database) {
	w := d.Open(ShopDefinition)
	Write(t, w, Cart, Span{Trace: 1, ID: 3, Parent: 2, Transaction: 1, Statement: "SELECT 2"})
	require.Equal(t, "2", d.Row("SELECT span_count FROM requests"))

	Write(t, w, Span{Trace: 1, ID: 2, Parent: 1, RemoteParent: true})
	assert.Equal(t, []string{"1", "2"}, d.Rows("SELECT span_count FROM requests ORDER BY request_id"))
	assert.Equal(t, "0000000000000002", d.Row("SELECT request_id FROM shop_query"))
}

func (suite) TestProcessorsRowIsNeitherTrustedNorKept(t *testing.T, d *Database) {
	traces := TracesOf(Cart)
	require.NoError(t, FirstSpan(traces).Attributes().FromRaw(map[string]any{
		"spanfold.requests.span_count": 99, "spanfold.unknown_request.queries": 5, "spanfold.anonymized.shop_request.user": "3f",
	}))
	require.NoError(t, d.Open("").WriteTraces(t.Context(), traces))
	assert.Equal(t, "1", d.Row("SELECT span_count FROM requests"))
	assert.JSONEq(t, `{"spanfold.anonymized.shop_request.user":"3f"}`, d.Row("SELECT attributes FROM spans"))
}

// RandomSpans has several requests in a trace, lost spans, and spans that name the wrong transaction.
func RandomSpans(random *rand.Rand) []Span {
	var spans []Span
	for trace := range uint64(24) {
		for id := range 2 + random.Int64N(30) {
			span := Span{Trace: trace + 1, ID: id + 1}
			if id > 0 {
				span.Parent, span.Transaction = 1+random.Int64N(id), random.Int64N(3)
				span.RemoteParent = random.IntN(6) == 0
			}
			if random.IntN(2) == 0 {
				span.Statement = fmt.Sprint("SELECT ", id)
			}
			if random.IntN(12) > 0 {
				spans = append(spans, span)
			}
		}
	}
	return spans
}

func (d *Database) content() []string {
	var rows []string
	for _, table := range []string{"spans", "requests", "shop_request", "shop_query"} {
		columns := "*"
		if table == "spans" { // the order of attributes varies
			columns = `trace_id, span_id, parent_span_id, service_name, name, kind, start_time, duration_ns, status,
				attributes ->> 'elastic.transaction_id', attributes ->> 'db.system.name', attributes ->> 'db.query.text'`
		}
		rows = append(rows, slices.Sorted(slices.Values(d.Rows("SELECT "+columns+" FROM "+table)))...)
	}
	return rows
}

func (suite) TestRowsAreTheSameForAnyOrderBatchingAndBudget(t *testing.T, whole *Database) {
	random := rand.New(rand.NewPCG(0, 0))
	spans := RandomSpans(random)
	Write(t, whole.Open(ShopDefinition), spans...)
	require.NotEmpty(t, whole.Rows("SELECT * FROM shop_query"))
	want := whole.content()

	spans = append(spans, spans[:len(spans)/3]...)
	for _, budget := range []int{1, 16 << 10, 1 << 20} {
		d := whole.Another()
		options := d.Options(ShopDefinition)
		options.CacheBytes = budget
		w := d.OpenWith(options)
		random.Shuffle(len(spans), func(i, j int) { spans[i], spans[j] = spans[j], spans[i] })
		for part := range slices.Chunk(spans, 12+random.IntN(48)) {
			Write(t, w, part...)
		}
		require.Equal(t, want, d.content(), "budget %d", budget)
		require.NoError(t, w.Close())
	}
}

func (suite) TestConcurrentWritersLoseNothing(t *testing.T, d *Database) {
	const callers, traces = 8, 10
	writers := []storage.Writer{d.Open(""), d.Open("")}
	var running sync.WaitGroup
	for caller := range int64(callers) {
		running.Go(func() {
			for trace := range uint64(traces) {
				span := Span{Trace: trace + 1, ID: caller + 1, Parent: caller}
				assert.NoError(t, writers[caller%2].WriteTraces(t.Context(), TracesOf(span)))
			}
		})
	}
	running.Wait()
	assert.Equal(t, fmt.Sprint(traces, "|", callers*traces), d.Row("SELECT count(*), sum(span_count) FROM requests"))
}

func (suite) TestWriteAfterCloseMayBeRetried(t *testing.T, d *Database) {
	w := d.Open("")
	require.NoError(t, w.Close())
	err := w.WriteTraces(t.Context(), TracesOf(Cart))
	RequireRetryable(t, err)
	require.ErrorContains(t, err, "closed")
}
