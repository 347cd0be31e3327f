package retention

// Resources, scopes, series, error groups, the keys of calls, the shapes of spans and attribute sets are shared records: each is stored once,
// under a hash of its content. Nothing counts the references to them. Instead each has a time,
// used_at, that bounds its last use, and it is deleted once all data that arrived until then is gone.

import (
	"context"
	"time"
)

const (
	// MaxLease is the longest time for which a writer may refer to a shared record without renewing its used_at.
	MaxLease = 10 * time.Minute
	// sharedMargin is how far used_at must lie before all data. It covers MaxLease, and clocks that differ.
	sharedMargin = 3 * MaxLease
)

// unusedShared deletes the shared records that were last used before any data that is left arrived.
func (st step) unusedShared(ctx context.Context) (bool, error) {
	first, err := st.firstArrival(ctx)
	if err != nil {
		return false, err
	}
	deleted, err := st.deleteOldest(ctx, first-int64(sharedMargin.Seconds()), sharedTables...)
	if deleted || err != nil || !st.s.DB.Traits().SerialWriters {
		return deleted, err
	}
	// An attribute set's used_at is never before its last use. So where all
	// writers have one clock and one lock, sets need no margin.
	oldestSet, err := st.oldest(ctx, first, 0, attributeSets)
	if err != nil || oldestSet == first {
		return false, err
	}
	return st.s.Maintain(ctx, func() (bool, error) {
		first, err := st.firstArrival(ctx) // again, as another process may have committed
		if err != nil {
			return false, err
		}
		return st.deleteBefore(ctx, first, attributeSets)
	})
}

// firstArrival returns the second in which the oldest data arrived, or now if that is earlier.
func (st step) firstArrival(ctx context.Context) (int64, error) {
	return st.oldest(ctx, st.now.Unix(), 0, traces, logs, errorList, points)
}
