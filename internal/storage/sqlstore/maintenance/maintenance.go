// Package maintenance schedules the work that a writer does besides its commits: retention, and keeping statistics, summaries and indexes current.
package maintenance

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/retention"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/schema"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const (
	// interval is how often to look for work.
	interval = time.Second
	// failurePause is how long a job rests after it failed. The others go on.
	failurePause = 30 * time.Second
	// maxRun bounds the time for which a run starts further steps, since writes may be waiting.
	maxRun = 250 * time.Millisecond
)

// Scheduler says when maintenance is due, and runs it. One goroutine uses it.
type Scheduler struct {
	jobs   []*job
	logger *zap.Logger
	timer  *time.Timer
	// lastRun is when the last run ended.
	lastRun time.Time
}

type job struct {
	// failure is the message that is logged if step fails.
	failure string
	// step reports whether there was work.
	step        func(context.Context, *schema.Session) (bool, error)
	pausedUntil time.Time
	// took is the time that the job has had since it was last without work.
	took time.Duration
	idle bool
}

// NewScheduler returns one whose first run is due in a second.
func NewScheduler(limits retention.Limits, folder *fold.Folder, recent *index.Recent, logger *zap.Logger) *Scheduler {
	backfill := &backfiller{folder: folder, logger: logger}
	jobs := []*job{
		{failure: "Could not delete old data", step: func(ctx context.Context, s *schema.Session) (bool, error) {
			return retention.Step(ctx, s.Session, limits, time.Now())
		}},
		{failure: "Could not refresh the statistics", step: func(ctx context.Context, s *schema.Session) (bool, error) {
			return refreshTraces(ctx, s.Session, recent, time.Now())
		}},
		{failure: "Could not index the logs", step: func(ctx context.Context, s *schema.Session) (bool, error) {
			return refreshLogs(ctx, s.Session, time.Now())
		}},
		{failure: "Could not summarize the calls of earlier requests", step: backfill.step},
		{failure: "Could not index the times", step: new(timeIndexer).step},
	}
	return &Scheduler{jobs: jobs, logger: logger, timer: time.NewTimer(interval), lastRun: time.Now()}
}

// Due delivers a value when Run should be called.
func (m *Scheduler) Due() <-chan time.Time { return m.timer.C }

// Stop makes maintenance never due.
func (m *Scheduler) Stop() { m.timer.Stop() }

// Run works for at most as long as has passed since the last run, so under full load it takes half of
// the writer's time. That keeps up with any load, since its work is cheaper than writing. It logs a failure.
func (m *Scheduler) Run(ctx context.Context, s *schema.Session) {
	m.runUntil(ctx, s, time.Now().Add(min(time.Since(m.lastRun), maxRun)))
}

func (m *Scheduler) runUntil(ctx context.Context, s *schema.Session, end time.Time) {
	for _, j := range m.jobs {
		j.idle = time.Now().Before(j.pausedUntil)
		// Past time counts less with each run. Otherwise a job that has worked alone for an hour
		// would have to wait until another job had had an hour too.
		j.took -= j.took / 8
	}
	next := m.nextJob()
	for next != nil {
		m.runStep(ctx, s, next)
		next = m.nextJob()
		if next != nil && next.took > 0 && !time.Now().Before(end) {
			break
		}
	}
	m.lastRun = time.Now()
	if next == nil {
		m.timer.Reset(interval)
	} else {
		m.timer.Reset(0)
	}
}

// nextJob returns the one that has had the least time, so that long steps of one job do not starve another. It is nil if all are idle.
func (m *Scheduler) nextJob() (next *job) {
	for _, j := range m.jobs {
		if !j.idle && (next == nil || j.took < next.took) {
			next = j
		}
	}
	return next
}

func (m *Scheduler) runStep(ctx context.Context, s *schema.Session, j *job) {
	began := time.Now()
	if err := s.Ready(ctx); err != nil {
		m.pause(ctx, s, "Could not reach the database for maintenance", err, m.jobs...)
		return
	}
	worked, err := j.step(ctx, s)
	if err != nil {
		m.pause(ctx, s, j.failure, err, j)
	}
	j.took += time.Since(began)
	if err == nil && !worked {
		// Runs follow each other closely while another job has work, and looking for some is not free.
		j.idle, j.took, j.pausedUntil = true, 0, time.Now().Add(interval)
	}
}

func (m *Scheduler) pause(ctx context.Context, s *schema.Session, message string, err error, jobs ...*job) {
	if s.DB.FaultOf(err) == sqldb.Outage {
		_ = s.Close() // the next transaction connects anew
	}
	if ctx.Err() == nil { // an error caused by a shutdown is not worth a warning
		m.logger.Warn(message, zap.Duration("next_attempt_in", failurePause), zap.Error(s.DB.Explain(err)))
	}
	for _, j := range jobs {
		j.idle, j.took, j.pausedUntil = true, 0, time.Now().Add(failurePause)
	}
}
