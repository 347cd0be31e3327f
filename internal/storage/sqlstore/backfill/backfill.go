// Package backfill gives their calls to the rows that were stored before rows had any. It changes nothing else of them.
package backfill

import (
	"context"
	"database/sql"
	"encoding/hex"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/callkeys"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/marks"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/schema"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const (
	// A step takes no further trace at either of these.
	stepTraces, stepSpans = 512, 4096
	// maxTraceBytes is the memory past which a trace is given up, and its rows get no calls.
	maxTraceBytes = 256 << 20
)

// Left returns about how many traces are still to do, and 0 when none is.
func Left(ctx context.Context, s *sqldb.Session) (int64, error) {
	first, last, err := readRange(ctx, s)
	return last - first + 1, err
}

func readRange(ctx context.Context, s *sqldb.Session) (first, last int64, err error) {
	last = -1
	err = s.Query(ctx, "select_backfill", nil, func(rows *sql.Rows) error { return rows.Scan(&first, &last) })
	return first, last, err
}

// Step does some of the newest traces that are left, and reports whether it did.
func Step(ctx context.Context, s *schema.Session, folder *fold.Folder) (bool, error) {
	return s.Maintain(ctx, func() (bool, error) {
		first, last, err := readRange(ctx, s.Session)
		if err != nil || last < first {
			return false, err
		}
		traces, err := nextTraces(ctx, s.Session, first, last)
		if err != nil {
			return false, err
		}
		if len(traces) == 0 {
			return true, s.Exec(ctx, "end_backfill")
		}
		if err := fill(ctx, s, folder, traces); err != nil {
			return false, err
		}
		if next := traces[len(traces)-1].Key - 1; next >= first {
			return true, s.Exec(ctx, "advance_backfill", next)
		}
		return true, s.Exec(ctx, "end_backfill")
	})
}

// nextTraces returns the greatest key first, and locks the traces as a writer does before it changes their rows.
func nextTraces(ctx context.Context, s *sqldb.Session, first, last int64) ([]readback.Trace, error) {
	var traces []readback.Trace
	var ids []pcommon.TraceID
	var spans int
	err := s.Query(ctx, "select_backfill_traces", sqldb.Params{first, last, stepTraces}, func(rows *sql.Rows) error {
		var trace readback.Trace
		var hexID string
		if err := rows.Scan(&trace.Key, &hexID, &trace.Spans); err != nil || spans >= stepSpans {
			return err
		}
		// A damaged id finds no spans, so its rows get no calls.
		decoded, _ := hex.DecodeString(hexID)
		copy(trace.ID[:], decoded)
		traces, ids, spans = append(traces, trace), append(ids, trace.ID), spans+trace.Spans
		return nil
	})
	if err != nil {
		return nil, err
	}
	_, err = readback.LockTraces(ctx, s, ids)
	return traces, err
}

func fill(ctx context.Context, s *schema.Session, folder *fold.Folder, traces []readback.Trace) error {
	for _, name := range []sqldb.Statement{"backfill_calls", "backfill_rest"} {
		if err := s.Define(name, name, s.Tables.BuiltIn()); err != nil {
			return err
		}
	}
	folded, err := readback.Fold(ctx, s.Session, folder, traces, maxTraceBytes)
	if err != nil {
		return err
	}
	var encoder callkeys.Encoder
	keys := make([]int64, len(traces))
	for i, trace := range traces {
		keys[i] = trace.Key
		if folded[i].Trace == nil {
			continue
		}
		for _, row := range folded[i].Trace.Changes().Rows {
			if row.Calls == nil {
				continue
			}
			if err := s.Exec(ctx, "backfill_calls", trace.Key, hex.EncodeToString(row.Request[:]), encoder.Encode(row.Calls)); err != nil {
				return err
			}
		}
	}
	// What is left is of damaged traces, or of spans that are no requests by today's rules.
	if err := s.Exec(ctx, "backfill_rest", keys[len(keys)-1], keys[0], encoder.Encode(new(model.RequestCalls))); err != nil {
		return err
	}
	if err := encoder.Write(ctx, s.Session); err != nil {
		return err
	}
	return marks.Traces.Add(ctx, s.Session, keys)
}
