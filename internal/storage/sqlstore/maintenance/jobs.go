package maintenance

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/backfill"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/marks"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/retention"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/rollup"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/schema"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/summaries"
)

// Step does one step each of retention and refreshing as if the time were now, and reports whether there was any work.
// It lets tests run ahead of the clock; a writer uses a [Scheduler].
func Step(ctx context.Context, s *sqldb.Session, limits retention.Limits, now time.Time) (bool, error) {
	deleted, retentionErr := retention.Step(ctx, s, limits, now)
	traces, tracesErr := refreshTraces(ctx, s, new(index.Recent), now)
	logs, logsErr := refreshLogs(ctx, s, now)
	return deleted || traces || logs, errors.Join(retentionErr, tracesErr, logsErr)
}

func refreshTraces(ctx context.Context, s *sqldb.Session, recent *index.Recent, now time.Time) (bool, error) {
	return marks.Traces.RefreshOne(ctx, s, now, func(chunk int64) error {
		if err := rollup.Refresh(ctx, s, chunk); err != nil {
			return err
		}
		if err := summaries.Refresh(ctx, s, chunk); err != nil {
			return err
		}
		return index.RefreshTraces(ctx, s, chunk, recent)
	})
}

func refreshLogs(ctx context.Context, s *sqldb.Session, now time.Time) (bool, error) {
	refreshed, err := marks.Logs.RefreshOne(ctx, s, now, func(chunk int64) error { return index.RefreshLogs(ctx, s, chunk) })
	if refreshed || err != nil {
		return refreshed, err
	}
	return index.DropEmptiedLogs(ctx, s)
}

// progressInterval is how often the backfill says how far it is.
const progressInterval = 30 * time.Second

// backfiller runs the backfill of an upgraded database, and logs its progress.
// It logs warnings, since answers lack calls meanwhile, and the default log level hides anything below a warning.
type backfiller struct {
	folder *fold.Folder
	logger *zap.Logger
	// logged is zero until it has found work.
	logged time.Time
	done   bool
}

func (b *backfiller) step(ctx context.Context, s *schema.Session) (bool, error) {
	if b.done {
		return false, nil
	}
	left, err := backfill.Left(ctx, s.Session)
	if err != nil {
		return false, err
	}
	b.done = left == 0
	if b.done {
		if !b.logged.IsZero() {
			b.logger.Warn("The calls of all requests from before the upgrade are summarized")
		}
		return false, nil
	}
	if time.Since(b.logged) >= progressInterval {
		b.logged = time.Now()
		b.logger.Warn("Summarizing the calls of requests from before the upgrade", zap.Int64("traces_left", left))
	}
	return backfill.Step(ctx, s, b.folder)
}
