package query

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/spanfold/spanfold/internal/store"
)

const maxTraceRowsSorted = 20_000

// HasTrace reports whether a span or a log record of the trace is stored.
func HasTrace(ctx context.Context, tx *store.Tx, traceID string) (stored bool, err error) {
	err = tx.Query(ctx, `SELECT EXISTS (SELECT 1 FROM spanfold_traces WHERE trace_id = $1)
		OR EXISTS (SELECT 1 FROM spanfold_logs WHERE trace_id = $1)`, []any{traceID}, func(rows *sql.Rows) error { return rows.Scan(&stored) })
	return stored, err
}

// TraceRows returns the earliest rows of one trace, with values as [RowSearch.Each] gives them.
func (t *Table) TraceRows(ctx context.Context, tx *store.Tx, traceID string, limit, textLimit int) ([][]any, error) {
	order := "r.start_time, r.request_id"
	if t.Detail {
		order += ", r.span_id, r.occurrence"
	}
	rest := fmt.Sprintf(` FROM (
		SELECT * FROM %s WHERE spanfold_trace = (SELECT id FROM spanfold_traces WHERE trace_id = $1) LIMIT %d) r
		ORDER BY %s LIMIT %d`, t.rows(), maxTraceRowsSorted, order, limit)
	var found [][]any
	err := t.selectRows(ctx, tx, rest, parameters{traceID}, textLimit, func(values []any) error {
		found = append(found, values)
		return nil
	})
	return found, err
}
