package traceview

import (
	"slices"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
)

const (
	maxTraceRows    = 50
	maxTraceRowText = 300
)

// traceTable is a trace's rows in one table.
type traceTable struct {
	Name  string
	Heads []tableHead
	Rows  []traceRow
	More  bool
}

type tableHead struct {
	Name    string
	Numeric bool
}

type traceRow struct {
	SpanID string
	Cells  []format.Cell
}

func newTraceTable(found storage.TraceRows) traceTable {
	table, rows := found.Table, found.Rows
	shown := traceTable{Name: table.Name, Rows: make([]traceRow, len(rows)), More: found.More}
	spanColumn := definition.ColumnRequestID
	if table.Detail {
		spanColumn = definition.ColumnSpanID
	}
	for _, column := range format.ColumnOrder(table.Columns) {
		at := slices.Index(table.Columns, column)
		switch column.Name {
		case spanColumn:
			for i := range shown.Rows {
				shown.Rows[i].SpanID = rows[i][at].String()
			}
		case definition.ColumnTraceID, definition.ColumnDuration: // the page's heading has the id, and duration_ms the duration
		default:
			shown.Heads = append(shown.Heads, tableHead{Name: column.Name, Numeric: format.IsNumeric(column)})
			for i := range shown.Rows {
				shown.Rows[i].Cells = append(shown.Rows[i].Cells, format.Value(column, rows[i][at]))
			}
		}
	}
	return shown
}
