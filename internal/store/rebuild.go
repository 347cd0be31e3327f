package store

import (
	"context"
	"database/sql"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage"
)

const (
	// A step of a rebuild takes no further trace at either of these.
	rebuildTraces = 256
	rebuildSpans  = 4096
	// rebuildPatience is how long a rebuild tries again while the database is locked or away.
	rebuildPatience = 2 * time.Minute

	countRebuilt statement = "count_rebuilt"
	listRebuilt  statement = "list_rebuilt"
)

var errNoDatabase = storage.ErrNoDatabase

// RebuildOptions say what to rebuild.
type RebuildOptions = storage.RebuildOptions

// RebuildProgress counts traces, and the rows written for them.
type RebuildProgress = storage.RebuildProgress

// Rebuild folds the stored spans again, newest first, beside other writers. What it has committed
// stays if it fails. It creates no database, and loads options.Key only once it has found one.
func Rebuild(ctx context.Context, options Options, what RebuildOptions) error {
	folder, err := fold.New(options.Pools, options.Telemetry, fold.HashWith(options.Key), fold.SampleRates(options.SampleRates))
	if err != nil {
		return err
	}
	db, err := openDatabase(ctx, options.Database, mayCreate)
	if err != nil {
		return err
	}
	r := &rebuilder{what: what}
	if err = db.checkExists(ctx); err == nil {
		err = options.Key.Load()
	}
	if err == nil {
		err = r.persist(ctx, db, func() (err error) {
			r.writer, err = newWriter(ctx, db, folder, options)
			return err
		})
	}
	if err == nil {
		err = errors.Join(r.run(ctx), r.session.close())
	}
	if err = errors.Join(err, db.Close()); err != nil {
		return db.explain(err)
	}
	return nil
}

func (db *database) checkExists(ctx context.Context) error {
	if db.isMissingFile() { // connecting would create it
		return errNoDatabase
	}
	s, err := newSession(ctx, db)
	if err != nil {
		return err
	}
	version, err := s.schemaVersion(ctx)
	if err == nil && version == 0 {
		err = errNoDatabase
	}
	return errors.Join(err, s.close())
}

// rebuilder uses a writer whose goroutine never runs.
type rebuilder struct {
	*writer
	what     RebuildOptions
	chosen   map[*definition.Table]*rowTable
	progress RebuildProgress
	// The traces still to do have keys from first to last.
	first, last int64
	counted     bool
	damaged     []pcommon.TraceID
}

// rebuiltTrace has the rows that a number of stored spans give.
type rebuiltTrace struct {
	traceRef
	errorVersion int64
	rows         []fold.Row
	errors       []fold.ErrorChange
	damaged      bool
}

func (r *rebuilder) run(ctx context.Context) error {
	if err := r.plan(ctx); err != nil {
		return err
	}
	var free time.Time
	for r.first <= r.last {
		var step []*rebuiltTrace
		err := r.attempt(ctx, beginRead, func() (err error) {
			if step, err = r.nextStep(ctx); err != nil {
				return err
			}
			return r.refold(ctx, step)
		})
		if err != nil {
			return err
		}
		if len(step) == 0 {
			break
		}
		if err := pause(ctx, time.Until(free)); err != nil {
			return err
		}
		var locked time.Time
		err = r.attempt(ctx, beginWrite, func() error {
			locked = time.Now()
			return r.writeStep(ctx, step)
		})
		if err != nil {
			return err
		}
		// A writer that waits for SQLite's lock sleeps about as long as it has waited, so this lets it in.
		free = time.Now().Add(time.Since(locked))
		r.finishStep(step)
	}
	if len(r.damaged) > 0 {
		return fmt.Errorf("%w: skipped %d of %d traces, such as %s; the others are rebuilt",
			errDamaged, len(r.damaged), r.progress.Total, traceText(r.damaged[0]))
	}
	return nil
}

// plan picks the tables and counts the traces.
func (r *rebuilder) plan(ctx context.Context) error {
	r.chosen = map[*definition.Table]*rowTable{}
	for _, pool := range r.what.Pools {
		for _, table := range pool.Tables() {
			r.chosen[table] = r.tables[table]
		}
	}
	var filter struct {
		Requests int64
		Since    string
	}
	for _, pool := range r.pools {
		if pool.Name == definition.BuiltIn {
			filter.Requests = r.tables[pool.Base].ID
		}
	}
	if !r.what.Since.IsZero() {
		filter.Since = r.what.Since.UTC().Format(fold.TimeLayout)
	}
	for _, name := range []statement{countRebuilt, listRebuilt} {
		var err error
		if r.text[name], err = r.render(string(name), filter); err != nil {
			return err
		}
	}
	if r.db.isFile() {
		// SQLite's own waiting looks too seldom to find the gaps between a busy collector's commits.
		if err := r.script(ctx, "PRAGMA busy_timeout = 0"); err != nil {
			return err
		}
	}
	err := r.attempt(ctx, beginRead, func() error {
		return r.get(context.WithValue(ctx, patientKey{}, true), countRebuilt, nil, &r.progress.Total, &r.first, &r.last)
	})
	if r.counted = err == nil; r.counted {
		r.what.OnProgress(r.progress)
	}
	return err
}

