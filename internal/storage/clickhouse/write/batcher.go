package write

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// Each insert makes a part, which ClickHouse has to merge. So small inserts go one at a time, and not
// more often than insertInterval. Only one of largeInsert records goes at once, beside others.
const (
	insertInterval = 50 * time.Millisecond
	maxLinger      = 500 * time.Millisecond
	largeInsert    = 10_000
	maxInsert      = 50_000
	maxInFlight    = 4
)

// call is what one caller waits to have inserted on one shard.
type call struct {
	stored.Records
	probe bool
	done  chan error
}

// batcher gathers the calls of one signal into inserts.
type batcher struct {
	insert func(group []*call) error
	// calls has no buffer, so a call that was handed over is always answered.
	calls            chan *call
	closing, stopped chan struct{}
}

func startBatcher(insert func([]*call) error) *batcher {
	b := &batcher{insert: insert, calls: make(chan *call), closing: make(chan struct{}), stopped: make(chan struct{})}
	go b.run()
	return b
}

// submit waits for the call's insert. After the handover ctx no longer matters.
func (b *batcher) submit(ctx context.Context, c *call) error {
	// An idle batcher takes the call even if encoding has used up the caller's time.
	select {
	case b.calls <- c:
		return <-c.done
	default:
	}
	select {
	case b.calls <- c:
		return <-c.done
	case <-b.closing:
		return errClosed
	case <-ctx.Done():
		return fmt.Errorf("waiting for a turn to insert: %w", ctx.Err())
	}
}

func (b *batcher) run() {
	defer close(b.stopped)
	var group []*call
	var size, inFlight int
	var pace pace
	finished := make(chan int)
	timer := time.NewTimer(0)
	defer timer.Stop()
	for closing := b.closing; closing != nil || size > 0 || inFlight > 0; {
		calls := b.calls
		if size >= maxInsert || closing == nil {
			calls = nil
		}
		select {
		case c := <-calls:
			group, size = append(group, c), size+c.Len()
		case answered := <-finished:
			inFlight--
			pace.finish(answered + len(group))
		case <-timer.C:
		case <-closing:
			closing = nil
		}
		wait := pace.wait(len(group))
		if size > 0 && inFlight == 0 && wait <= 0 || size >= largeInsert && inFlight < maxInFlight {
			go func(group []*call) {
				b.answer(group)
				finished <- len(group)
			}(group)
			group, size, pace.started = nil, 0, time.Now()
			inFlight++
		} else if size > 0 && inFlight == 0 {
			timer.Reset(wait)
		}
	}
}

// pace decides when a small insert may start. Callers that were just answered tend to come back at
// once, so it waits for as many as there were, but no longer than the last insert took.
type pace struct {
	started, lingerUntil time.Time
	callers              int
}

func (p *pace) finish(callers int) {
	p.callers, p.lingerUntil = callers, time.Now().Add(min(time.Since(p.started), maxLinger))
}

func (p *pace) wait(waiting int) time.Duration {
	wait := insertInterval - time.Since(p.started)
	if waiting < p.callers {
		return max(wait, time.Until(p.lingerUntil))
	}
	return wait
}

// answer gives each call an insert of its own if one is a probe, or if some call's data may be at fault.
func (b *batcher) answer(group []*call) {
	alone := len(group) > 1 && slices.ContainsFunc(group, func(c *call) bool { return c.probe })
	var err error
	if !alone {
		err = b.insert(group)
		alone = len(group) > 1 && cluster.IsDataError(err)
	}
	for i, c := range group {
		if alone {
			err = b.insert(group[i : i+1])
		}
		c.done <- err
	}
}
