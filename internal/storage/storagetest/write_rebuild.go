package storagetest

import (
	"context"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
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

func (d *Database) rebuild(options storage.WriterOptions, since time.Time) (last storage.RebuildProgress) {
	d.TB.Helper()
	require.NoError(d.TB, d.Attach(options).Rebuild(d.TB.Context(), storage.RebuildOptions{
		Pools: options.Pools, Since: since, OnProgress: func(progress storage.RebuildProgress) { last = progress },
	}))
	return last
}

func (suite) TestRebuildGivesHistoryAndDropsWhatNoLongerMatches(t *testing.T, d *Database) {
	w := d.Open(ShopDefinition)
	Write(t, w, Cart, FirstQuery, SecondQuery, Span{Trace: 2, ID: 9}, Span{Trace: 3, ID: 2, Parent: 1})
	require.NoError(t, w.Close())

	changed := d.Options(`
when: span.trace_id.string == "` + TraceID(1).String() + `"` + countingShop + `
details:
  query:
    when: span.attributes["db.query.text"] == "SELECT 2"
    columns:
      - {name: ms, unit: ms}`)
	for range 2 {
		assert.Equal(t, storage.RebuildProgress{Total: 2, Done: 2, Rows: 4}, d.rebuild(changed, time.Time{}))
		assert.Equal(t, "3|2", d.Row(`SELECT spans, queries FROM shop_request`), "a new and a removed column")
		assert.Equal(t, "2|SELECT 2", d.Row(`SELECT ms, statement FROM shop_query`))
		assert.Equal(t, "1|3", d.Row(`SELECT sum(count), sum(spans_sum) FROM shop_statistics`))
		assert.Equal(t, "2", d.Row(`SELECT sum(count) FROM requests_statistics`))
	}
}

func (suite) TestRebuildSinceGoesByTheStartOfRequests(t *testing.T, d *Database) {
	Write(t, d.Open(""), Span{Trace: 1, ID: 20}, Span{Trace: 2, ID: 19})
	assert.Equal(t, storage.RebuildProgress{Total: 1, Done: 1, Rows: 2}, d.rebuild(d.Options(countingShop), Noon.Add(20*time.Millisecond)))
	assert.Equal(t, TraceID(1).String(), d.Row(`SELECT trace_id FROM shop_request`))
}

func (suite) TestRebuildHashesEachValueOnce(t *testing.T, d *Database) {
	Write(t, d.Open(countingShop+statementColumn), Cart, FirstQuery)
	options := d.Options(countingShop + statementColumn + "\n    anonymized: true" + strings.Replace(statementColumn, "statement", "copy", 1))
	var err error
	options.Key, err = anonymize.NewKey(options.Pools, "secret", "")
	require.NoError(t, err)
	Write(t, d.OpenWith(options), Span{Trace: 2, ID: 1, Statement: "SELECT 1"})

	hash := string(options.Key.Hash("SELECT 1"))
	for range 2 {
		d.rebuild(options, time.Time{})
		assert.Equal(t, []string{hash + "|" + hash, hash + "|" + hash}, d.Rows(`SELECT statement, "copy" FROM shop_request`))
	}
}

func (suite) TestInterruptedRebuildKeepsItsWorkAndRunsAgain(t *testing.T, d *Database) {
	const traces = 600 // more than a backend takes in one step
	var spans []Span
	for trace := range uint64(traces) {
		spans = append(spans, Span{Trace: trace + 1, ID: 1})
	}
	Write(t, d.Open(""), spans...)

	options := d.Options(countingShop)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var done int
	require.ErrorIs(t, d.Attach(options).Rebuild(ctx, storage.RebuildOptions{Pools: options.Pools, OnProgress: func(progress storage.RebuildProgress) {
		done = progress.Done
		if done > 0 {
			interrupt()
		}
	}}), context.Canceled)
	assert.Less(t, done, traces)
	assert.Equal(t, strconv.Itoa(done), d.Row(`SELECT count(*) FROM shop_request`))

	d.rebuild(options, time.Time{})
	assert.Equal(t, strconv.Itoa(traces), d.Row(`SELECT count(*) FROM shop_request`))
}

func (suite) TestWriterWithOldDefinitionsKeepsRebuiltColumns(t *testing.T, d *Database) {
	old := d.Open(countingShop)
	Write(t, old, Cart, FirstQuery, Span{Trace: 1, ID: 5, Parent: 4, Transaction: 1})
	d.rebuild(d.Options(countingShop+statementColumn), time.Time{})
	require.Equal(t, "3|SELECT 1", d.Row(`SELECT spans, statement FROM shop_request`))

	// This root takes a span from the first request, which voids the trace's rows.
	Write(t, old, Span{Trace: 1, ID: 4, Parent: 1, RemoteParent: true})
	assert.Equal(t, []string{"2|SELECT 1", "2|NULL"}, d.Rows(`SELECT spans, statement FROM shop_request ORDER BY request_id`))
}

func (suite) TestAttachingCreatesAndChangesNothing(t *testing.T, d *Database) {
	options := d.Options(countingShop)
	options.Attach = true
	for range 2 {
		_, err := backend.OpenWriter(t.Context(), options)
		require.ErrorIs(t, err, storage.ErrNoDatabase)
	}
	d.Open("")
	records, err := d.OpenWith(options).Rejected(t.Context(), 0, 1)
	require.NoError(t, err)
	assert.Empty(t, records)
	assert.Equal(t, "requests", d.Row("SELECT DISTINCT pool FROM spanfold_catalog"))
}

// Attach returns a writer as a command beside the collector opens it.
func (d *Database) Attach(options storage.WriterOptions) storage.Writer {
	d.TB.Helper()
	options.Attach = true
	return d.OpenWith(options)
}
