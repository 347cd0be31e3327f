package store

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func (d *testDatabase) requireFullCart() {
	d.tb.Helper()
	require.Equal(d.tb, "3|2|4", d.row("SELECT span_count, db_calls, db_time_ms FROM requests"))
	require.Equal(d.tb, "2|SELECT 2", d.row("SELECT queries, last_statement FROM shop_request"))
	require.Equal(d.tb, []string{"SELECT 1", "SELECT 2"}, d.rows("SELECT statement FROM shop_query ORDER BY start_time"))
	require.Equal(d.tb, "3", d.row("SELECT count(*) FROM spans"))
}

func TestRequestBecomesRows(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		write(t, d.open(shopDefinition), secondQuery, firstQuery, cart)
		d.requireFullCart()
		assert.Equal(t, "00000000000000000000000000000001|0000000000000001|2026-03-01T12:00:00.001000Z|20000|2|shop|NULL|GET /cart|1",
			d.row(`SELECT trace_id, request_id, start_time, duration, duration_ms, service_name, environment, request_name, weight
			FROM requests WHERE NOT failed`))
		assert.Equal(t, "00000000000000000000000000000001|0000000000000001|0000000000000002|0|2026-03-01T12:00:00.002000Z|SELECT 1",
			d.row("SELECT * FROM shop_query WHERE statement = 'SELECT 1'"))
	})
}

func TestRestartLeavesNoRowShort(t *testing.T) {
	for name, runs := range map[string][][]testSpan{
		"before the root":    {{firstQuery, secondQuery}, {cart}},
		"before a late span": {{cart, firstQuery}, {secondQuery}},
		"before a lost link": {{secondQuery}, {cart}, {firstQuery}},
		"before a repeat":    {{cart, firstQuery, secondQuery}, {cart}, {firstQuery, firstQuery}},
	} {
		t.Run(name, func(t *testing.T) {
			eachDatabase(t, func(t *testing.T, d *testDatabase) {
				for _, spans := range runs {
					s := d.open(shopDefinition)
					write(t, s, spans...)
					require.NoError(t, s.Close())
				}
				d.requireFullCart()
			})
		})
	}
}

func TestCacheIsNotTrustedAfterAnotherWriter(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		one, other := d.open(shopDefinition), d.open(shopDefinition)
		write(t, one, cart)
		write(t, other, firstQuery)
		write(t, one, secondQuery)
		d.requireFullCart()
	})
}

func TestSpanMovesToTheRequestOfItsParents(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s := d.open(shopDefinition)
		write(t, s, cart, testSpan{trace: 1, id: 3, parent: 2, transaction: 1, statement: "SELECT 2"})
		require.Equal(t, "2", d.row("SELECT span_count FROM requests"))

		write(t, s, testSpan{trace: 1, id: 2, parent: 1, remoteParent: true})
		assert.Equal(t, []string{"1", "2"}, d.rows("SELECT span_count FROM requests ORDER BY request_id"))
		assert.Equal(t, "0000000000000002", d.row("SELECT request_id FROM shop_query"))
	})
}

func TestProcessorsRowIsNeitherTrustedNorKept(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		traces := tracesOf(cart)
		require.NoError(t, firstSpan(traces).Attributes().FromRaw(map[string]any{
			"spanfold.requests.span_count": 99, "spanfold.unknown_request.queries": 5, "spanfold.anonymized.shop_request.user": "3f",
		}))
		require.NoError(t, d.open("").WriteTraces(t.Context(), traces))
		assert.Equal(t, "1", d.row("SELECT span_count FROM requests"))
		assert.JSONEq(t, `{"spanfold.anonymized.shop_request.user":"3f"}`, d.row("SELECT attributes FROM spans"))
	})
}

// randomSpans has several requests in a trace, lost spans, and spans that name the wrong transaction.
func randomSpans(random *rand.Rand) []testSpan {
	var spans []testSpan
	for trace := range uint64(24) {
		for id := range 2 + random.Int64N(30) {
			span := testSpan{trace: trace + 1, id: id + 1}
			if id > 0 {
				span.parent, span.transaction = 1+random.Int64N(id), random.Int64N(3)
				span.remoteParent = random.IntN(6) == 0
			}
			if random.IntN(2) == 0 {
				span.statement = fmt.Sprint("SELECT ", id)
			}
			if random.IntN(12) > 0 {
				spans = append(spans, span)
			}
		}
	}
	return spans
}

func (d *testDatabase) content() []string {
	var rows []string
	for _, table := range []string{"spans", "requests", "shop_request", "shop_query"} {
		columns := "*"
		if table == "spans" { // the order of attributes varies
			columns = `trace_id, span_id, parent_span_id, service_name, name, kind, start_time, duration_ns, status,
				attributes ->> 'elastic.transaction_id', attributes ->> 'db.system.name', attributes ->> 'db.query.text'`
		}
		rows = append(rows, slices.Sorted(slices.Values(d.rows("SELECT "+columns+" FROM "+table)))...)
	}
	return rows
}

func TestRowsAreTheSameForAnyOrderBatchingAndBudget(t *testing.T) {
	eachDatabase(t, func(t *testing.T, whole *testDatabase) {
		random := rand.New(rand.NewPCG(0, 0))
		spans := randomSpans(random)
		write(t, whole.open(shopDefinition), spans...)
		require.NotEmpty(t, whole.rows("SELECT * FROM shop_query"))
		want := whole.content()

		spans = append(spans, spans[:len(spans)/3]...)
		for _, budget := range []int{1, 16 << 10, 1 << 20} {
			d := whole.another()
			options := d.options(shopDefinition)
			options.CacheBytes = budget
			s := d.openWith(options)
			random.Shuffle(len(spans), func(i, j int) { spans[i], spans[j] = spans[j], spans[i] })
			for part := range slices.Chunk(spans, 12+random.IntN(48)) {
				write(t, s, part...)
			}
			require.Equal(t, want, d.content(), "budget %d", budget)
			require.NoError(t, s.Close())
			require.LessOrEqual(t, s.writer.cache.Bytes(), budget)
		}
	})
}
