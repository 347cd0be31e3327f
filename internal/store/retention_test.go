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
		var sharedNames []string
		for _, table := range sharedTables {
			sharedNames = append(sharedNames, table.Name)
		}
		shared := d.counts(sharedNames...)

		keepUp(t, s, limits, time.Hour)
		assert.Equal(t, "501|1002|501|501|501|1|1", d.counts(telemetry...))
		assert.Equal(t, shared, d.counts(sharedNames...))
		keepUp(t, s, retention{}, 1000*time.Hour)
		assert.Equal(t, "501|1002|501|501|501|1|1", d.counts(telemetry...))

		keepUp(t, s, limits, 3*time.Hour)
		assert.Equal(t, "0|0|0|0|0|0|0", d.counts(telemetry...))
		assert.Empty(t, strings.Trim(d.counts(sharedNames...), "0|"))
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
			d.exec("UPDATE " + table.Name + " SET used_at = used_at - 3 * 3600 - 600")
		}
		keepUp(t, s, limits, 0)
		traces := readTrace(t, s, traceID(1))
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

// writeStack writes a trace whose span has a stack trace of some 12 KB.
func writeStack(tb testing.TB, s *Store, trace uint64, line int) {
	tb.Helper()
	traces := tracesOf(testSpan{trace: trace, id: 1})
	firstSpan(traces).Attributes().PutStr("code.stacktrace", strings.Repeat(fmt.Sprintf("at line %03d\n", line), 1000))
	require.NoError(tb, s.WriteTraces(tb.Context(), traces))
}

func TestTheFileStopsGrowingUnderSteadyLoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDatabase(t)
		options := d.options(shopDefinition)
		options.Retention = time.Minute
		s := d.openWith(options)
		var sizes []int
		for round := range 30 {
			writeRound(t, s, round, 40)
			for i := range 4 {
				writeStack(t, s, uint64(10_000+4*round+i), 4*round+i)
			}
			time.Sleep(10 * time.Second)
			synctest.Wait()
			sizes = append(sizes, d.fileSize())
		}
		assert.Greater(t, sizes[5], sizes[0]*3/2)
		assert.Less(t, sizes[29], sizes[10]*11/10)
		assert.Equal(t, "1320", d.row("SELECT sum(count) FROM shop_statistics"))
	})
}

func TestAStackTraceStaysOnlyWhileItMayBeInUse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDatabase(t)
		options := d.options("")
		options.Retention = 5 * time.Second
		d.openWith(options)
		s := d.open("") // it keeps everything, and knows nothing of the other's retention
		const withoutStack = "SELECT count(*) FROM spans WHERE attributes ->> 'code.stacktrace' IS NULL"
		var trace uint64
		// After the longer pauses, the stack trace's spans are all gone while its lease may last.
		for _, pause := range []time.Duration{0, 1, 1, 3, 4, 8, 1, 12, 20, 2, 90, 1} {
			trace++
			writeStack(t, s, trace, 0)
			writeStack(t, s, 100+trace, int(trace))
			require.Equal(t, "0", d.row(withoutStack))
			for range pause {
				time.Sleep(time.Second)
				synctest.Wait()
				require.Equal(t, "0", d.row(withoutStack))
			}
			if pause > 6 {
				require.Contains(t, []string{"0", "1"}, d.counts("spanfold_attribute_sets"), "those that came once are gone")
			}
		}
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
