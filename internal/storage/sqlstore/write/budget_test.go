package write_test

import (
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

func TestALargeTraceIsFoldedAgainWithinItsBudget(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		const counts = "SELECT span_count FROM requests ORDER BY request_id"
		var partial atomic.Int64
		options := d.Options("")
		options.CacheBytes, options.OnPartial = 64<<10, func(spans int) { partial.Add(int64(spans)) }
		w, _ := start(d, d.Pool(), options)
		w.StartMinute(3*readback.PageSpans/2, 64<<20)
		writeSpans(t, w, st.LargeCart(readback.PageSpans)...)
		writeSpans(t, w, st.FirstQuery)
		require.Equal(t, []string{"2004"}, d.Rows(counts), "read back")
		require.Zero(t, partial.Load())

		writeSpans(t, w, st.SecondQuery, st.FirstQuery, st.Span{Trace: 1, ID: 11, Parent: 10})
		writeSpans(t, w, st.Cart, st.Span{Trace: 1, ID: 10, Parent: 1, RemoteParent: true})
		require.Equal(t, []string{"2004", "2"}, d.Rows(counts), "only the later request is whole")
		assert.EqualValues(t, 3, partial.Load())
		assert.Equal(t, "2007", d.Counts("spans"))

		w.StartMinute(3*readback.PageSpans/2, 64<<20)
		writeSpans(t, w, st.Span{Trace: 1, ID: 4, Parent: 1})
		require.Equal(t, []string{"2006", "2"}, d.Rows(counts), "a minute later")

		w.StartMinute(3*readback.PageSpans/2, 1000)
		writeSpans(t, w, st.Span{Trace: 1, ID: 5, Parent: 1})
		assert.Equal(t, []string{"2006", "2"}, d.Rows(counts), "too much state")
		assert.EqualValues(t, 4, partial.Load())
	})
}

func TestMovingSpansBetweenRequestsHasABudget(t *testing.T) {
	d := sqltest.SQLite(t)
	w, _ := start(d, d.Pool(), d.Options(""))
	w.StartMinute(3*readback.PageSpans/2, 64<<20)
	writeSpans(t, w, st.LargeCart(readback.PageSpans)...)
	for _, root := range []int64{10, 20} {
		writeSpans(t, w, st.Span{Trace: 1, ID: root + 1, Parent: root, Transaction: 1})
		writeSpans(t, w, st.Span{Trace: 1, ID: root, Parent: 1, RemoteParent: true})
	}
	assert.Equal(t, []string{"2004", "2", "1"}, d.Rows("SELECT span_count FROM requests ORDER BY request_id"))
}
