package query

import (
	"context"
	"fmt"

	"github.com/spanfold/spanfold/internal/store"
)

const maxTraceRowsSorted = 20_000

// TraceRows returns the earliest rows of one trace, with values as [RowSearch.Each] gives them.
func (t *Table) TraceRows(ctx context.Context, tx *store.Tx, traceID string, limit, textLimit int) ([][]any, error) {
	order := "r.start_time, r.request_id"
	if t.Detail {
		order += ", r.span_id, r.occurrence"
	}
	rest := fmt.Sprintf(` FROM (
		SELECT * FROM %s WHERE spanfold_trace = (SELECT id FROM spanfold_traces WHERE trace_id = $1) LIMIT %d) r
		ORDER BY %s LIMIT %d`, t.Rows(), maxTraceRowsSorted, order, limit)
	var found [][]any
	err := t.selectRows(ctx, tx, rest, Args{traceID}, textLimit, func(values []any) error {
		found = append(found, values)
		return nil
	})
	return found, err
}
