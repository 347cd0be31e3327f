package retention

import (
	"context"
	"database/sql"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/marks"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/rollup"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/summaries"
)

// traceDeletion is the data of the template delete_traces.
type traceDeletion struct {
	Keys    []int64
	Now     int64
	Layouts []*rollup.Layout
	// Tables are the ids of all tables of rows.
	Tables []int64
	// A trace with more than MaxSpans leaves its spans to orphanedSpans. HasLarge says that there is such a trace.
	MaxSpans int
	HasLarge bool
}

// deleteTraces deletes traces with their spans and rows, and moves their statistics to the archives.
func (st step) deleteTraces(ctx context.Context, cutoff, startCutoff int64) (bool, error) {
	found, err := st.s.FindByTemplate(ctx, "select_expired_trace", nil, sqldb.Params{cutoff, startCutoff}, new(int64))
	if !found {
		return false, err
	}
	return st.s.Maintain(ctx, func() (bool, error) {
		keys, hasLarge, err := st.lockExpiredTraces(ctx, cutoff, startCutoff)
		if err != nil || len(keys) == 0 {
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
		if err := summaries.Archive(ctx, st.s, keys, st.now); err != nil {
			return false, err
		}
		deletion := traceDeletion{Keys: keys, Now: st.now.Unix(), Layouts: layouts, Tables: tables, MaxSpans: StepRecords, HasLarge: hasLarge}
		if err := st.s.RunTemplate(ctx, "delete_traces", deletion); err != nil {
			return false, err
		}
		return true, marks.Traces.Add(ctx, st.s, keys)
	})
}

// rowTables goes by the catalog, which also has removed pools and those of other collectors.
func (st step) rowTables(ctx context.Context) ([]int64, error) {
	var ids []int64
	err := st.s.QueryTemplate(ctx, "select_tables", nil, nil, sqldb.AppendTo(&ids))
	return ids, err
}

func (st step) lockExpiredTraces(ctx context.Context, cutoff, startCutoff int64) (keys []int64, hasLarge bool, err error) {
	var totalSpans int64
	err = st.s.QueryTemplate(ctx, "lock_expired_traces", nil, sqldb.Params{cutoff, startCutoff, StepTraces}, func(rows *sql.Rows) error {
		var key, spans int64
		err := rows.Scan(&key, &spans)
		if totalSpans < stepSpans {
			keys = append(keys, key)
			totalSpans += spans
			hasLarge = hasLarge || spans > StepRecords
		}
		return err
	})
	return keys, hasLarge, err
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
