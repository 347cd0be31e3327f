package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"maps"
	"slices"
	"time"

	"go.opentelemetry.io/collector/consumer/consumererror"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
)

const (
	// maxGroup is the number of items at which a commit takes no further call.
	maxGroup = 20_000
	// cacheAge is how long a trace with no new span stays in memory.
	cacheAge = time.Minute
	// sharedAge is how often a shared record in use is written again, to renew its used_at.
	sharedAge = 10 * time.Minute
	// maxShared bounds the ids of shared records that the writer remembers.
	maxShared = 200_000
)

// writer is the one goroutine that writes, and the state that only it touches.
type writer struct {
	*session
	folder *fold.Folder
	cache  *fold.Cache
	tables map[*definition.Table]*rowTable
	// written has the ids of the shared records committed since writtenSince.
	written      map[int64]struct{}
	writtenSince time.Time

	// batches has no buffer: the calls that wait to send on it are the next commit.
	batches       chan *batch
	stop, stopped chan struct{}
}

func newWriter(ctx context.Context, db *sql.DB, folder *fold.Folder, options Options) (*writer, error) {
	s, err := newSession(ctx, db)
	if err != nil {
		return nil, err
	}
	w := &writer{
		session: s, folder: folder, cache: fold.NewCache(options.CacheBytes, cacheAge),
		written: map[int64]struct{}{},
		batches: make(chan *batch), stop: make(chan struct{}), stopped: make(chan struct{}),
	}
	if err = s.becomeWriter(ctx); err == nil {
		err = s.transact(ctx, beginWrite, func() (err error) {
			if err = s.migrate(ctx, migrations()); err == nil {
				w.tables, err = s.define(ctx, options.Pools)
			}
			return err
		})
	}
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return w, nil
}

func (w *writer) close() error {
	close(w.stop)
	<-w.stopped
	return w.session.close()
}

func (w *writer) run() {
	defer close(w.stopped)
	idle := time.NewTicker(cacheAge)
	defer idle.Stop()
	for {
		select {
		case first := <-w.batches:
			w.answer(w.gather(first))
		case <-idle.C:
		case <-w.stop:
			return
		}
		w.cache.Trim(time.Now())
	}
}

// gather returns first and the batches that are waiting.
func (w *writer) gather(first *batch) []*batch {
	group := []*batch{first}
	for size := first.size(); size < maxGroup; {
		select {
		case next := <-w.batches:
			group = append(group, next)
			size += next.size()
		default:
			return group
		}
	}
	return group
}

// answer commits the group. If some batch's data is at fault, each gets a commit of its own.
func (w *writer) answer(group []*batch) {
	err := w.commit(context.Background(), group)
	if causedByData(err) {
		if len(group) > 1 {
			for i := range group {
				w.answer(group[i : i+1])
			}
			return
		}
		err = consumererror.NewPermanent(err)
	}
	for _, b := range group {
		b.done <- err
	}
}

func (w *writer) commit(ctx context.Context, group []*batch) error {
	now := time.Now()
	if now.Sub(w.writtenSince) > sharedAge || len(w.written) > maxShared {
		w.written, w.writtenSince = map[int64]struct{}{}, now
	}
	shared := map[int64]sharedRecord{}
	var logs, points []record
	for _, b := range group {
		for id, r := range b.shared {
			if _, ok := w.written[id]; !ok {
				shared[id] = r
			}
		}
		logs, points = append(logs, b.logs...), append(points, b.points...)
	}
	traces := groupByTrace(group)
	err := w.transact(ctx, beginWrite, func() error {
		if err := w.writeShared(ctx, shared); err != nil {
			return err
		}
		if err := w.writeTraces(ctx, traces, now.Unix()); err != nil {
			return err
		}
		if err := w.insert(ctx, insertLogs, logs, nil); err != nil {
			return err
		}
		return w.insert(ctx, insertPoints, points, nil)
	})
	if err != nil {
		// The cache has taken spans that the database has not.
		for _, trace := range traces {
			w.cache.Drop(trace.id)
		}
		return err
	}
	for id := range shared {
		w.written[id] = struct{}{}
	}
	return nil
}

func (w *writer) writeShared(ctx context.Context, shared map[int64]sharedRecord) error {
	records := map[statement][]record{}
	for _, r := range slices.SortedFunc(maps.Values(shared), func(a, b sharedRecord) int { return cmp.Compare(a.id, b.id) }) {
		records[r.insert] = append(records[r.insert], r.values)
	}
	return w.insertAll(ctx, records)
}

// insertAll runs the statements in a fixed order, so that all writers take their locks in the same one.
func (w *writer) insertAll(ctx context.Context, records map[statement][]record) error {
	for _, name := range slices.Sorted(maps.Keys(records)) {
		if err := w.insert(ctx, name, records[name], nil); err != nil {
			return err
		}
	}
	return nil
}
