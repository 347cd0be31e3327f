package sqlstore_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/rejected"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/retention"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

// writeRound writes traces, a log record and a data point. Their stack and series are the round's own.
func writeRound(tb testing.TB, s storage.Writer, round, traces int) {
	tb.Helper()
	var spans []st.Span
	for i := range traces {
		trace := uint64(round*traces + i + 1)
		spans = append(spans, st.Span{Trace: trace, ID: 1},
			st.Span{Trace: trace, ID: 2, Parent: 1, Statement: strings.Repeat(fmt.Sprintf("%04d,", trace), 200)})
	}
	st.Write(tb, s, spans...)
	logs, log := st.NewLog()
	log.Attributes().PutStr("exception.stacktrace", strings.Repeat(fmt.Sprint("at line ", round, "\n"), 50))
	require.NoError(tb, s.WriteLogs(tb.Context(), logs))
	metrics := pmetric.NewMetrics()
	metric := metrics.ResourceMetrics().AppendEmpty().ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
	metric.SetName(fmt.Sprint("round", round))
	metric.SetEmptyGauge().DataPoints().AppendEmpty().SetIntValue(1)
	require.NoError(tb, s.WriteMetrics(tb.Context(), metrics))
}

func TestRetentionGoesByArrivalAndCoversEverything(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		first := d.Open(st.ShopDefinition)
		const traces = retention.StepTraces + 1
		writeRound(t, first, 0, traces)
		all := fmt.Sprintf("%d|%d|%[1]d|%[1]d|%[1]d|1|1", traces, 2*traces)
		require.NoError(t, first.Close())
		d.Open("") // the pool is removed
		limits := retention.Limits{Age: 2 * time.Hour}
		telemetry := []string{"spanfold_traces", "spanfold_spans", "spanfold_rows_1", "spanfold_rows_2", "spanfold_rows_3", "logs", "metrics"}
		shared := d.Counts(sharedTables...)

		d.Maintain(limits, time.Hour)
		assert.Equal(t, all, d.Counts(telemetry...))
		assert.Equal(t, shared, d.Counts(sharedTables...))
		d.Maintain(retention.Limits{}, 1000*time.Hour)
		assert.Equal(t, all, d.Counts(telemetry...))

		d.Maintain(limits, 3*time.Hour)
		assert.Equal(t, "0|0|0|0|0|0|0", d.Counts(telemetry...))
		assert.Empty(t, strings.Trim(d.Counts(sharedTables...), "0|"))
		assert.Equal(t, fmt.Sprintf("%d|%[1]d", traces), d.Row("SELECT count, queries_sum FROM shop_statistics"))

		d.Maintain(limits, retention.ArchiveAge+4*time.Hour)
		assert.Equal(t, "0|0", d.Counts("shop_statistics", "requests_statistics"))
	})
}

func TestATraceGoesByItsLastSpanButNotForEver(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		s, limits := d.Open(""), retention.Limits{Age: 2 * time.Hour}
		st.Write(t, s, st.Cart)
		d.Exec("UPDATE spanfold_traces SET created_at = created_at - 3 * 3600")
		for _, table := range sharedTables {
			d.Exec("UPDATE " + table + " SET used_at = used_at - 3 * 3600 - 600")
		}
		d.Maintain(limits, 0)
		traces := d.SpansOf(st.TraceID(1))
		assert.Equal(t, 1, traces.SpanCount())

		d.Maintain(limits, 90*time.Minute)
		assert.Equal(t, "0", d.Counts("spans"))
	})
}

func TestTheCacheDoesNotTrustADeletedTrace(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		s, other := d.Open(""), d.Open("")
		st.Write(t, s, st.Cart, st.FirstQuery)
		d.Exec("UPDATE spanfold_traces SET created_at = 1, arrived_at = 1")
		d.Maintain(retention.Limits{Age: time.Hour}, 0)
		// As many spans as the first collector remembers, but not the same.
		st.Write(t, other, st.Cart, st.Span{Trace: 1, ID: 9, Parent: 1})
		st.Write(t, s, st.FirstQuery)
		assert.Equal(t, "3|1", d.Row("SELECT span_count, db_calls FROM requests"))
	})
}

