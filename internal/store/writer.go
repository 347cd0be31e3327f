package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
)

const (
	// maxGroup is the number of items at which a commit takes no further call.
	maxGroup = 20_000
	// cacheAge is how long a trace with no new span stays in memory.
	cacheAge = time.Minute
	// closeWait is how long closing waits for a server to finish the commit under way.
	closeWait = 5 * time.Second
)

// writer is the one goroutine that writes, and the state that only it touches.
type writer struct {
	*session
	folder   *fold.Folder
	cache    *fold.Cache
	newCache func() *fold.Cache
	logger   *zap.Logger
	pools    []*definition.Pool
	upkeep   *upkeep

	refolding      refolding
	onPartial      func(spans int)
	onConflict     func(spans int)
	conflictLogged time.Time
	// tables is nil until the database has been reached.
	tables map[*definition.Table]*rowTable
	// id and the number of commits make a commit's receipt.
	id, commits int64
	leases      leases

	// batches has no buffer: the calls that wait to send on it are the next commit.
	batches       chan *batch
	stop, stopped chan struct{}
}

func newWriter(ctx context.Context, db *database, folder *fold.Folder, options Options) (*writer, error) {
	w := &writer{
		session: db.session(), folder: folder, logger: options.Telemetry.Logger, pools: options.Pools, id: rand.Int64(),
		newCache:  func() *fold.Cache { return fold.NewCache(options.CacheBytes, cacheAge) },
		upkeep:    newUpkeep(options),
		refolding: newRefolding(), onPartial: options.OnPartial, onConflict: options.OnConflict,
		batches: make(chan *batch), stop: make(chan struct{}), stopped: make(chan struct{}),
	}
	if options.Attach {
		w.upkeep.timer.Stop()
		return w, nil
	}
	if err := w.ready(ctx); err != nil {
		if !options.MayBeDown || db.faultOf(err) != outage {
			return nil, err
		}
		w.logger.Warn("Starting without the database; data waits in the queue", zap.Error(db.explain(err)))
	}
	return w, nil
}

func (w *writer) close() error {
	close(w.stop)
	defer time.AfterFunc(closeWait, w.db.dialect.abandon).Stop()
	<-w.stopped
	return w.session.close()
}

// take waits until the writer has the batch. An idle writer takes it even if encoding has used up the caller's time.
func (w *writer) take(ctx context.Context, b *batch) error {
	select {
	case w.batches <- b:
		return nil
	default:
	}
	select {
	case w.batches <- b:
		return nil
	case <-w.stop:
		return errClosed
	case <-ctx.Done():
		return fmt.Errorf("waiting for a turn to commit: %w", ctx.Err())
	}
}

func (w *writer) run() {
	defer close(w.stopped)
	for {
		select {
		case first := <-w.batches:
			w.answer(w.gather(first))
		case <-w.upkeep.timer.C:
			w.takeTurn(context.Background())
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

func (w *writer) answerEach(group []*batch) {
	for i := range group {
		w.answer(group[i : i+1])
	}
}

// answer commits the group. If some batch's data may be at fault, each gets a commit of its own.
func (w *writer) answer(group []*batch) {
	if len(group) > 1 && slices.ContainsFunc(group, func(b *batch) bool { return b.probe }) {
		w.answerEach(group)
		return
	}
	ctx := context.Background()
	w.commits++
	err := w.ready(ctx)
	if err != nil {
		for _, b := range group {
			b.done <- err
		}
		return
	}
	err = w.commit(ctx, group)
	// A connection may have broken long ago, so a new one is worth a try, unless the server hangs.
	if w.db.faultOf(err) == outage && !errors.Is(err, context.DeadlineExceeded) && w.ready(ctx) == nil {
		err = w.commit(ctx, group)
	}
	if w.db.faultOf(err) == dataFault && len(group) > 1 {
		w.answerEach(group)
		return
	}
	if errors.Is(err, errProbePassed) {
		err = nil
	}
	for _, b := range group {
		b.done <- err
	}
}

func (w *writer) commit(ctx context.Context, group []*batch) error {
	traces := groupByTrace(group)
	err := w.transact(ctx, beginWrite, func() error {
		// Under the lock, so that retention has not passed it. And by the wall clock, as retention:
		// the monotonic one stands still while a laptop sleeps.
		now := time.Now().Round(0)
		if err := w.writeShared(ctx, group, now); err != nil {
			return err
		}
		errorChanges, err := w.writeTraces(ctx, traces, now.Unix())
		if err != nil {
			return err
		}
		if err := w.writeLogsAndPoints(ctx, group); err != nil {
			return err
		}
		if err := w.reviseErrors(ctx, errorChanges); err != nil {
			return err
		}
		for _, b := range group {
			if err := w.writeRejected(ctx, b); err != nil {
				return err
			}
		}
		if group[0].probe {
			return cmp.Or(w.script(ctx, w.text[checkDeferred]), errProbePassed)
		}
		return nil
	})
	if err != nil {
		// Memory has taken what the database has not.
		for _, trace := range traces {
			w.cache.Drop(trace.id)
		}
		w.leases = leases{}
		return err
	}
	w.reportPartial(traces)
	w.reportConflicts(traces)
	return nil
}

func (w *writer) writeLogsAndPoints(ctx context.Context, group []*batch) error {
	var logs, errorList, points []record
	for _, b := range group {
		logs, errorList, points = append(logs, b.logs...), append(errorList, b.errors...), append(points, b.points...)
	}
	if len(logs)+len(points) == 0 {
		return nil
	}
	if committed, err := w.receipt(ctx); err != nil || committed {
		return err
	}
	if err := w.runMany(ctx, insertLogs, logs, nil); err != nil {
		return err
	}
	// After the logs, which have taken the locks of the same keys in order.
	if err := w.runMany(ctx, insertErrors, errorList, nil); err != nil {
		return err
	}
	return w.runMany(ctx, insertPoints, points, nil)
}

// insertAll runs the statements in a fixed order, so that all writers take their locks in the same one.
func (w *writer) insertAll(ctx context.Context, records map[statement][]record) error {
	for _, name := range slices.Sorted(maps.Keys(records)) {
		if err := w.runMany(ctx, name, records[name], nil); err != nil {
			return err
		}
	}
	return nil
}
