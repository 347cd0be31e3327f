package retention

import (
	"context"
	"fmt"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/rollup"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// agedTable is a table with an index on Time, the second in which each record arrived or was last used.
type agedTable struct{ Name, Time string }

var (
	traces     = agedTable{Name: "spanfold_traces", Time: "created_at"}
	logs       = agedTable{Name: "spanfold_logs", Time: "arrived_at"}
	errorList  = agedTable{Name: "spanfold_errors", Time: "arrived_at"}
	points     = agedTable{Name: "spanfold_points", Time: "arrived_at"}
	rejected   = agedTable{Name: "spanfold_rejected_records", Time: "arrived_at"}
	recordings = agedTable{Name: "spanfold_recordings", Time: "ends_at"}

	archivedSummaries = agedTable{Name: "spanfold_archived_summaries", Time: "archived_at"}

	attributeSets = agedTable{Name: "spanfold_attribute_sets", Time: "used_at"}
	sharedTables  = []agedTable{
		attributeSets,
		{Name: "spanfold_series", Time: "used_at"},
		{Name: "spanfold_error_groups", Time: "used_at"},
		{Name: "spanfold_call_keys", Time: "used_at"},
		{Name: "spanfold_span_shapes", Time: "used_at"},
		{Name: "spanfold_scopes", Time: "used_at"},
		{Name: "spanfold_resources", Time: "used_at"},
	}
)

func archiveOf(layout *rollup.Layout) agedTable {
	return agedTable{Name: fmt.Sprint("spanfold_archive_", layout.Table), Time: "archived_at"}
}

// oldest returns the earliest time in the tables, after skipping that many records of each. It is at most limit.
func (st step) oldest(ctx context.Context, limit int64, skip int, tables ...agedTable) (int64, error) {
	for _, table := range tables {
		first := limit
		_, err := st.s.FindByTemplate(ctx, "select_oldest", table, sqldb.Params{skip}, &first)
		if err != nil {
			return 0, fmt.Errorf("%s: %w", table.Name, err)
		}
		limit = min(limit, first)
	}
	return limit, nil
}

// deleteOldest deletes some of each table's records from before the cutoff.
func (st step) deleteOldest(ctx context.Context, cutoff int64, tables ...agedTable) (bool, error) {
	first, err := st.oldest(ctx, cutoff, 0, tables...)
	if err != nil || first == cutoff {
		return false, err
	}
	return st.s.Maintain(ctx, func() (bool, error) { return st.deleteBefore(ctx, cutoff, tables...) })
}

// deleteBefore is deleteOldest within a transaction.
func (st step) deleteBefore(ctx context.Context, cutoff int64, tables ...agedTable) (bool, error) {
	var deleted bool
	for _, table := range tables {
		found, err := st.s.FindByTemplate(ctx, "delete_oldest", table, sqldb.Params{cutoff, StepRecords}, new(int64))
		if err != nil {
			return false, fmt.Errorf("%s: %w", table.Name, err)
		}
		deleted = deleted || found
	}
	return deleted, nil
}
