package maintenance

// This file is for a database on a server, where writers do not wait for each other.

import (
	"context"
	"sync"
	"time"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/schema"
)

// summarizeInterval is how much recent data a filter on a time may have to read, whatever its range.
const summarizeInterval = 10 * time.Second

// RunAlongside runs maintenance on a goroutine of its own, with a session that nothing else uses.
// stop rolls back the step under way, and closes the session.
func (m *Scheduler) RunAlongside(s *schema.Session) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		for {
			select {
			case <-m.Due():
				m.runUntil(ctx, s, time.Now().Add(interval))
			case <-ctx.Done():
				return
			}
		}
	})
	return func() {
		cancel()
		running.Wait()
		_ = s.Discard() // a cancelled statement may have broken the connection already
	}
}

// timeIndexer brings the indexes of times up to date, in a database where writing does not.
type timeIndexer struct{ last time.Time }

// step does all that there is to do, and so reports no further work.
func (t *timeIndexer) step(ctx context.Context, s *schema.Session) (bool, error) {
	const summarize = "summarize_times"
	if s.Text(summarize) == "" || time.Since(t.last) < summarizeInterval {
		return false, nil
	}
	t.last = time.Now()
	return s.Maintain(ctx, func() (bool, error) { return false, s.Script(ctx, summarize) })
}
