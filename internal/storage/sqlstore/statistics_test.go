package sqlstore_test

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

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/retention"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

// skipChunk makes the next traces fall into another chunk.
func skipChunk(d *sqltest.Database) {
	if !d.IsPostgres {
		d.Exec(fmt.Sprint("UPDATE sqlite_sequence SET seq = seq + ", sqldb.ChunkSize-2))
	} else {
		d.Exec(fmt.Sprintf("SELECT nextval(pg_get_serial_sequence('spanfold_traces', 'id')) FROM generate_series(3, %d)", sqldb.ChunkSize))
	}
}

// requireSummariesMatchTheView compares the reader's statistics, which come from summaries, with the public view.
func requireSummariesMatchTheView(d *sqltest.Database) {
	d.TB.Helper()
	client := d.Client()
	catalog, err := client.Catalog(d.TB.Context())
	require.NoError(d.TB, err)
	table := catalog.Pool("shop").Base
	found, err := client.Statistics(d.TB.Context(), storage.StatisticsQuery{
		Selection: storage.Selection{Table: table, Range: storage.Range{From: time.Unix(0, 0), To: time.Now()}},
		By:        table.Column("last statement"), Measure: table.Column("amount"), MaxSteps: 1, MaxGroups: 1000,
	})
	require.NoError(d.TB, err)
	var groups []string
	for _, group := range found.Groups {
		groups = append(groups, fmt.Sprint(group.Value.Text(), "|", group.Count, "|", group.Measured))
	}
	require.ElementsMatch(d.TB, d.Rows(`SELECT coalesce("last statement", ''), sum(count), sum(amount_count) FROM shop_statistics GROUP BY 1`), groups)
}

func TestStatisticsStayRightThroughMaintenance(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		random := rand.New(rand.NewPCG(5, 0))
		writers := []storage.Writer{d.Open(st.MeasuredDefinition), d.Open(st.MeasuredDefinition)}
		for batches := range slices.Chunk(st.MeasuredSpans(random, 1, 30), 6) {
			var running sync.WaitGroup
			for i, batch := range batches {
				running.Go(func() { assert.NoError(t, writers[i%2].WriteTraces(t.Context(), batch)) })
			}
			if random.IntN(3) == 0 {
				d.Maintain(retention.Limits{}, time.Hour)
			}
			running.Wait()
			for range random.IntN(3) * 3 {
				skipChunk(d)
			}
			require.Equal(t, d.Grouped(), d.Statistics())
			requireSummariesMatchTheView(d)
		}
		want := d.Grouped()
		require.Greater(t, len(want), 8)
		d.Maintain(retention.Limits{}, time.Hour)
		require.Equal(t, "0", d.Row("SELECT count(*) FROM spanfold_marks"))
		require.Equal(t, want, d.Statistics())
		requireSummariesMatchTheView(d)
		require.NotEqual(t, "0", d.Row("SELECT count(*) FROM spanfold_summaries WHERE chunks > 1"), "the test reaches no block")

		for part := range 3 {
			d.Exec(fmt.Sprint("UPDATE spanfold_traces SET created_at = 1, arrived_at = 1 WHERE id % 3 = ", part))
			d.Maintain(retention.Limits{Age: time.Hour}, time.Duration(part)*time.Minute)
			require.Equal(t, want, d.Statistics(), "they outlive the rows")
			requireSummariesMatchTheView(d)
		}
		assert.Empty(t, d.Grouped())
	})
}

// requireArchived lets retention delete all rows, and requires that their statistics stay as wanted.
func requireArchived(d *sqltest.Database, want []string) {
	d.TB.Helper()
	d.Maintain(retention.Limits{Age: time.Minute}, time.Hour)
	require.Empty(d.TB, d.Grouped())
	require.Equal(d.TB, want, d.Statistics())
	requireSummariesMatchTheView(d)
}

func TestChunksAreArchivedWhole(t *testing.T) {
	for name, change := range map[string]func(*sqltest.Database){
		"unchanged": func(*sqltest.Database) {},
		"without reading their rows": func(d *sqltest.Database) {
			d.Exec("UPDATE spanfold_rows_2 SET amount = NULL")
		},
		"with damaged summaries": func(d *sqltest.Database) {
			d.Exec("UPDATE spanfold_summaries SET requests = substr(requests, 1, length(requests) - 1)")
		},
	} {
		t.Run(name, func(t *testing.T) {
			sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
				s := d.Open(st.MeasuredDefinition)
				for i, batch := range st.MeasuredSpans(rand.New(rand.NewPCG(6, 0)), 1, 30) {
					require.NoError(t, s.WriteTraces(t.Context(), batch))
					if i%10 == 0 {
						skipChunk(d)
					}
				}
				d.Maintain(retention.Limits{}, time.Hour)
				want := d.Grouped()
				change(d)
				requireArchived(d, want)
			})
		})
	}
}

func TestAChunkThatChangedAfterItsRefreshIsArchivedFromItsRows(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		s := d.Open(st.MeasuredDefinition)
		st.Write(t, s, st.Cart)
		d.Maintain(retention.Limits{}, time.Hour)
		st.Write(t, s, st.FirstQuery, st.Span{Trace: 2, ID: 1})
		want := d.Grouped()
		requireArchived(d, want)
	})
}

