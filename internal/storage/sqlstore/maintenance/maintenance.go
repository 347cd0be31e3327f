// Package maintenance schedules the work that a writer does between its commits: retention, and refreshing statistics.
package maintenance

import (
	"context"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/retention"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/rollup"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/schema"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const (
	// interval is how often to look for work.
	interval = time.Second
	// failurePause follows a run that failed.
	failurePause = 30 * time.Second
	// maxRun bounds the time for which a run starts further steps, since writes may be waiting.
	maxRun = 250 * time.Millisecond
)

// Scheduler says when maintenance is due, and runs it. One goroutine uses it.
type Scheduler struct {
	limits retention.Limits
	logger *zap.Logger
	timer  *time.Timer
	// lastRun is when the last run ended.
	lastRun time.Time
}

// NewScheduler returns one whose first run is due in a second.
func NewScheduler(limits retention.Limits, logger *zap.Logger) *Scheduler {
	return &Scheduler{limits: limits, logger: logger, timer: time.NewTimer(interval), lastRun: time.Now()}
}

// Due delivers a value when Run should be called.
func (m *Scheduler) Due() <-chan time.Time { return m.timer.C }

// Stop makes maintenance never due.
func (m *Scheduler) Stop() { m.timer.Stop() }

// Run works for at most as long as has passed since the last run, so under full load it takes half of
// the writer's time. That keeps up with any load, since deleting is cheaper than writing. It logs a failure.
func (m *Scheduler) Run(ctx context.Context, s *schema.Session) {
	more, err := m.runUntil(ctx, s, time.Now().Add(min(time.Since(m.lastRun), maxRun)))
	m.lastRun = time.Now()
	switch {
	case err != nil:
		if s.DB.FaultOf(err) == sqldb.Outage {
			_ = s.Close() // the next transaction connects anew
		}
		m.logger.Warn("Could not delete old data or refresh the statistics",
			zap.Duration("next_attempt_in", failurePause), zap.Error(s.DB.Explain(err)))
		m.timer.Reset(failurePause)
	case more:
		m.timer.Reset(0)
	default:
		m.timer.Reset(interval)
	}
}

// runUntil does at least one step, and reports whether there may be more to do.
func (m *Scheduler) runUntil(ctx context.Context, s *schema.Session, end time.Time) (bool, error) {
	if err := s.Ready(ctx); err != nil {
		return false, err
	}
	for {
		worked, err := Step(ctx, s.Session, m.limits, time.Now())
		if err != nil || !worked || !time.Now().Before(end) {
			return worked, err
		}
	}
}

// Step does a little of each job, and reports whether there was any. It takes no lock if there is none.
func Step(ctx context.Context, s *sqldb.Session, limits retention.Limits, now time.Time) (bool, error) {
	deleted, err := retention.Step(ctx, s, limits, now)
	if err != nil {
		return false, fmt.Errorf("deleting old data: %w", err)
	}
	refreshed, err := rollup.RefreshChunk(ctx, s, now)
	if err != nil {
		return false, fmt.Errorf("refreshing statistics: %w", err)
	}
	return deleted || refreshed, nil
}
