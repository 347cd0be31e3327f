package store

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

const measuredDefinition = `
when: resource.attributes["service.name"] == "shop"
columns:
  - {name: last statement, value: 'span.attributes["db.query.text"]', type: string, take: last, dimension: true}
  - {name: amount, value: 'span.attributes["amount"]', type: integer, take: last, measure: [count, min, max]}
  - {name: price, value: 'span.attributes["price"]', type: double, take: last, measure: true}
`

// The times of the tests lie in the first hour after noon.
const bucketOfRow = `CASE WHEN start_time < '2026-03-01T12:10:00.000000Z' THEN 0 ELSE 10 END`
const bucketOfGroup = `CASE bucket WHEN '2026-03-01T12:00:00.000000Z' THEN 0 WHEN '2026-03-01T12:10:00.000000Z' THEN 10 END`

func (d *testDatabase) grouped() []string {
	return slices.Sorted(slices.Values(slices.Concat(
		d.rows(`SELECT `+bucketOfRow+`, "last statement", count(*), sum(weight), sum(amount), count(amount), min(amount), max(amount),
			sum(price) FROM shop_request GROUP BY 1, 2`),
		d.rows(`SELECT `+bucketOfRow+`, service_name, environment, request_name, failed, count(*), sum(duration), max(duration_ms),
			sum(db_calls), min(db_calls), sum(db_time_ms), count(db_time_ms) FROM requests GROUP BY 1, 2, 3, 4, 5`))))
}

func (d *testDatabase) statistics() []string {
	return slices.Sorted(slices.Values(slices.Concat(
		d.rows(`SELECT `+bucketOfGroup+`, "last statement", count, weighted_count, amount_sum, amount_count, amount_min, amount_max,
			price_sum FROM shop_statistics`),
		d.rows(`SELECT `+bucketOfGroup+`, service_name, environment, request_name, failed, count, duration_sum, duration_ms_max,
			db_calls_sum, db_calls_min, db_time_ms_sum, db_time_ms_count FROM requests_statistics`))))
}

// keepUp does all the upkeep that is due at that distance from now, as a further collector would.
func keepUp(tb testing.TB, s *Store, limits retention, ahead time.Duration) {
	tb.Helper()
	other, err := newSession(tb.Context(), s.db)
	require.NoError(tb, err)
	defer func() { require.NoError(tb, other.close()) }()
	if !s.db.isFile() {
		// A step would find nothing to do while a store's own upkeep has the lock.
		const lock = "(x'53704655'::int, hashtext(current_schema()))"
		require.NoError(tb, other.script(tb.Context(), "SELECT pg_advisory_lock"+lock))
		defer func() { require.NoError(tb, other.script(tb.Context(), "SELECT pg_advisory_unlock"+lock)) }()
	}
	u := upkeep{retention: limits}
	for more := true; more; {
		more, err = u.step(tb.Context(), other, time.Now().Add(ahead))
		require.NoError(tb, err)
	}
}

// skipChunk makes the next traces fall into another chunk.
func (d *testDatabase) skipChunk() {
	if !d.isPostgres() {
		d.exec(fmt.Sprint("UPDATE sqlite_sequence SET seq = seq + ", chunkSize-2))
	} else {
		d.exec(fmt.Sprintf("SELECT nextval(pg_get_serial_sequence('spanfold_traces', 'id')) FROM generate_series(3, %d)", chunkSize))
	}
}

// measuredSpans returns one batch for each span of some traces, shuffled and with repeats.
func measuredSpans(random *rand.Rand, firstTrace, traces uint64) []ptrace.Traces {
	var batches []ptrace.Traces
	for trace := firstTrace; trace < firstTrace+traces; trace++ {
		for id := int64(1); id <= 5; id++ {
			s := testSpan{trace: trace, id: id, statement: []string{"", "", "a", "it's"}[random.IntN(4)]}
			if id > 1 {
				// A span that names the first transaction may turn out to be under another: that voids rows.
				s.parent, s.remoteParent, s.transaction = max(1, id-1-random.Int64N(2)), random.IntN(4) == 0, random.Int64N(2)
			}
			batch := tracesOf(s)
			span, start := firstSpan(batch), time.Duration(random.IntN(1200))*time.Second
			span.SetStartTimestamp(at(start))
			span.SetEndTimestamp(at(start + time.Duration(random.IntN(50))*time.Millisecond))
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

func TestStatisticsEqualAGroupBy(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		random := rand.New(rand.NewPCG(5, 0))
		stores := []*Store{d.open(measuredDefinition), d.open(measuredDefinition)}
		for batches := range slices.Chunk(measuredSpans(random, 1, 30), 6) {
			var running sync.WaitGroup
			for i, batch := range batches {
				running.Go(func() { assert.NoError(t, stores[i%2].WriteTraces(t.Context(), batch)) })
			}
			if random.IntN(3) == 0 {
				keepUp(t, stores[0], retention{}, time.Hour)
			}
			running.Wait()
			if random.IntN(4) == 0 {
				d.skipChunk()
			}
			require.Equal(t, d.grouped(), d.statistics())
			const totals = `SELECT "last statement", sum(count), sum(amount_sum), sum(amount_count), min(amount_min), max(amount_max) FROM `
			for _, view := range []string{"spanfold_parts_2", "spanfold_hourly_2"} {
				require.ElementsMatch(t, d.rows(totals+"shop_statistics GROUP BY 1"), d.rows(totals+view+" GROUP BY 1"))
			}
		}
		want := d.grouped()
		require.Greater(t, len(want), 8)
		keepUp(t, stores[0], retention{}, time.Hour)
		require.Equal(t, "0", d.row("SELECT count(*) FROM spanfold_marks"))
		require.Equal(t, want, d.statistics())

		for part := range 3 {
			d.exec(fmt.Sprint("UPDATE spanfold_traces SET created_at = 1, arrived_at = 1 WHERE id % 3 = ", part))
			keepUp(t, stores[part%2], retention{age: time.Hour}, time.Duration(part)*time.Minute)
			require.Equal(t, want, d.statistics(), "they outlive the rows")
			require.Equal(t, d.row("SELECT sum(count) FROM shop_statistics"), d.row("SELECT sum(count) FROM spanfold_hourly_2"))
		}
		assert.Empty(t, d.grouped())
	})
}

func TestStatisticsDoNotOverflow(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s := d.open(measuredDefinition)
		for trace := range uint64(4) {
			batch := tracesOf(testSpan{trace: trace + 1, id: 1})
			firstSpan(batch).Attributes().PutInt("amount", math.MaxInt64)
			firstSpan(batch).Attributes().PutDouble("price", math.MaxFloat64)
			require.NoError(t, s.WriteTraces(t.Context(), batch))
		}
		for _, limits := range []retention{{}, {age: time.Minute}, {}} {
			assert.Equal(t, "9223372036854775807", d.row(
				"SELECT amount_max FROM shop_statistics WHERE amount_sum BETWEEN 3.68e19 AND 3.69e19 AND price_sum > 1.7e308"))
			keepUp(t, s, limits, time.Hour)
		}
	})
}