func TestStatisticsDoNotOverflow(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		s := d.Open(st.MeasuredDefinition)
		for trace := range uint64(4) {
			batch := st.TracesOf(st.Span{Trace: trace + 1, ID: 1})
			st.FirstSpan(batch).Attributes().PutInt("amount", math.MaxInt64)
			st.FirstSpan(batch).Attributes().PutDouble("price", math.MaxFloat64)
			require.NoError(t, s.WriteTraces(t.Context(), batch))
		}
		for _, limits := range []retention.Limits{{}, {Age: time.Minute}, {}} {
			assert.Equal(t, "9223372036854775807", d.Row(
				"SELECT amount_max FROM shop_statistics WHERE amount_sum BETWEEN 3.68e19 AND 3.69e19 AND price_sum > 1.7e308"))
			d.Maintain(limits, time.Hour)
		}
	})
}

func TestStatisticsFollowChangedFlags(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		before := d.Open(strings.NewReplacer(", dimension: true", "", "[count, min, max]", "true").Replace(st.MeasuredDefinition))
		writeOne := func(trace uint64, statement string) {
			batch := st.TracesOf(st.Span{Trace: trace, ID: 1, Statement: statement})
			st.FirstSpan(batch).Attributes().PutInt("amount", int64(trace))
			require.NoError(t, before.WriteTraces(t.Context(), batch))
		}
		writeOne(1, "deleted")
		d.Maintain(retention.Limits{Age: time.Minute}, time.Hour)
		writeOne(2, "kept")
		d.Maintain(retention.Limits{}, time.Hour)
		assert.Equal(t, "2|3", d.Row("SELECT count, amount_sum FROM shop_statistics"))

		d.Open(st.MeasuredDefinition)
		const query = `SELECT "last statement", count, amount_sum, amount_max FROM shop_statistics ORDER BY amount_sum`
		assert.Equal(t, []string{"NULL|1|1|NULL", "kept|1|2|2"}, d.Rows(query))

		// The collector with the earlier flags still runs.
		writeOne(3, "kept")
		d.Maintain(retention.Limits{Age: time.Minute}, time.Hour)
		assert.Equal(t, []string{"NULL|1|1|NULL", "kept|2|5|3"}, d.Rows(query))

		d.Open(strings.Replace(st.MeasuredDefinition, "columns:", "columns:\n  - {name: other, take: count, when: 'true'}", 1))
		assert.Equal(t, []string{"NULL|1|1|NULL", "kept|2|5|3"}, d.Rows(query))
	})
}

// BenchmarkStatistics reads the statistics of a million requests of 50 kinds, which span a week.
// The newest chunk is not refreshed, as while data arrives.
func BenchmarkStatistics(b *testing.B) {
	b.Run("sqlite", func(b *testing.B) {
		benchmarkStatistics(b, sqltest.SQLite(b), "strftime('%Y-%m-%dT%H:%M:%S.000000Z', 1772323200 + i * 0.6048, 'unixepoch')")
	})
	b.Run("postgres", func(b *testing.B) {
		benchmarkStatistics(b, sqltest.Postgres(b), "to_timestamp(1772323200 + i * 0.6048)")
	})
}

func benchmarkStatistics(b *testing.B, d *sqltest.Database, startTime string) {
	s := d.Open("")
	d.Exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000)
		INSERT INTO spanfold_rows_1 (spanfold_trace, spanfold_spans, request_id, start_time, duration, duration_ms, service_name,
			environment, request_name, failed, weight, db_calls, db_time_ms, http_calls)
		SELECT i, 1, 'a', ` + startTime + `, i % 977, i % 977 / 1e4,
			'service ' || (i % 5), 'production', 'GET /route/' || (i % 50), FALSE, 1, i % 7, i % 13, 0 FROM n`)
	d.Exec("INSERT INTO spanfold_marks (chunk, marked_at) SELECT DISTINCT spanfold_trace / 4096, 0 FROM spanfold_rows_1")
	require.Eventually(b, func() bool { return d.Row("SELECT count(*) FROM spanfold_marks") == "0" }, 5*time.Minute, 100*time.Millisecond)
	require.NoError(b, s.Close())
	d.Exec("INSERT INTO spanfold_marks (chunk, marked_at) VALUES (1000000 / 4096 - 1, 0)")
	if d.IsPostgres {
		d.Exec("ANALYZE") // as autovacuum would have
	}
	for _, period := range []struct{ name, since string }{{"hour", "2026-03-07T23:00:00Z"}, {"day", "2026-03-07"}, {"week", "2026-03-01"}} {
		b.Run(period.name, func(b *testing.B) {
			for b.Loop() {
				require.NotEmpty(b, d.Rows(`SELECT bucket, sum(count), sum(duration_ms_sum) / sum(count), max(duration_ms_max)
					FROM requests_statistics WHERE bucket >= '`+period.since+`' GROUP BY 1`))
			}
		})
	}
}
