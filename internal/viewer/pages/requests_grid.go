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
	// Choices has every column, for the reader to choose from.
	Choices []columnChoice
}

type columnChoice struct {
	Name  string
	Shown bool
}

// columnsParameter names the columns to show. It may repeat, and each value may have several with commas between them.
const columnsParameter = "columns"

// leadingColumns come first, so that a narrow screen shows how a request went.
var leadingColumns = []string{
	definition.ColumnFailed, "http_status", "status", definition.ColumnDurationMs, definition.ColumnRequestName,
	definition.ColumnStartTime, definition.ColumnServiceName,
}

func inListOrder(columns []*storage.Column) []*storage.Column {
	rank := func(c *storage.Column) int {
		if i := slices.Index(leadingColumns, c.Name); i >= 0 {
			return i
		}
		return len(leadingColumns)
	}
	return slices.SortedStableFunc(slices.Values(format.ColumnOrder(columns)), func(a, b *storage.Column) int { return rank(a) - rank(b) })
}

func chosenColumns(view link.URL) (names []string) {
	for _, value := range view.Query[columnsParameter] {
		names = append(names, value) // a name may have a comma itself
		names = append(names, strings.Split(value, ",")...)
	}
	return names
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
	chosen := chosenColumns(view)
	for _, column := range inListOrder(s.Table.Columns) {
		at := s.Table.Index(column.Name)
		grid.Choices = append(grid.Choices, columnChoice{Name: column.Name})
		switch {
		case column.Name == opener || slices.Contains(chosen, column.Name):
		case len(chosen) > 0:
			continue
		case column == s.Sort:
		case column.Name == definition.ColumnDuration: // shown in ms, it would repeat duration_ms
			continue
		case !slices.ContainsFunc(rows, func(row storage.Row) bool { return !row[at].IsNull() }):
			grid.Blank = append(grid.Blank, column.Name)
			continue
		}
		grid.Choices[len(grid.Choices)-1].Shown = true
		grid.Heads = append(grid.Heads, newGridHead(view, s, column))
		filters := map[storage.Value]string{}
		for i, row := range rows {
			c := gridCell{Value: format.Value(column, row[at]), Failed: column.Name == definition.ColumnFailed && row[at].Bool()}
			switch {
			case column.Name == opener:
				c.Open = "/traces/" + row[traceAt].String() + "?span=" + row[spanAt].String()
			case c.Value.Null || c.Value.Link != "" || strings.HasSuffix(c.Value.Text, storage.Ellipsis):
			case column.Dimension || column.Storage == definition.Text || column.Storage == definition.Boolean || column.Format != "" ||
				column.Name == "http_status":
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