func TestWritersAndRetentionMeetOnTheSameTraces(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		s := d.Open("")
		var running sync.WaitGroup
		running.Go(func() {
			for id := range int64(60) {
				assert.NoError(t, s.WriteTraces(t.Context(), st.TracesOf(st.Span{Trace: 1, ID: id + 1}, st.Span{Trace: 2, ID: id + 1})))
			}
		})
		for range 2 {
			running.Go(func() {
				for range 10 {
					d.Maintain(retention.Limits{Age: time.Second}, time.Minute)
				}
			})
		}
		running.Wait()
		assert.Equal(t, "120", d.Row("SELECT sum(count) FROM requests_statistics"))
	})
}

func fileSize(d *sqltest.Database) int {
	size, err := strconv.Atoi(d.Row("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"))
	require.NoError(d.TB, err)
	return size
}

// writeStack writes a trace whose span has a stack trace of some 12 KB.
func writeStack(tb testing.TB, s storage.Writer, trace uint64, line int) {
	tb.Helper()
	traces := st.TracesOf(st.Span{Trace: trace, ID: 1})
	st.FirstSpan(traces).Attributes().PutStr("code.stacktrace", strings.Repeat(fmt.Sprintf("at line %03d\n", line), 1000))
	require.NoError(tb, s.WriteTraces(tb.Context(), traces))
}

func TestTheFileStopsGrowingUnderSteadyLoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := sqltest.SQLite(t)
		options := d.Options(st.ShopDefinition)
		options.Retention = time.Minute
		s := d.OpenWith(options)
		var sizes []int
		for round := range 30 {
			writeRound(t, s, round, 40)
			for i := range 4 {
				writeStack(t, s, uint64(10_000+4*round+i), 4*round+i)
			}
			time.Sleep(10 * time.Second)
			synctest.Wait()
			sizes = append(sizes, fileSize(d))
		}
		assert.Greater(t, sizes[5], sizes[0]*3/2)
		assert.Less(t, sizes[29], sizes[10]*11/10)
		assert.Equal(t, "1320", d.Row("SELECT sum(count) FROM shop_statistics"))
	})
}

func TestAStackTraceStaysOnlyWhileItMayBeInUse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := sqltest.SQLite(t)
		options := d.Options("")
		options.Retention = 5 * time.Second
		d.OpenWith(options)
		s := d.Open("") // it keeps everything, and knows nothing of the other's retention
		const withoutStack = "SELECT count(*) FROM spans WHERE attributes ->> 'code.stacktrace' IS NULL"
		var trace uint64
		// After the longer pauses, the stack trace's spans are all gone while its lease may last.
		for _, pause := range []time.Duration{0, 1, 1, 3, 4, 8, 1, 12, 20, 2, 90, 1} {
			trace++
			writeStack(t, s, trace, 0)
			writeStack(t, s, 100+trace, int(trace))
			require.Equal(t, "0", d.Row(withoutStack))
			for range pause {
				time.Sleep(time.Second)
				synctest.Wait()
				require.Equal(t, "0", d.Row(withoutStack))
			}
			if pause > 6 {
				require.Contains(t, []string{"0", "1"}, d.Counts("spanfold_attribute_sets"), "those that came once are gone")
			}
		}
	})
}

func TestTheFileKeepsToItsSize(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 2 << 20
		d := sqltest.SQLite(t)
		options := d.Options(st.ShopDefinition)
		s := d.OpenWith(options)
		round := 0
		for ; fileSize(d) < 2*limit; round++ {
			writeRound(t, s, round, 50)
			time.Sleep(time.Second)
		}
		require.NoError(t, s.Close())

		options.MaxSize = limit
		s = d.OpenWith(options)
		for range 20 {
			writeRound(t, s, round, 50)
			round++
			time.Sleep(2 * time.Second)
			synctest.Wait()
			require.LessOrEqual(t, fileSize(d), limit)
		}
		assert.Greater(t, fileSize(d), limit/2)
		assert.Equal(t, st.TraceID(uint64(round*50)).String(), d.Row("SELECT max(trace_id) FROM requests"))
		assert.Equal(t, fmt.Sprint(round*50), d.Row("SELECT sum(count) FROM shop_statistics"))
	})
}

