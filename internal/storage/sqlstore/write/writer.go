// Package write stores telemetry, and the rows that it changes, in one transaction.
//
// Callers encode their data on their own goroutines and then wait. One goroutine commits: it takes
// all calls that are waiting into one transaction. Where writers share one lock, it runs maintenance
// between transactions. Elsewhere maintenance has a goroutine and a connection of its own.
package write

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/maintenance"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/retention"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const (
	// maxGroup is the number of records at which a commit takes no further call.
	maxGroup = 20_000
	// closeWait is how long Close waits for a server to finish the commit under way.
	closeWait = 5 * time.Second
	// busyPause comes before a call tries again for a lock.
	busyPause = 50 * time.Millisecond
)

var errClosed = errors.New("the store is closed")

// Writer has the writing methods of [storage.Writer]. It is safe for concurrent use.
type Writer struct {
	db      *sqldb.DB
	encoder *record.Encoder
	recent  *index.Recent
	logger  *zap.Logger

	// waiting counts the records of the calls under way.
	waiting    atomic.Int64
	maxWaiting int64

	// calls has no buffer: those that wait to send on it are the next commit.
	calls         chan *call
	stop, stopped chan struct{}

	// Only the goroutine of run uses the committer. One goroutine uses the scheduler: that one, or its own.
	committer   *committer
	maintenance *maintenance.Scheduler

	// partitions commit the spans, if there are several committers.
	partitions []*Writer
}

// Start connects, sets the schema up, and starts the goroutine that commits. db stays the caller's.
func Start(ctx context.Context, db *sqldb.DB, folder *fold.Folder, options storage.WriterOptions) (*Writer, error) {
	w := newWriter(db, folder, new(index.Recent), options)
	if options.Attach {
		w.maintenance.Stop()
	} else {
		err := w.committer.session.Ready(ctx)
		if options.MayBeDown && db.FaultOf(err) == sqldb.Outage {
			w.logger.Warn("Starting without the database; data waits in the queue", zap.Error(db.Explain(err)))
		} else if err != nil {
			return nil, err
		}
	}
	w.startPartitions(folder, options)
	go w.run()
	return w, nil
}

func newWriter(db *sqldb.DB, folder *fold.Folder, recent *index.Recent, options storage.WriterOptions) *Writer {
	logger := options.Telemetry.Logger
	return &Writer{
		db:          db,
		encoder:     record.NewEncoder(folder),
		recent:      recent,
		logger:      logger,
		maxWaiting:  int64(options.MaxWaiting),
		calls:       make(chan *call),
		stop:        make(chan struct{}),
		stopped:     make(chan struct{}),
		committer:   newCommitter(db, folder, recent, options),
		maintenance: maintenance.NewScheduler(retention.Limits{Age: options.Retention, Size: options.MaxSize}, folder, recent, logger),
	}
}

// Stop waits for the commit under way, but not long for a server, and ends the goroutines. Call it once.
func (w *Writer) Stop() error {
	close(w.stop)
	deadline := time.AfterFunc(closeWait, w.db.Abandon)
	defer deadline.Stop()
	var failures []error
	for _, writer := range append(w.partitions, w) {
		<-writer.stopped
		failures = append(failures, writer.committer.session.Close())
	}
	return errors.Join(failures...)
}

// admit counts a call's records as waiting until leave is called. It comes before their encoding, so that a refusal is cheap.
func (w *Writer) admit(records int) (leave func(), err error) {
	count := int64(records)
	before := w.waiting.Add(count) - count
	leave = func() { w.waiting.Add(-count) }
	if count > 0 && w.maxWaiting > 0 && before >= w.maxWaiting {
		leave()
		return nil, w.db.Explain(fmt.Errorf("%w: %d items wait for their commit, and max_waiting is %d", storage.ErrOverloaded, before, w.maxWaiting))
	}
	return leave, nil
}

// submit hands a call to the committing goroutine and waits for its commit. After the handover ctx no
// longer matters. An error means that nothing was stored, unless a server went away during the commit.
func (w *Writer) submit(ctx context.Context, c *call) error {
	if c.size() == 0 {
		return nil
	}
	err := w.handOver(ctx, c)
	if err != nil {
		return w.db.Explain(err)
	}
	err = <-c.done
	// Agents never resend, so another program's lock is waited out for as long as the caller allows.
	_, hasDeadline := ctx.Deadline()
	for hasDeadline && w.db.FaultOf(err) == sqldb.Busy {
		time.Sleep(busyPause)
		if ctx.Err() != nil || w.handOver(ctx, c) != nil {
			break
		}
		err = <-c.done
	}
	// The caller does this, which spares the committing goroutine 3% of its time. If a refresh
	// runs before the terms are added, it reads those spans from the database.
	c.addTermsTo(w.recent)
	return w.db.Explain(err)
}

func (w *Writer) handOver(ctx context.Context, c *call) error {
	// An idle writer takes the call even if encoding has used up the caller's time.
	select {
	case w.calls <- c:
		return nil
	default:
	}
	select {
	case w.calls <- c:
		return nil
	case <-w.stop:
		return errClosed
	case <-ctx.Done():
		return fmt.Errorf("waiting for a turn to commit: %w", ctx.Err())
	}
}

func (w *Writer) run() {
	defer close(w.stopped)
	ctx := context.Background()
	var maintenanceDue <-chan time.Time
	if w.db.Traits().SerialWriters {
		maintenanceDue = w.maintenance.Due()
	} else {
		stopMaintenance := w.maintenance.RunAlongside(w.committer.session.Sibling())
		defer stopMaintenance()
	}
	trimDue := time.NewTicker(cacheAge)
	defer trimDue.Stop()
	for {
		select {
		case first := <-w.calls:
			w.answer(ctx, w.gather(first))
		case <-maintenanceDue:
			w.maintenance.Run(ctx, w.committer.session)
		case <-trimDue.C:
		case <-w.stop:
			return
		}
		w.committer.cache.Trim(time.Now())
	}
}

// gather returns first and the calls that are waiting.
func (w *Writer) gather(first *call) []*call {
	group := []*call{first}
	for size := first.size(); size < maxGroup; {
		select {
		case next := <-w.calls:
			group = append(group, next)
			size += next.size()
		default:
			return group
		}
	}
	return group
}

// answer commits the group and tells its callers. Each call gets a transaction
// of its own if one is a probe, or if some call's data may be at fault.
func (w *Writer) answer(ctx context.Context, group []*call) {
	hasProbe := slices.ContainsFunc(group, func(c *call) bool { return c.probe })
	if len(group) > 1 && hasProbe {
		w.answerEach(ctx, group)
		return
	}
	err := w.committer.commit(ctx, group)
	if len(group) > 1 && w.db.FaultOf(err) == sqldb.DataFault {
		w.answerEach(ctx, group)
		return
	}
	for _, c := range group {
		c.done <- err
	}
}

func (w *Writer) answerEach(ctx context.Context, group []*call) {
	for i := range group {
		w.answer(ctx, group[i:i+1])
	}
}
