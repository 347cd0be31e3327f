package rebuild

import (
	"context"
	"database/sql"
	"encoding/hex"
	"fmt"
	"math"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/callkeys"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/marks"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/write"
)

// A step takes no further trace at either of these.
const stepTraces, stepSpans = 256, 4096

// rebuiltTrace has the rows that a trace gives as it was when it was read.
type rebuiltTrace struct {
	readback.Trace
	changes fold.Changes
	damaged bool
}

// readStep reads and folds the next traces. It takes no lock.
func (r *rebuilder) readStep(ctx context.Context) ([]*rebuiltTrace, error) {
	var step []*rebuiltTrace
	var stored []readback.Trace
	var spans int
	err := r.session.Query(ctx, "list_rebuilt", sqldb.Params{r.first, r.last, stepTraces}, func(rows *sql.Rows) error {
		if spans >= stepSpans {
			return nil
		}
		var trace readback.Trace
		var hexID sql.RawBytes
		if err := rows.Scan(&trace.Key, &hexID, &trace.Spans, &trace.ErrorVersion); err != nil {
			return err
		}
		_, err := hex.AppendDecode(trace.ID[:0], hexID)
		if err != nil {
			return fmt.Errorf("%w: a trace id: %w", record.ErrDamaged, err)
		}
		step = append(step, new(rebuiltTrace))
		stored = append(stored, trace)
		spans += trace.Spans
		return nil
	})
	if err != nil {
		return nil, err
	}
	return step, r.fold(ctx, step, stored)
}

// fold makes each of traces the one in stored at the same index, with its rows. If it fails, it changes none.
func (r *rebuilder) fold(ctx context.Context, traces []*rebuiltTrace, stored []readback.Trace) error {
	results, err := readback.Fold(ctx, r.session.Session, r.folder, stored, math.MaxInt)
	if err != nil {
		return err
	}
	for i, trace := range traces {
		*trace = rebuiltTrace{Trace: stored[i], damaged: results[i].Damage != nil}
		if !trace.damaged {
			trace.changes = results[i].Trace.Changes()
			trace.changes.Rows = slices.DeleteFunc(trace.changes.Rows, func(row fold.Row) bool { return r.tables[row.Table] == nil })
		}
	}
	return nil
}

// writeStep replaces the traces' rows.
func (r *rebuilder) writeStep(ctx context.Context, step []*rebuiltTrace) error {
	present, err := r.lock(ctx, step)
	if err != nil {
		return err
	}
	var keys []int64
	var errorChanges []fold.ErrorChange
	var calls callkeys.Encoder
	writes := sqldb.Writes{}
	for _, trace := range present {
		if trace.damaged {
			continue
		}
		keys = append(keys, trace.Key)
		errorChanges = append(errorChanges, trace.changes.Errors...)
		for _, row := range trace.changes.Rows {
			table := r.tables[row.Table]
			writes.Add(table.Upsert, table.Params(trace.Key, row, &calls))
		}
	}
	s := r.session.Session
	if err := calls.Write(ctx, s); err != nil {
		return err
	}
	if err := r.tables.ReplaceRows(ctx, s, keys, writes); err != nil {
		return err
	}
	if err := write.ReviseErrors(ctx, s, errorChanges); err != nil {
		return err
	}
	return marks.Traces.Add(ctx, s, keys)
}

// lock locks the traces, and returns those that retention has not deleted since
// they were read. Any that got more spans or errors meanwhile are folded again.
func (r *rebuilder) lock(ctx context.Context, step []*rebuiltTrace) ([]*rebuiltTrace, error) {
	ids := make([]pcommon.TraceID, len(step))
	for i, trace := range step {
		ids[i] = trace.ID
	}
	found, err := readback.LockTraces(ctx, r.session.Session, ids)
	if err != nil {
		return nil, err
	}
	var present, grown []*rebuiltTrace
	var latest []readback.Trace
	for _, trace := range step {
		now := found[trace.ID]
		if now.Key != trace.Key {
			continue
		}
		present = append(present, trace)
		if now.Spans != trace.Spans || now.ErrorVersion != trace.ErrorVersion {
			grown = append(grown, trace)
			latest = append(latest, now)
		}
	}
	return present, r.fold(ctx, grown, latest)
}