func TestStatisticsFollowChangedFlags(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		before := d.open(strings.NewReplacer(", dimension: true", "", "[count, min, max]", "true").Replace(measuredDefinition))
		writeOne := func(trace uint64, statement string) {
			batch := tracesOf(testSpan{trace: trace, id: 1, statement: statement})
			firstSpan(batch).Attributes().PutInt("amount", int64(trace))
			require.NoError(t, before.WriteTraces(t.Context(), batch))
		}
		writeOne(1, "deleted")
		keepUp(t, before, retention{age: time.Minute}, time.Hour)
		writeOne(2, "kept")
		keepUp(t, before, retention{}, time.Hour)
		assert.Equal(t, "2|3", d.row("SELECT count, amount_sum FROM shop_statistics"))

		d.open(measuredDefinition)
		const query = `SELECT "last statement", count, amount_sum, amount_max FROM shop_statistics ORDER BY amount_sum`
		assert.Equal(t, []string{"NULL|1|1|NULL", "kept|1|2|2"}, d.rows(query))

		// The collector with the earlier flags still runs.
		writeOne(3, "kept")
		keepUp(t, before, retention{age: time.Minute}, time.Hour)
		assert.Equal(t, []string{"NULL|1|1|NULL", "kept|2|5|3"}, d.rows(query))

		d.open(strings.Replace(measuredDefinition, "columns:", "columns:\n  - {name: other, take: count, when: 'true'}", 1))
		assert.Equal(t, []string{"NULL|1|1|NULL", "kept|2|5|3"}, d.rows(query))
	})
}

// BenchmarkStatistics reads the statistics of a million requests of 50 kinds, which span a week.
// The newest chunk is not refreshed, as while data arrives.
func BenchmarkStatistics(b *testing.B) {
	b.Run("sqlite", func(b *testing.B) {
		benchmarkStatistics(b, newDatabase(b), "strftime('%Y-%m-%dT%H:%M:%S.000000Z', 1772323200 + i * 0.6048, 'unixepoch')")
	})
	b.Run("postgres", func(b *testing.B) { benchmarkStatistics(b, newPostgres(b), "to_timestamp(1772323200 + i * 0.6048)") })
}

func benchmarkStatistics(b *testing.B, d *testDatabase, startTime string) {
	s := d.open("")
	d.exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000)
		INSERT INTO spanfold_rows_1 (spanfold_trace, spanfold_spans, request_id, start_time, duration, duration_ms, service_name,
			environment, request_name, failed, weight, db_calls, db_time_ms, http_calls)
		SELECT i, 1, 'a', ` + startTime + `, i % 977, i % 977 / 1e4,
			'service ' || (i % 5), 'production', 'GET /route/' || (i % 50), FALSE, 1, i % 7, i % 13, 0 FROM n`)
	d.exec("INSERT INTO spanfold_marks SELECT DISTINCT spanfold_trace / 4096, 0 FROM spanfold_rows_1")
	require.Eventually(b, func() bool { return d.row("SELECT count(*) FROM spanfold_marks") == "0" }, 5*time.Minute, 100*time.Millisecond)
	require.NoError(b, s.Close())
	d.exec("INSERT INTO spanfold_marks VALUES (1000000 / 4096 - 1, 0)")
	if d.isPostgres() {
		d.exec("ANALYZE") // as autovacuum would have
	}
	for _, period := range []struct{ name, since string }{{"hour", "2026-03-07T23:00:00Z"}, {"day", "2026-03-07"}, {"week", "2026-03-01"}} {
		for _, view := range []string{"requests_statistics", "spanfold_parts_1"} {
			b.Run(period.name+"/"+view, func(b *testing.B) {
				for b.Loop() {
					require.NotEmpty(b, d.rows(`SELECT bucket, sum(count), sum(duration_ms_sum) / sum(count), max(duration_ms_max)
						FROM `+view+` WHERE bucket >= '`+period.since+`' GROUP BY 1`))
				}
			})
		}
	}
}
