package storagetest

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
)

// MeasuredDefinition has a dimension and two measures.
const MeasuredDefinition = `
when: resource.attributes["service.name"] == "shop"
columns:
  - {name: last statement, value: 'span.attributes["db.query.text"]', type: string, take: last, dimension: true}
  - {name: amount, value: 'span.attributes["amount"]', type: integer, take: last, measure: [count, min, max]}
  - {name: price, value: 'span.attributes["price"]', type: double, take: last, measure: true}
`

// The times of the tests lie in the first hour after noon.
const bucketOfRow = `CASE WHEN start_time < '2026-03-01T12:10:00.000000Z' THEN 0 ELSE 10 END`
const bucketOfGroup = `CASE bucket WHEN '2026-03-01T12:00:00.000000Z' THEN 0 WHEN '2026-03-01T12:10:00.000000Z' THEN 10 END`

// Grouped computes the statistics of MeasuredDefinition and of the built-in pool from their rows.
func (d *Database) Grouped() []string {
	return slices.Sorted(slices.Values(slices.Concat(
		d.Rows(`SELECT `+bucketOfRow+`, "last statement", count(*), sum(weight), sum(amount), count(amount), min(amount), max(amount),
			sum(price) FROM shop_request GROUP BY 1, 2`),
		d.Rows(`SELECT `+bucketOfRow+`, service_name, environment, request_name, failed, count(*), sum(duration), max(duration_ms),
			sum(db_calls), min(db_calls), sum(db_time_ms), count(db_time_ms) FROM requests GROUP BY 1, 2, 3, 4, 5`))))
}

// Statistics returns what the views of statistics show, in the form of Grouped.
func (d *Database) Statistics() []string {
	return slices.Sorted(slices.Values(slices.Concat(
		d.Rows(`SELECT `+bucketOfGroup+`, "last statement", count, weighted_count, amount_sum, amount_count, amount_min, amount_max,
			price_sum FROM shop_statistics`),
		d.Rows(`SELECT `+bucketOfGroup+`, service_name, environment, request_name, failed, count, duration_sum, duration_ms_max,
			db_calls_sum, db_calls_min, db_time_ms_sum, db_time_ms_count FROM requests_statistics`))))
}

// MeasuredSpans returns one batch for each span of some traces, shuffled and with repeats.
func MeasuredSpans(random *rand.Rand, firstTrace, traces uint64) []ptrace.Traces {
	var batches []ptrace.Traces
	for trace := firstTrace; trace < firstTrace+traces; trace++ {
		for id := int64(1); id <= 5; id++ {
			s := Span{Trace: trace, ID: id, Statement: []string{"", "", "a", "it's"}[random.IntN(4)]}
			if id > 1 {
				// A span that names the first transaction may turn out to be under another: that voids rows.
				s.Parent, s.RemoteParent, s.Transaction = max(1, id-1-random.Int64N(2)), random.IntN(4) == 0, random.Int64N(2)
			}
			batch := TracesOf(s)
			span, start := FirstSpan(batch), time.Duration(random.IntN(1200))*time.Second
			span.SetStartTimestamp(At(start))
			span.SetEndTimestamp(At(start + time.Duration(random.IntN(50))*time.Millisecond))
			span.Status().SetCode(ptrace.StatusCode(random.IntN(3)))
			if random.IntN(3) == 0 {
				span.Attributes().PutInt("amount", random.Int64N(1<<56)-1<<55)
				span.Attributes().PutDouble("price", float64(random.IntN(100))/4)
			}
			batches = append(batches, batch)
			if random.IntN(5) == 0 {
				batches = append(batches, batch)
			}
		}
	}
	random.Shuffle(len(batches), func(i, j int) { batches[i], batches[j] = batches[j], batches[i] })
	return batches
}

func (suite) TestStatisticsEqualAGroupBy(t *testing.T, d *Database) {
	writers := []storage.Writer{d.Open(MeasuredDefinition), d.Open(MeasuredDefinition)}
	for batches := range slices.Chunk(MeasuredSpans(rand.New(rand.NewPCG(6, 0)), 1, 12), 30) {
		for i, batch := range batches {
			require.NoError(t, writers[i%2].WriteTraces(t.Context(), batch))
		}
		require.NotEmpty(t, d.Grouped())
		require.Equal(t, d.Grouped(), d.Statistics())
	}
}
