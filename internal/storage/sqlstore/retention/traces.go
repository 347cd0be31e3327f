package retention

import (
	"context"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/marks"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/rollup"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/summaries"
)

// traceDeletion is the data of the template delete_traces.
type traceDeletion struct {
	batch
	Now     int64
	Layouts []*rollup.Layout
	// Tables are the ids of all tables of rows.
	Tables []int64
	// A trace with more than MaxSpans leaves its spans to orphanedSpans.
	MaxSpans int
}

// deleteTraces deletes traces with their spans and rows, and moves their statistics to the archives.
func (st step) deleteTraces(ctx context.Context, due expiry) (bool, error) {
	var oldest int64
	found, err := st.s.FindByTemplate(ctx, "select_expired_trace", nil, sqldb.Params{due.cutoff, due.startCutoff}, &oldest)
	if !found {
		return false, err
	}
	return st.s.Maintain(ctx, func() (bool, error) {
		b, err := st.lockBatch(ctx, due, oldest)
		if err != nil || len(b.Keys) == 0 {
			return false, err
		}
		layouts, err := rollup.ReadLayouts(ctx, st.s)
		if err != nil {
			return false, err
		}
		tables, err := st.rowTables(ctx)
		if err != nil {
			return false, err
		}
		if b.IsChunk {
			err = summaries.ArchiveChunk(ctx, st.s, b.Chunk, st.now)
		} else {
			err = summaries.Archive(ctx, st.s, b.Keys, st.now)
		}
		if err != nil {
			return false, err
		}
		deletion := traceDeletion{batch: b, Now: st.now.Unix(), Layouts: layouts, Tables: tables, MaxSpans: StepRecords}
		if err := st.s.RunTemplate(ctx, "delete_traces", deletion); err != nil {
			return false, err
		}
		return true, marks.Traces.Add(ctx, st.s, b.Keys)
	})
}

// rowTables goes by the catalog, which also has removed pools and those of other collectors.
func (st step) rowTables(ctx context.Context) ([]int64, error) {
	var ids []int64
	err := st.s.QueryTemplate(ctx, "select_tables", nil, nil, sqldb.AppendTo(&ids))
	return ids, err
}

// orphanedSpans deletes some spans of a deleted trace that had too many for one step.
func (st step) orphanedSpans(ctx context.Context) (bool, error) {
	var key int64
	found, err := st.s.FindByTemplate(ctx, "select_deleted_trace", nil, nil, &key)
	if !found {
		return false, err
	}
	return st.s.Maintain(ctx, func() (bool, error) {
		return true, st.s.RunTemplate(ctx, "delete_left_spans", struct{ Key, MaxSpans int64 }{Key: key, MaxSpans: StepRecords})
	})
}
