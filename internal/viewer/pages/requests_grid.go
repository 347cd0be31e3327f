package pages

import (
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/link"
)

// rowGrid is rows as the page shows them.
type rowGrid struct {
	Heads []gridHead
	Rows  [][]gridCell
	// Blank names the columns that are left out, since no row on the page has a value in them.
	Blank []string
}

type gridHead struct {
	Name, SortURL string
	// Sorted is a value of aria-sort, or empty.
	Sorted  string
	Numeric bool
}

type gridCell struct {
	Value format.Cell
	// Open links the request, and Filter the rows with the same value.
	Open, Filter string
	Failed       bool
}

func newRowGrid(view link.URL, s storage.RowSearch, rows []storage.Row) rowGrid {
	grid := rowGrid{Rows: make([][]gridCell, len(rows))}
	traceAt, spanAt := s.Table.Index(definition.ColumnTraceID), s.Table.Index(definition.ColumnRequestID)
	// The cells of one column link each row to its trace.
	opener := definition.ColumnRequestName
	if s.Table.Detail {
		spanAt, opener = s.Table.Index(definition.ColumnSpanID), definition.ColumnStartTime
	}
	for _, column := range format.ColumnOrder(s.Table.Columns) {
		at := s.Table.Index(column.Name)
		switch {
		case column == s.Sort || column.Name == opener:
		case column.Name == definition.ColumnDuration: // shown in ms, it would repeat duration_ms
			continue
		case !slices.ContainsFunc(rows, func(row storage.Row) bool { return !row[at].IsNull() }):
			grid.Blank = append(grid.Blank, column.Name)
			continue
		}
		grid.Heads = append(grid.Heads, newGridHead(view, s, column))
		filters := map[storage.Value]string{}
		for i, row := range rows {
			c := gridCell{Value: format.Value(column, row[at]), Failed: column.Name == definition.ColumnFailed && row[at].Bool()}
			switch {
			case column.Name == opener:
				c.Open = "/traces/" + row[traceAt].String() + "?span=" + row[spanAt].String()
			case c.Value.Null || c.Value.Link != "" || strings.HasSuffix(c.Value.Text, storage.Ellipsis):
			case column.Dimension || column.Storage == definition.Text || column.Storage == definition.Boolean || column.Format != "":
				if filters[row[at]] == "" {
					filters[row[at]] = withFilter(view, column.Name, row[at]).String()
				}
				c.Filter = filters[row[at]]
			}
			grid.Rows[i] = append(grid.Rows[i], c)
		}
	}
	return grid
}

// newGridHead links the order that a click gives. A first click sorts text from A and all else from
// the greatest, and a second click reverses that.
func newGridHead(view link.URL, s storage.RowSearch, column *storage.Column) gridHead {
	head := gridHead{Name: column.Name, Numeric: format.IsNumeric(column)}
	descending := column.Storage != definition.Text
	if column == s.Sort {
		descending = !s.Descending
		head.Sorted = "ascending"
		if s.Descending {
			head.Sorted = "descending"
		}
	}
	sort := column.Name
	if descending {
		sort = "-" + sort
	}
	head.SortURL = view.With("sort", sort).String()
	return head
}
