// Package rebuild folds the stored spans again and replaces their rows, in short steps beside other writers.
package rebuild

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/schema"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// retryLimit is how long a rebuild tries again while the database is locked or away.
const retryLimit = 2 * time.Minute

// Run does the work of [storage.Writer.Rebuild] on a connection of its own. pools are all that folder has.
func Run(ctx context.Context, db *sqldb.DB, folder *fold.Folder, pools []*definition.Pool, options storage.RebuildOptions) error {
	r := &rebuilder{session: schema.NewSession(db, pools), folder: folder, options: options}
	err := r.plan(ctx, pools)
	if err == nil {
		err = r.run(ctx)
	}
	// Its wait for locks was changed, so nobody else may get the connection.
	return db.Explain(errors.Join(err, r.session.Discard()))
}

type rebuilder struct {
	session *schema.Session
	folder  *fold.Folder
	options storage.RebuildOptions
	// tables are those whose rows are written.
	tables schema.Tables
	// The traces still to do have keys from first to last.
	first, last int64

	progress storage.RebuildProgress
	// planned says that progress has its total.
	planned bool
	damaged []pcommon.TraceID
}

// selection is the data of the templates that choose the traces.
type selection struct {
	// Requests is the id of the built-in table.
	Requests int64
	// Since is a time as rows hold it, or empty.
	Since string
}

// plan picks the tables and counts the traces.
func (r *rebuilder) plan(ctx context.Context, pools []*definition.Pool) error {
	s := r.session
	if err := r.retry(ctx, func() error { return s.Ready(ctx) }); err != nil {
		return err
	}
	r.tables = schema.Tables{}
	for _, pool := range r.options.Pools {
		for _, table := range pool.Tables() {
			r.tables[table] = s.Tables[table]
		}
	}
	var chosen selection
	for _, pool := range pools {
		if pool.Name == definition.BuiltIn {
			chosen.Requests = s.Tables[pool.Base].ID
		}
	}
	if !r.options.Since.IsZero() {
		chosen.Since = r.options.Since.UTC().Format(fold.TimeLayout)
	}
	for _, name := range []sqldb.Statement{"count_rebuilt", "list_rebuilt"} {
		if err := s.Define(name, name, chosen); err != nil {
			return err
		}
	}
	if err := s.Script(ctx, "stop_waiting_for_locks"); err != nil {
		return err
	}
	err := r.transact(ctx, sqldb.BeginRead, func() error {
		return s.Get(sqldb.WithoutTimeout(ctx), "count_rebuilt", nil, &r.progress.Total, &r.first, &r.last)
	})
	if err != nil {
		return err
	}
	r.planned = true
	r.options.OnProgress(r.progress)
	return nil
}

func (r *rebuilder) run(ctx context.Context) error {
	var nextWrite time.Time
	for r.first <= r.last {
		var step []*rebuiltTrace
		err := r.transact(ctx, sqldb.BeginRead, func() (err error) {
			step, err = r.readStep(ctx)
			return err
		})
		if err != nil {
			return err
		}
		if len(step) == 0 {
			break
		}
		if err := pause(ctx, time.Until(nextWrite)); err != nil {
			return err
		}
		var locked time.Time
		err = r.transact(ctx, sqldb.BeginWrite, func() error {
			locked = time.Now()
			return r.writeStep(ctx, step)
		})
		if err != nil {
			return err
		}
		// The lock stays free for as long as it was held. A writer that polls for
		// it sleeps about as long as it has waited, and so is sure to get in.
		nextWrite = time.Now().Add(time.Since(locked))
		r.finishStep(step)
	}
	if len(r.damaged) > 0 {
		return fmt.Errorf("%w: skipped %d of %d traces, such as %s; the others are rebuilt",
			record.ErrDamaged, len(r.damaged), r.progress.Total, readback.TraceText(r.damaged[0]))
	}
	return nil
}

func (r *rebuilder) finishStep(step []*rebuiltTrace) {
	for _, trace := range step {
		r.progress.Rows += len(trace.changes.Rows)
		if trace.damaged {
			r.damaged = append(r.damaged, trace.ID)
		}
	}
	r.last = step[len(step)-1].Key - 1
	r.progress.Done += len(step)
	// A trace whose root arrived after the count is rebuilt too.
	r.progress.Total = max(r.progress.Total, r.progress.Done)
	r.options.OnProgress(r.progress)
}

// transact runs do in a transaction, again if need be.
func (r *rebuilder) transact(ctx context.Context, begin sqldb.Statement, do func() error) error {
	return r.retry(ctx, func() error {
		if err := r.session.Ready(ctx); err != nil {
			return err
		}
		return r.session.Transact(ctx, begin, do)
	})
}

// retry repeats do while the database is locked or away.
func (r *rebuilder) retry(ctx context.Context, do func() error) error {
	start := time.Now()
	for {
		err := do()
		if err == nil {
			return nil
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		fault := r.session.DB.FaultOf(err)
		if fault != sqldb.Busy && fault != sqldb.Outage || time.Since(start) > retryLimit {
			return err
		}
		if r.planned && time.Since(start) > time.Second {
			waiting := r.progress
			waiting.Waiting = true
			r.options.OnProgress(waiting)
		}
		wait := time.Millisecond
		if fault == sqldb.Outage {
			wait = time.Second
		}
		if err := pause(ctx, wait); err != nil {
			return err
		}
	}
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err()
}
