package settle

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// maxBacklog is the records awaiting a pass at which inserts wait too, so that rows never fall far behind.
const maxBacklog = 100_000

// Insert is what one insert brought to a shard.
type Insert struct {
	Stamp int64
	Spans [][]stored.Span
	// Errors are the log records that are errors in a trace.
	Errors []*stored.Log
	// Uncertain is set if the insert failed, and may have been stored all the same.
	Uncertain bool
}

func (in Insert) size() int {
	size := len(in.Errors)
	for _, spans := range in.Spans {
		size += len(spans)
	}
	return size
}

// Ledger knows which of a writer's inserts have their rows. A stamp names an insert: it is the writer's
// clock in microseconds, and no two are equal.
type Ledger struct {
	writer uint32
	// arrived and filled wake the passes: for the first insert, and for a backlog that should not wait.
	arrived, filled chan struct{}
	hurried         chan struct{}

	mu        sync.Mutex
	lastStamp int64
	inFlight  []int64
	queue     []Insert
	backlog   int
	// inPass and inReview are the oldest stamps of the pass under way and of the traces under review, or 0.
	inPass, inReview int64
	// shrunk is closed, and replaced, when the backlog has shrunk.
	shrunk chan struct{}
}

func newLedger(writer uint32) *Ledger {
	return &Ledger{
		writer: writer, arrived: make(chan struct{}, 1), filled: make(chan struct{}, 1), hurried: make(chan struct{}), shrunk: make(chan struct{}),
	}
}

// Writer returns the writer's id.
func (l *Ledger) Writer() uint32 { return l.writer }

// AwaitRoom returns when the backlog allows another insert.
func (l *Ledger) AwaitRoom(ctx context.Context) error {
	for {
		l.mu.Lock()
		backlog, shrunk := l.backlog, l.shrunk
		l.mu.Unlock()
		if backlog < maxBacklog {
			return nil
		}
		select {
		case <-shrunk:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Begin returns the stamp of an insert. End must follow.
func (l *Ledger) Begin() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.inFlight = append(l.inFlight, l.nextStamp())
	return l.lastStamp
}

// Stamp returns one that names no insert.
func (l *Ledger) Stamp() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.nextStamp()
}

func (l *Ledger) nextStamp() int64 {
	l.lastStamp = max(l.lastStamp+1, time.Now().UnixMicro())
	return l.lastStamp
}

// End takes what an insert has stored, or may have. The records must not change afterwards.
func (l *Ledger) End(in Insert) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.inFlight = slices.DeleteFunc(l.inFlight, func(stamp int64) bool { return stamp == in.Stamp })
	if in.size() == 0 {
		return
	}
	l.queue = append(l.queue, in)
	l.backlog += in.size()
	signal(l.arrived)
	if l.backlog >= maxBacklog/2 {
		signal(l.filled)
	}
}

func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// awaitWork returns when an insert has ended, or at the time of the next review unless that is zero.
func (l *Ledger) awaitWork(ctx context.Context, review time.Time) {
	var due <-chan time.Time
	var hurried <-chan struct{}
	if !review.IsZero() {
		due, hurried = time.After(time.Until(review)), l.hurried
	}
	select {
	case <-l.arrived:
	case <-due:
	case <-hurried:
	case <-ctx.Done():
	}
}

func (l *Ledger) awaitTurn(ctx context.Context, at time.Time) {
	select {
	case <-time.After(time.Until(at)):
	case <-l.filled:
	case <-l.hurried:
	case <-ctx.Done():
	}
}

// hurry ends all waiting between passes.
func (l *Ledger) hurry() { close(l.hurried) }

func (l *Ledger) isHurried() bool {
	select {
	case <-l.hurried:
		return true
	default:
		return false
	}
}

// take begins a pass, and returns its inserts in the order of their stamps.
func (l *Ledger) take() []Insert {
	l.mu.Lock()
	defer l.mu.Unlock()
	inserts := l.queue
	l.queue = nil
	slices.SortFunc(inserts, func(a, b Insert) int { return int(a.Stamp - b.Stamp) })
	if len(inserts) > 0 {
		l.inPass = inserts[0].Stamp
	}
	for _, in := range inserts {
		l.backlog -= in.size()
	}
	l.noteShrunk()
	return inserts
}

// finish ends a pass. The notes that it could not insert count as backlog.
func (l *Ledger) finish(oldestInReview int64, unsaved int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.inPass, l.inReview, l.backlog = 0, oldestInReview, unsaved
	for _, in := range l.queue {
		l.backlog += in.size()
	}
	l.noteShrunk()
}

func (l *Ledger) noteShrunk() {
	close(l.shrunk)
	l.shrunk = make(chan struct{})
}

// settledUntil returns a stamp before which every insert has its rows.
func (l *Ledger) settledUntil() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Min(append(l.unsettled(), l.nextStamp()))
}

func (l *Ledger) isIdle() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.unsettled()) == 0
}

func (l *Ledger) unsettled() []int64 {
	stamps := append([]int64{l.inPass, l.inReview}, l.inFlight...)
	for _, in := range l.queue {
		stamps = append(stamps, in.Stamp)
	}
	return slices.DeleteFunc(stamps, func(stamp int64) bool { return stamp == 0 })
}