func (r *rebuilder) nextStep(ctx context.Context) (step []*rebuiltTrace, err error) {
	spans := 0
	err = r.query(ctx, listRebuilt, record{r.first, r.last, rebuildTraces}, func(rows *sql.Rows) error {
		var trace rebuiltTrace
		var hexID sql.RawBytes
		if err := rows.Scan(&trace.key, &hexID, &trace.spans, &trace.errorVersion); err != nil || spans >= rebuildSpans {
			return err
		}
		if _, err := hex.AppendDecode(trace.id[:0], hexID); err != nil {
			return fmt.Errorf("%w: a trace id: %w", errDamaged, err)
		}
		step, spans = append(step, &trace), spans+trace.spans
		return nil
	})
	return step, err
}

// refold reads the traces' spans and gives them their rows.
func (r *rebuilder) refold(ctx context.Context, traces []*rebuiltTrace) error {
	wanted := make([]traceRef, len(traces))
	for i, trace := range traces {
		wanted[i] = trace.traceRef
		wanted[i].hasErrors = trace.errorVersion > 0
	}
	folded, err := r.foldStored(ctx, wanted, math.MaxInt)
	if errors.Is(err, errDamaged) {
		if len(traces) == 1 {
			traces[0].damaged, traces[0].rows = true, nil
			return nil
		}
		half := len(traces) / 2
		if err := r.refold(ctx, traces[:half]); err != nil {
			return err
		}
		return r.refold(ctx, traces[half:])
	}
	if err != nil {
		return err
	}
	for i, trace := range traces {
		trace.spans = folded[i].Len()
		changes := folded[i].Changes()
		trace.errors = changes.Errors
		trace.rows = slices.DeleteFunc(changes.Rows,
			func(row fold.Row) bool { return r.chosen[row.Table] == nil })
	}
	return nil
}

// writeStep locks the traces and replaces their rows. They were folded without the lock, so some
// may have got more spans, and retention may have deleted others.
func (r *rebuilder) writeStep(ctx context.Context, step []*rebuiltTrace) error {
	var ids []record
	byKey := map[int64]*rebuiltTrace{}
	for _, trace := range step {
		ids, byKey[trace.key] = append(ids, record{traceText(trace.id)}), trace
	}
	var present, grown []*rebuiltTrace
	err := r.runMany(ctx, selectTraces, ids, func(rows *sql.Rows) error {
		var hexID sql.RawBytes
		var key int64
		var now storedTrace
		if err := rows.Scan(&hexID, &key, &now.spans, &now.hasRoot, &now.errorVersion); err != nil {
			return err
		}
		if trace := byKey[key]; trace != nil {
			present = append(present, trace)
			if trace.spans != now.spans || trace.errorVersion != now.errorVersion {
				trace.errorVersion = now.errorVersion
				grown = append(grown, trace)
			}
		}
		return nil
	})
	if err == nil {
		err = r.refold(ctx, grown)
	}
	if err != nil {
		return err
	}
	var keys []int64
	var errorChanges []fold.ErrorChange
	records := map[statement][]record{}
	for _, trace := range present {
		if !trace.damaged {
			keys, errorChanges = append(keys, trace.key), append(errorChanges, trace.errors...)
		}
		for _, row := range trace.rows {
			table := r.chosen[row.Table]
			records[table.upsert] = append(records[table.upsert], table.record(trace.key, row))
		}
	}
	if err := r.replaceRows(ctx, r.chosen, keys, func() error { return r.insertAll(ctx, records) }); err != nil {
		return err
	}
	if err := r.reviseErrors(ctx, errorChanges); err != nil {
		return err
	}
	return r.markChanged(ctx, keys)
}

func (r *rebuilder) finishStep(step []*rebuiltTrace) {
	for _, trace := range step {
		if r.progress.Rows += len(trace.rows); trace.damaged {
			r.damaged = append(r.damaged, trace.id)
		}
	}
	r.last = step[len(step)-1].key - 1
	r.progress.Done += len(step)
	// A trace whose root arrived after the count is rebuilt too.
	r.progress.Total = max(r.progress.Total, r.progress.Done)
	r.what.OnProgress(r.progress)
}

// attempt runs do in a transaction, again if need be.
func (r *rebuilder) attempt(ctx context.Context, begin statement, do func() error) error {
	return r.persist(ctx, r.db, func() error {
		if err := r.ready(ctx); err != nil {
			return err
		}
		return r.transact(ctx, begin, do)
	})
}

// persist repeats do while the database is locked or away.
func (r *rebuilder) persist(ctx context.Context, db *database, do func() error) error {
	for start := time.Now(); ; {
		err := do()
		wait := time.Millisecond
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case time.Since(start) > rebuildPatience:
			return err
		case db.faultOf(err) == outage:
			wait = time.Second
		case errorCode(err) != sqlite3.SQLITE_BUSY:
			return err
		}
		if r.counted && time.Since(start) > time.Second {
			waiting := r.progress
			waiting.Waiting = true
			r.what.OnProgress(waiting)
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
