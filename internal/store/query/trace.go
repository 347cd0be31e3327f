package query

import (
	"context"
	"database/sql"
	"fmt"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/store"
)

const maxTraceRowsSorted = 20_000

// TraceRows returns the earliest rows of one trace, with values as [RowSearch.Each] gives them.
func (t *Table) TraceRows(ctx context.Context, tx *store.Tx, traceID string, limit, textLimit int) ([][]any, error) {
	columns := make([]string, len(t.Columns))
	for i, column := range t.Columns {
		if columns[i] = column.expression(); column.Storage == definition.Text && column.Name != definition.ColumnTraceID {
			columns[i] = fmt.Sprintf("substr(%s, 1, %d)", columns[i], textLimit+1)
		}
	}
	order := "r.start_time, r.request_id"
	if t.Detail {
		order += ", r.span_id, r.occurrence"
	}
	text := fmt.Sprintf(`SELECT %s FROM (
		SELECT * FROM %s WHERE spanfold_trace = (SELECT id FROM spanfold_traces WHERE trace_id = $1) LIMIT %d) r
		ORDER BY %s LIMIT %d`, strings.Join(columns, ", "), t.Rows(), maxTraceRowsSorted, order, limit)
	var found [][]any
	err := tx.Query(ctx, text, []any{traceID}, func(rows *sql.Rows) error {
		values, targets := make([]any, len(columns)), make([]any, len(columns))
		for i := range values {
			targets[i] = &values[i]
		}
		err := rows.Scan(targets...)
		for i := 0; i < len(values) && err == nil; i++ {
			values[i], err = uniform(t.Columns[i], values[i], textLimit)
		}
		found = append(found, values)
		return err
	})
	return found, err
}
