package store

import (
	"context"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/anonymize"
)

const (
	countingShop = `
columns:
  - {name: spans, take: count, measure: true}`
	statementColumn = `
  - name: statement
    value: span.attributes["db.query.text"]
    take: last`
)

func (d *testDatabase) rebuild(options Options, since time.Time) (last RebuildProgress) {
	d.tb.Helper()
	require.NoError(d.tb, Rebuild(d.tb.Context(), options, RebuildOptions{
		Pools: options.Pools, Since: since, OnProgress: func(progress RebuildProgress) { last = progress },
	}))
	return last
}

func TestRebuildGivesHistoryAndDropsWhatNoLongerMatches(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s := d.open(shopDefinition)
		write(t, s, cart, firstQuery, secondQuery, testSpan{trace: 2, id: 9}, testSpan{trace: 3, id: 2, parent: 1})
		require.NoError(t, s.Close())

		changed := d.options(`
when: span.trace_id.string == "` + traceText(traceID(1)) + `"` + countingShop + `
details:
  query:
    when: span.attributes["db.query.text"] == "SELECT 2"
    columns:
      - {name: ms, unit: ms}`)
		for range 2 {
			assert.Equal(t, RebuildProgress{Total: 2, Done: 2, Rows: 4}, d.rebuild(changed, time.Time{}))
			assert.Equal(t, "3|2", d.row(`SELECT spans, queries FROM shop_request`), "a new and a removed column")
			assert.Equal(t, "2|SELECT 2", d.row(`SELECT ms, statement FROM shop_query`))
			assert.Equal(t, "1|3", d.row(`SELECT sum(count), sum(spans_sum) FROM shop_statistics`))
			assert.Equal(t, "2", d.row(`SELECT sum(count) FROM requests_statistics`))
		}
	})
}

func TestRebuildSinceGoesByTheStartOfRequests(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		write(t, d.open(""), testSpan{trace: 1, id: 20}, testSpan{trace: 2, id: 19})
		assert.Equal(t, RebuildProgress{Total: 1, Done: 1, Rows: 2}, d.rebuild(d.options(countingShop), noon.Add(20*time.Millisecond)))
		assert.Equal(t, traceText(traceID(1)), d.row(`SELECT trace_id FROM shop_request`))
	})
}

func TestRebuildHashesEachValueOnce(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		write(t, d.open(countingShop+statementColumn), cart, firstQuery)
		options := d.options(countingShop + statementColumn + "\n    anonymized: true" + strings.Replace(statementColumn, "statement", "copy", 1))
		var err error
		options.Key, err = anonymize.NewKey(options.Pools, "secret", "")
		require.NoError(t, err)
		write(t, d.openWith(options), testSpan{trace: 2, id: 1, statement: "SELECT 1"})

		hash := string(options.Key.Hash("SELECT 1"))
		for range 2 {
			d.rebuild(options, time.Time{})
			assert.Equal(t, []string{hash + "|" + hash, hash + "|" + hash}, d.rows(`SELECT statement, "copy" FROM shop_request`))
		}
	})
}

func TestInterruptedRebuildKeepsItsWorkAndRunsAgain(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		const traces = 2*rebuildTraces + 1
		var spans []testSpan
		for trace := range uint64(traces) {
			spans = append(spans, testSpan{trace: trace + 1, id: 1})
		}
		write(t, d.open(""), spans...)

		options := d.options(countingShop)
		ctx, interrupt := context.WithCancel(t.Context())
		defer interrupt()
		var done int
		require.ErrorIs(t, Rebuild(ctx, options, RebuildOptions{Pools: options.Pools, OnProgress: func(progress RebuildProgress) {
			if done = progress.Done; done > 0 {
				interrupt()
			}
		}}), context.Canceled)
		assert.Less(t, done, traces)
		assert.Equal(t, strconv.Itoa(done), d.row(`SELECT count(*) FROM shop_request`))

		d.rebuild(options, time.Time{})
		assert.Equal(t, strconv.Itoa(traces), d.row(`SELECT count(*) FROM shop_request`))
	})
}

func TestWriterWithOldDefinitionsKeepsRebuiltColumns(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		old := d.open(countingShop)
		write(t, old, cart, firstQuery, testSpan{trace: 1, id: 5, parent: 4, transaction: 1})
		d.rebuild(d.options(countingShop+statementColumn), time.Time{})
		require.Equal(t, "3|SELECT 1", d.row(`SELECT spans, statement FROM shop_request`))

		// This root takes a span from the first request, which voids the trace's rows.
		write(t, old, testSpan{trace: 1, id: 4, parent: 1, remoteParent: true})
		assert.Equal(t, []string{"2|SELECT 1", "2|NULL"}, d.rows(`SELECT spans, statement FROM shop_request ORDER BY request_id`))
	})
}

func TestRebuildSkipsADamagedTrace(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		write(t, d.open(""), cart, testSpan{trace: 2, id: 7})
		d.exec(`UPDATE spanfold_spans SET resource_id = 0 WHERE span_id = 7`)
		options := d.options(countingShop)
		err := Rebuild(t.Context(), options, RebuildOptions{Pools: options.Pools, OnProgress: func(RebuildProgress) {}})
		require.ErrorContains(t, err, "skipped 1 of 2 traces, such as "+traceText(traceID(2)))
		assert.Equal(t, traceText(traceID(1)), d.row(`SELECT trace_id FROM shop_request`))
		assert.Equal(t, "2", d.row(`SELECT count(*) FROM requests`))
	})
}

func TestRebuildCreatesNoDatabase(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		options := d.options("")
		require.ErrorIs(t, Rebuild(t.Context(), options, RebuildOptions{}), errNoDatabase)
		_, err := d.user.ExecContext(t.Context(), `SELECT 1 FROM spanfold_traces`)
		assert.Error(t, err)
	})
}
