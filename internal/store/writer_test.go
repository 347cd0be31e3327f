package store

import (
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"

	"github.com/spanfold/spanfold/internal/fold"
)

// waitTogether has the calls wait before a writer runs, and returns their results and the commits they took.
func (d *testDatabase) waitTogether(calls ...[]testSpan) (results []error, commits int) {
	ctx, options := d.tb.Context(), d.options(shopDefinition)
	folder, err := fold.New(options.Pools, options.Telemetry)
	require.NoError(d.tb, err)
	w, err := newWriter(ctx, d.pool(), folder, options)
	require.NoError(d.tb, err)

	w.batches = make(chan *batch, len(calls))
	var batches []*batch
	for _, spans := range calls {
		b := spanBatch(ctx, folder, &sharing{}, tracesOf(spans...))
		batches = append(batches, b)
		w.batches <- b
	}
	before := d.commits()
	go w.run()
	for _, b := range batches {
		results = append(results, <-b.done)
	}
	commits = d.commits() - before
	require.NoError(d.tb, w.close())
	return results, commits
}

func TestCallsThatWaitTogetherCommitTogether(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		results, commits := d.waitTogether([]testSpan{secondQuery}, []testSpan{cart, secondQuery}, []testSpan{firstQuery})
		assert.Equal(t, []error{nil, nil, nil}, results)
		assert.Equal(t, 1, commits)
		d.requireFullCart()
	})
}

func TestBadCallFailsAlone(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		require.NoError(t, d.open("").Close())
		d.refuse("spanfold_spans", "new.span_id = 13")
		bad := []testSpan{{trace: 1, id: 12, parent: 1, statement: "SELECT 12"}, {trace: 2, id: 13}}

		results, _ := d.waitTogether([]testSpan{cart, firstQuery}, bad, []testSpan{secondQuery})
		require.NoError(t, results[0])
		require.ErrorContains(t, results[1], "refused")
		require.NoError(t, results[2])
		d.requireFullCart()
	})
}

func TestFailedCallLeavesNothingBehind(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s := d.open(shopDefinition)
		allow := d.refuse("spanfold_spans", "TRUE")
		require.ErrorContains(t, s.WriteTraces(t.Context(), tracesOf(cart, firstQuery)), "refused")
		assert.Empty(t, d.content())

		allow()
		write(t, s, secondQuery, cart)
		write(t, s, firstQuery)
		d.requireFullCart()
		assert.Equal(t, "shop", d.row("SELECT DISTINCT service_name FROM spans"))
	})
}

func TestConcurrentWritersLoseNothing(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		const callers, traces = 8, 10
		stores := []*Store{d.open(""), d.open("")}
		var running sync.WaitGroup
		for caller := range int64(callers) {
			running.Go(func() {
				for trace := range uint64(traces) {
					span := testSpan{trace: trace + 1, id: caller + 1, parent: caller}
					assert.NoError(t, stores[caller%2].WriteTraces(t.Context(), tracesOf(span)))
				}
			})
		}
		running.Wait()
		assert.Equal(t, fmt.Sprint(traces, "|", callers*traces), d.row("SELECT count(*), sum(span_count) FROM requests"))
	})
}

func TestReaderDoesNotBlockTheWriter(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s := d.open(shopDefinition)
		write(t, s, cart, firstQuery)
		rows, err := d.user.QueryContext(t.Context(), "SELECT span_id FROM spans")
		require.NoError(t, err)
		require.True(t, rows.Next())

		write(t, s, secondQuery)
		d.requireFullCart()

		assert.True(t, rows.Next())
		assert.False(t, rows.Next(), "the reader keeps its snapshot")
		require.NoError(t, rows.Err())
		require.NoError(t, rows.Close())
	})
}

func TestWriteAfterCloseMayBeRetried(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s := d.open("")
		require.NoError(t, s.Close())
		err := s.WriteTraces(t.Context(), tracesOf(cart))
		require.ErrorIs(t, err, errClosed)
		assert.False(t, consumererror.IsPermanent(err))
	})
}
