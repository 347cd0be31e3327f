package write

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/callkeys"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/packing"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/retention"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// maxLeases bounds the shared records that a writer remembers.
const maxLeases = 200_000

// lease is when a writer first wrote a shared record, and the last second in which it may rely on it.
type lease struct{ first, until int64 }

// leases spare a writer from writing a shared record in each commit: retention leaves a record
// alone for a while after its used_at. The zero value has none.
type leases struct {
	since  time.Time
	byID   map[int64]lease
	calls  callkeys.Encoder
	shapes packing.Shapes
}

// renew reports whether a record must be written now, and with which used_at.
func (l *leases) renew(id, now int64) (usedAt int64, due bool) {
	held, ok := l.byID[id]
	if ok && now <= held.until {
		return 0, false
	}
	l.byID[id] = lease{first: now, until: now + int64(retention.MaxLease.Seconds())}
	return now, true
}

// renewSet is renew for an attribute set. Many stack traces come only once, and they are large. So a
// set's lease is only as long as the set has been in use, and used_at is the lease's end. No use is
// later than that, and retention can delete the set together with its data.
func (l *leases) renewSet(id, now int64) (usedAt int64, due bool) {
	held, ok := l.byID[id]
	if ok && now <= held.until {
		return 0, false
	}
	if !ok {
		held.first = now
	}
	held.until = now + (now - held.first)
	l.byID[id] = held
	return held.until, true
}

// sharedWrite is a shared record that is due.
type sharedWrite struct {
	insert sqldb.Statement
	id     int64
	params sqldb.Params
}

// dueShared returns the writes of the group's shared records that have no lease.
func (c *committer) dueShared(group []*call, now time.Time) sqldb.Writes {
	if now.Sub(c.leases.since).Abs() > retention.MaxLease || len(c.leases.byID) > maxLeases {
		c.leases = leases{since: now, byID: map[int64]lease{}}
	}
	var due []sharedWrite
	add := func(insert sqldb.Statement, id int64, renew func(id, now int64) (int64, bool), params func(usedAt int64) sqldb.Params) {
		usedAt, isDue := renew(id, now.Unix())
		if isDue {
			due = append(due, sharedWrite{insert: insert, id: id, params: params(usedAt)})
		}
	}
	for _, call := range group {
		for _, r := range call.batch.Resources {
			add("insert_resources", r.ID, c.leases.renew, func(usedAt int64) sqldb.Params { return resourceParams(&r, usedAt) })
		}
		for _, s := range call.batch.Scopes {
			add("insert_scopes", s.ID, c.leases.renew, func(usedAt int64) sqldb.Params { return scopeParams(&s, usedAt) })
		}
		for _, s := range call.batch.AttributeSets {
			add("insert_attribute_sets", s.ID, c.leases.renewSet, func(usedAt int64) sqldb.Params { return attributeSetParams(&s, usedAt) })
		}
		for _, s := range call.batch.Series {
			add("insert_series", s.ID, c.leases.renew, func(usedAt int64) sqldb.Params { return seriesParams(&s, usedAt) })
		}
		for _, g := range call.batch.ErrorGroups {
			add("insert_error_groups", g.ID, c.leases.renew, func(usedAt int64) sqldb.Params { return errorGroupParams(&g, usedAt) })
		}
	}
	// By id, so that all writers take their locks in the same order.
	slices.SortFunc(due, func(a, b sharedWrite) int { return cmp.Compare(a.id, b.id) })
	writes := sqldb.Writes{}
	for _, shared := range due {
		writes.Add(shared.insert, shared.params)
	}
	return writes
}

// writeShared writes the due records, and those that folding has added. It comes last in a
// transaction, because other writers need the same records, and wait from here to the commit.
func (c *committer) writeShared(ctx context.Context, due sqldb.Writes) error {
	if err := due.Run(ctx, c.session.Session); err != nil {
		return err
	}
	if err := c.leases.shapes.Write(ctx, c.session.Session); err != nil {
		return err
	}
	return c.leases.calls.Write(ctx, c.session.Session)
}
