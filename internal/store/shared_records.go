package store

// Resources, scopes, series, error groups and attribute sets are stored once, under a hash of their
// content. Nothing counts the references to them. Instead each has a time, used_at, that bounds its
// last use, and retention deletes it once all data that arrived until then is gone.

import (
	"cmp"
	"context"
	"slices"
	"time"
)

const (
	// sharedAge is the longest time for which a writer refers to a shared record without writing it again.
	sharedAge = 10 * time.Minute
	// sharedMargin is how far used_at must lie before all data. It covers sharedAge, and clocks that differ.
	sharedMargin = 3 * sharedAge
	// maxLeases bounds the shared records that a writer remembers.
	maxLeases = 200_000
)

var (
	agedSets     = agedTable{"spanfold_attribute_sets", "used_at"}
	sharedTables = []agedTable{
		agedSets, {"spanfold_series", "used_at"}, {"spanfold_error_groups", "used_at"},
		{"spanfold_scopes", "used_at"}, {"spanfold_resources", "used_at"},
	}
)

type sharedRecord struct {
	insert statement
	id     int64
	// values[1] is used_at, which the writer fills in.
	values record
}

// lease is when a writer first wrote a shared record, and the last second in which it may rely on it.
type lease struct{ first, until int64 }

// leases spare a writer from writing a shared record in each commit. The zero value has none.
type leases struct {
	since time.Time
	byID  map[int64]lease
}

// renew reports whether the record must be written now, and with which used_at.
func (l *leases) renew(r sharedRecord, now int64) (usedAt int64, due bool) {
	held, ok := l.byID[r.id]
	if ok && now <= held.until {
		return 0, false
	}
	if r.insert != insertAttributeSets {
		l.byID[r.id] = lease{now, now + int64(sharedAge.Seconds())}
		return now, true
	}
	// Many stack traces come only once, and they are large. So a set's lease is only as long as the set
	// has been in use, and used_at is the lease's end: no use is later, and the set can go with its data.
	if !ok {
		held.first = now
	}
	held.until = now + (now - held.first)
	l.byID[r.id] = held
	return held.until, true
}

// writeShared writes the group's shared records that have no lease.
func (w *writer) writeShared(ctx context.Context, group []*batch, now time.Time) error {
	if now.Sub(w.leases.since).Abs() > sharedAge || len(w.leases.byID) > maxLeases {
		w.leases = leases{since: now, byID: map[int64]lease{}}
	}
	var due []sharedRecord
	for _, b := range group {
		for _, r := range b.shared {
			if usedAt, ok := w.leases.renew(r, now.Unix()); ok {
				r.values[1], due = usedAt, append(due, r)
			}
		}
	}
	slices.SortFunc(due, func(a, b sharedRecord) int { return cmp.Compare(a.id, b.id) })
	records := map[statement][]record{}
	for _, r := range due {
		records[r.insert] = append(records[r.insert], r.values)
	}
	return w.insertAll(ctx, records)
}

// unusedShared deletes the shared records that were last used before any data that is left arrived.
func (retention) unusedShared(ctx context.Context, s *session, now time.Time) (bool, error) {
	first, err := s.firstArrival(ctx, now)
	if err != nil {
		return false, err
	}
	deleted, err := s.deleteOldest(ctx, first-int64(sharedMargin.Seconds()), sharedTables...)
	if deleted || err != nil || !s.db.isFile() {
		return deleted, err
	}
	// A file's writers have one clock and one lock, so its sets need no margin.
	if oldest, err := s.oldest(ctx, first, 0, agedSets); err != nil || oldest == first {
		return false, err
	}
	return s.exclusively(ctx, func() (bool, error) {
		first, err := s.firstArrival(ctx, now) // again, as another process may have committed
		if err != nil {
			return false, err
		}
		return s.deleteBefore(ctx, first, agedSets)
	})
}

// firstArrival returns the second in which the oldest data arrived, or now if that is earlier.
func (s *session) firstArrival(ctx context.Context, now time.Time) (int64, error) {
	return s.oldest(ctx, now.Unix(), 0, agedTraces, agedLogs, agedErrors, agedPoints)
}
