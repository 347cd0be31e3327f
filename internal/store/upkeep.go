package store

import (
	"context"
	"time"

	"go.uber.org/zap"
)

const (
	// upkeepInterval is how often the writer looks for statistics to refresh and data to delete.
	upkeepInterval = time.Second
	// upkeepPause follows a failure.
	upkeepPause = 30 * time.Second
	// maxUpkeepTurn bounds the time for which upkeep starts further steps while calls may be waiting.
	maxUpkeepTurn = 250 * time.Millisecond
)

// upkeep is the work that the writer does between commits: it refreshes statistics and deletes old data.
type upkeep struct {
	retention
	timer *time.Timer
	// rested is when the last turn ended.
	rested time.Time
}

func newUpkeep(options Options) *upkeep {
	return &upkeep{
		retention: retention{age: options.Retention, size: options.MaxSize},
		timer:     time.NewTimer(upkeepInterval),
		rested:    time.Now(),
	}
}

// takeTurn works for at most as long as the writer has been committing or idle since the last turn.
// With half of the time it keeps up with any load, since deleting is cheaper than writing.
func (w *writer) takeTurn(ctx context.Context) {
	u := w.upkeep
	end := time.Now().Add(min(time.Since(u.rested), maxUpkeepTurn))
	var more bool
	err := w.ready(ctx)
	for err == nil {
		if more, err = u.step(ctx, w.session, time.Now()); !more || !time.Now().Before(end) {
			break
		}
	}
	u.rested = time.Now()
	switch {
	case err != nil:
		if w.db.faultOf(err) == outage {
			_ = w.session.close() // the next transaction connects anew
		}
		w.logger.Warn("Could not delete old data or refresh the statistics",
			zap.Duration("next_attempt_in", upkeepPause), zap.Error(w.db.explain(err)))
		u.timer.Reset(upkeepPause)
	case more:
		u.timer.Reset(0)
	default:
		u.timer.Reset(upkeepInterval)
	}
}

// step does a little of each job, and reports whether there was any. It takes no lock if there is none.
func (u *upkeep) step(ctx context.Context, s *session, now time.Time) (bool, error) {
	deleted, err := u.retention.step(ctx, s, now)
	if err != nil {
		return false, err
	}
	refreshed, err := s.refreshChunk(ctx, now)
	return deleted || refreshed, err
}

// exclusively runs do in a transaction, unless another collector is at its upkeep.
func (s *session) exclusively(ctx context.Context, do func() (bool, error)) (done bool, err error) {
	err = s.transact(ctx, beginWrite, func() error {
		var locked bool
		_, err := s.findByTemplate(ctx, "try_lock", nil, nil, &locked)
		if locked {
			done, err = do()
		}
		return err
	})
	return done && err == nil, err
}
