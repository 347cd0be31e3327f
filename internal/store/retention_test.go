package store

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pmetric"
)

// writeRound writes traces, a log record and a data point. Their stack and series are the round's own.
func writeRound(tb testing.TB, s *Store, round, traces int) {
	tb.Helper()
	var spans []testSpan
	for i := range traces {
		trace := uint64(round*traces + i + 1)
		spans = append(spans, testSpan{trace: trace, id: 1},
			testSpan{trace: trace, id: 2, parent: 1, statement: strings.Repeat(fmt.Sprintf("%04d,", trace), 200)})
	}
	write(tb, s, spans...)
	logs, log := newLog()
	log.Attributes().PutStr("exception.stacktrace", strings.Repeat(fmt.Sprint("at line ", round, "\n"), 50))
	require.NoError(tb, s.WriteLogs(tb.Context(), logs))
	metrics := pmetric.NewMetrics()
	metric := metrics.ResourceMetrics().AppendEmpty().ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
	metric.SetName(fmt.Sprint("round", round))
	metric.SetEmptyGauge().DataPoints().AppendEmpty().SetIntValue(1)
	require.NoError(tb, s.WriteMetrics(tb.Context(), metrics))
}

func (d *testDatabase) counts(tables ...string) string {
	d.tb.Helper()
	return d.row("SELECT (SELECT count(*) FROM " + strings.Join(tables, "), (SELECT count(*) FROM ") + ")")
}

func TestRetentionGoesByArrivalAndCoversEverything(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		first := d.open(shopDefinition)
		writeRound(t, first, 0, stepTraces+1)
		require.NoError(t, first.Close())
		s, limits := d.open(""), retention{age: 2 * time.Hour} // the pool is removed
		telemetry := []string{"spanfold_traces", "spanfold_spans", "spanfold_rows_1", "spanfold_rows_2", "spanfold_rows_3", "logs", "metrics"}
		shared := d.counts(sharedTables...)

		keepUp(t, s, limits, time.Hour)
		assert.Equal(t, "501|1002|501|501|501|1|1", d.counts(telemetry...))
		assert.Equal(t, shared, d.counts(sharedTables...))
		keepUp(t, s, retention{}, 1000*time.Hour)
		assert.Equal(t, "501|1002|501|501|501|1|1", d.counts(telemetry...))

		keepUp(t, s, limits, 3*time.Hour)
		assert.Equal(t, "0|0|0|0|0|0|0", d.counts(telemetry...))
		assert.Empty(t, strings.Trim(d.counts(sharedTables...), "0|"))
		assert.Equal(t, "501|501", d.row("SELECT count, queries_sum FROM shop_statistics"))

		keepUp(t, s, limits, archiveAge+4*time.Hour)
		assert.Equal(t, "0|0", d.counts("shop_statistics", "requests_statistics"))
	})
}

func TestATraceGoesByItsLastSpanButNotForEver(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s, limits := d.open(""), retention{age: 2 * time.Hour}
		write(t, s, cart)
		d.exec("UPDATE spanfold_traces SET created_at = created_at - 3 * 3600")
		for _, table := range sharedTables {
			d.exec("UPDATE " + table + " SET used_at = used_at - 3 * 3600 - 600")
		}
		keepUp(t, s, limits, 0)
		traces, err := readerOf(s).ReadTrace(t.Context(), traceID(1))
		require.NoError(t, err)
		assert.Equal(t, 1, traces.SpanCount())

		keepUp(t, s, limits, 90*time.Minute)
		assert.Equal(t, "0", d.counts("spans"))
	})
}

func TestTheCacheDoesNotTrustADeletedTrace(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s, other := d.open(""), d.open("")
		write(t, s, cart, firstQuery)
		d.exec("UPDATE spanfold_traces SET created_at = 1, arrived_at = 1")
		keepUp(t, other, retention{age: time.Hour}, 0)
		// As many spans as the first collector remembers, but not the same.
		write(t, other, cart, testSpan{trace: 1, id: 9, parent: 1})
		write(t, s, firstQuery)
		assert.Equal(t, "3|1", d.row("SELECT span_count, db_calls FROM requests"))
	})
}

func TestWritersAndRetentionMeetOnTheSameTraces(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s := d.open("")
		var running sync.WaitGroup
		running.Go(func() {
			for id := range int64(60) {
				assert.NoError(t, s.WriteTraces(t.Context(), tracesOf(testSpan{trace: 1, id: id + 1}, testSpan{trace: 2, id: id + 1})))
			}
		})
		for range 2 {
			running.Go(func() {
				for range 10 {
					keepUp(t, s, retention{age: time.Second}, time.Minute)
				}
			})
		}
		running.Wait()
		assert.Equal(t, "120", d.row("SELECT sum(count) FROM requests_statistics"))
	})
}

func (d *testDatabase) fileSize() int {
	size, err := strconv.Atoi(d.row("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"))
	require.NoError(d.tb, err)
	return size
}

func TestTheFileStopsGrowingUnderSteadyLoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDatabase(t)
		options := d.options(shopDefinition)
		options.Retention = 10 * time.Minute
		s := d.openWith(options)
		var sizes []int
		for round := range 40 {
			writeRound(t, s, round, 40)
			time.Sleep(2 * time.Minute)
			sizes = append(sizes, d.fileSize())
		}
		assert.Greater(t, sizes[5], sizes[0]*2)
		assert.Less(t, sizes[39], sizes[24]*21/20)
		assert.Equal(t, "1600", d.row("SELECT sum(count) FROM shop_statistics"))
	})
}

func TestTheFileKeepsToItsSize(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 2 << 20
		d := newDatabase(t)
		options := d.options(shopDefinition)
		s := d.openWith(options)
		round := 0
		for ; d.fileSize() < 2*limit; round++ {
			writeRound(t, s, round, 50)
			time.Sleep(time.Second)
		}
		require.NoError(t, s.Close())

		options.MaxSize = limit
		s = d.openWith(options)
		for range 20 {
			writeRound(t, s, round, 50)
			round++
			time.Sleep(2 * time.Second)
			synctest.Wait()
			require.LessOrEqual(t, d.fileSize(), limit)
		}
		assert.Greater(t, d.fileSize(), limit/2)
		assert.Equal(t, traceText(traceID(uint64(round*50))), d.row("SELECT max(trace_id) FROM requests"))
		assert.Equal(t, fmt.Sprint(round*50), d.row("SELECT sum(count) FROM shop_statistics"))
	})
}

func TestStatisticsDoNotCrowdOutTheRows(t *testing.T) {
	d := newDatabase(t)
	s := d.open(measuredDefinition) // each trace is a group of its own
	writeRound(t, s, 0, 500)
	keepUp(t, s, retention{age: time.Second}, time.Minute)
	writeRound(t, s, 1, 20)
	keepUp(t, s, retention{size: 1 << 20}, 0)
	assert.LessOrEqual(t, d.fileSize(), 1<<20)
	assert.Equal(t, "20", d.counts("shop_request"))
}