func TestASizeTakesAWholeChunkOnlyIfThatLosesLittle(t *testing.T) {
	for _, test := range []struct {
		name                 string
		laterChunks, seconds int
		wantLeft             string
	}{
		{name: "one of many, filled quickly", laterChunks: 9, seconds: 5, wantLeft: "0"},
		{name: "one of few", laterChunks: 3, seconds: 5, wantLeft: "50"},
		{name: "filled slowly", laterChunks: 9, seconds: 60, wantLeft: "50"},
	} {
		t.Run(test.name, func(t *testing.T) {
			d := sqltest.SQLite(t)
			s := d.Open("")
			writeRound(t, s, 0, 200)
			for range test.laterChunks {
				skipChunk(d)
			}
			writeRound(t, s, 1, 200)
			d.Maintain(retention.Limits{}, time.Hour)
			require.NoError(t, s.Close())
			d.Exec(fmt.Sprintf("UPDATE spanfold_traces SET created_at = CASE WHEN id <= 150 THEN 1 ELSE 1 + %d END WHERE id <= 200", test.seconds))

			own, err := d.Pool().Connect(t.Context())
			require.NoError(t, err)
			defer func() { require.NoError(t, own.Close()) }()
			_, err = retention.Step(t.Context(), own, retention.Limits{Size: int64(fileSize(d) / 2)}, time.Now())
			require.NoError(t, err)
			assert.Equal(t, test.wantLeft+"|200", d.Row("SELECT count(*) FILTER (WHERE id <= 200), count(*) FILTER (WHERE id > 200) FROM spanfold_traces"))
		})
	}
}

func TestStatisticsDoNotCrowdOutTheRows(t *testing.T) {
	d := sqltest.SQLite(t)
	s := d.Open(st.MeasuredDefinition) // each trace is a group of its own
	writeRound(t, s, 0, 500)
	d.Maintain(retention.Limits{Age: time.Second}, time.Minute)
	writeRound(t, s, 1, 20)
	d.Maintain(retention.Limits{Size: 1 << 20}, 0)
	assert.LessOrEqual(t, fileSize(d), 1<<20)
	assert.Equal(t, "20", d.Counts("shop_request"))
}

func TestALargeTraceIsDeletedInSteps(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		s, limits := d.Open(""), retention.Limits{Age: time.Hour}
		st.Write(t, s, st.LargeCart(retention.StepRecords)...)
		d.Exec("UPDATE spanfold_traces SET created_at = 1, arrived_at = 1")
		own, err := d.Pool().Connect(t.Context())
		require.NoError(t, err)
		defer func() { require.NoError(t, own.Close()) }()
		step := func() {
			require.Eventually(t, func() bool { // the writer's maintenance may hold the lock
				worked, err := retention.Step(t.Context(), own, limits, time.Now())
				return assert.NoError(t, err) && worked
			}, time.Minute, time.Millisecond)
		}

		step()
		assert.Equal(t, "0|0|2003", d.Counts("spans", "requests", "spanfold_spans"))
		st.Write(t, s, st.Cart, st.FirstQuery)
		step()
		assert.Equal(t, fmt.Sprint(2005-retention.StepRecords), d.Counts("spanfold_spans"))
		step()
		assert.Equal(t, "2|2|0", d.Counts("spans", "spanfold_spans", "spanfold_deleted_traces"))
		assert.Equal(t, "2", d.Row("SELECT sum(count) FROM requests_statistics"))
	})
}

func TestRejectedRecordsAreBoundedAndExpire(t *testing.T) {
	defer func(records, bytes int64) { rejected.MaxRecords, rejected.MaxBytes = records, bytes }(rejected.MaxRecords, rejected.MaxBytes)
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		rejected.MaxRecords, rejected.MaxBytes = 10, 1<<20
		s := d.Open("")
		d.Refuse(storage.Metrics, "bad")
		require.NoError(t, s.WriteMetrics(t.Context(), st.GaugesOf(slices.Repeat([]string{"bad"}, 11)...)))
		assert.Equal(t, "3|11", d.Row("SELECT min(id), max(id) FROM spanfold_rejected"))
		rejected.MaxBytes = 1
		require.NoError(t, s.WriteMetrics(t.Context(), st.GaugesOf("bad")))
		assert.Equal(t, "12", d.Row("SELECT id FROM spanfold_rejected"))
		d.Maintain(retention.Limits{Age: time.Minute}, time.Hour)
		assert.Equal(t, "0", d.Counts("spanfold_rejected"))
	})
}

var sharedTables = []string{"spanfold_attribute_sets", "spanfold_series", "spanfold_error_groups", "spanfold_scopes", "spanfold_resources"}
