package store

import (
	"fmt"
	"math"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// largeCart is the cart's request with more than a page of spans, the lowest and highest keys among them.
func largeCart() []testSpan {
	spans := []testSpan{cart, {trace: 1, id: math.MinInt64, parent: 1}, {trace: 1, id: math.MaxInt64, parent: 1}}
	for id := range int64(pageSpans) {
		spans = append(spans, testSpan{trace: 1, id: 100 + id, parent: 1})
	}
	return spans
}

// ration sets the spans that may be folded again, in a minute that lasts however slow the test is.
func ration(s *Store, spans int) {
	r := &s.writer.refolding
	r.maxSpansAMinute, r.since, r.spent = spans, time.Now().Add(time.Hour), map[int64]int{}
}

func TestALargeTraceIsFoldedAgainWithinItsRation(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		const counts = "SELECT span_count FROM requests ORDER BY request_id"
		var partial atomic.Int64
		options := d.options("")
		options.CacheBytes, options.OnPartial = 64<<10, func(spans int) { partial.Add(int64(spans)) }
		s := d.openWith(options)
		ration(s, 3*pageSpans/2)
		write(t, s, largeCart()...)
		write(t, s, firstQuery)
		require.Equal(t, []string{"2004"}, d.rows(counts), "read back")
		require.Zero(t, partial.Load())

		write(t, s, secondQuery, firstQuery, testSpan{trace: 1, id: 11, parent: 10})
		write(t, s, cart, testSpan{trace: 1, id: 10, parent: 1, remoteParent: true})
		require.Equal(t, []string{"2004", "2"}, d.rows(counts), "only the later request is whole")
		assert.EqualValues(t, 3, partial.Load())
		assert.Equal(t, "2007", d.counts("spans"))

		s.writer.refolding.since = time.Time{}
		write(t, s, testSpan{trace: 1, id: 4, parent: 1})
		require.Equal(t, []string{"2006", "2"}, d.rows(counts), "a minute later")

		s.writer.refolding.since, s.writer.refolding.maxBytes = time.Time{}, 1000
		write(t, s, testSpan{trace: 1, id: 5, parent: 1})
		assert.Equal(t, []string{"2006", "2"}, d.rows(counts), "too much state")
		assert.EqualValues(t, 4, partial.Load())
	})
}

func TestMovingSpansBetweenRequestsIsRationed(t *testing.T) {
	d := newDatabase(t)
	s := d.open("")
	ration(s, 3*pageSpans/2)
	write(t, s, largeCart()...)
	for _, root := range []int64{10, 20} {
		write(t, s, testSpan{trace: 1, id: root + 1, parent: root, transaction: 1})
		write(t, s, testSpan{trace: 1, id: root, parent: 1, remoteParent: true})
	}
	assert.Equal(t, []string{"2004", "2", "1"}, d.rows("SELECT span_count FROM requests ORDER BY request_id"))
}

func TestALargeTraceIsDeletedInSteps(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s, limits := d.open(""), retention{age: time.Hour}
		write(t, s, largeCart()...)
		d.exec("UPDATE spanfold_traces SET created_at = 1, arrived_at = 1")
		own, err := newSession(t.Context(), s.db)
		require.NoError(t, err)
		defer func() { require.NoError(t, own.close()) }()
		step := func() {
			require.Eventually(t, func() bool { // the writer's upkeep may hold the lock
				worked, err := limits.step(t.Context(), own, time.Now())
				return assert.NoError(t, err) && worked
			}, time.Minute, time.Millisecond)
		}

		step()
		assert.Equal(t, "0|0|2003", d.counts("spans", "requests", "spanfold_spans"))
		write(t, s, cart, firstQuery)
		step()
		assert.Equal(t, fmt.Sprint(2005-stepRecords), d.counts("spanfold_spans"))
		step()
		assert.Equal(t, "2|2|0", d.counts("spans", "spanfold_spans", "spanfold_deleted_traces"))
		assert.Equal(t, "2", d.row("SELECT sum(count) FROM requests_statistics"))
	})
}
