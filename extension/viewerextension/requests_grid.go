package viewerextension

import (
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

// leadingColumns come first on the page, then a definition's own, and the other standard ones last.
var leadingColumns = []string{
	definition.ColumnStartTime, definition.ColumnRequestName, definition.ColumnDurationMs, definition.ColumnFailed, definition.ColumnServiceName,
}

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
	Value cell
	// Open links the request, and Filter the rows with the same value.
	Open, Filter string
	Failed       bool
}

func newRowGrid(s requestSearch, rows []storage.Row) rowGrid {
	grid := rowGrid{Rows: make([][]gridCell, len(rows))}
	columns := s.Table.Columns
	traceAt, spanAt := slices.Index(columns, s.Table.Column(definition.ColumnTraceID)), slices.Index(columns, s.Table.Column(definition.ColumnRequestID))
	opener := definition.ColumnRequestName
	if s.Table.Detail {
		spanAt, opener = slices.Index(columns, s.Table.Column(definition.ColumnSpanID)), definition.ColumnStartTime
	}
	for _, column := range inGridOrder(columns) {
		at := slices.Index(columns, column)
		switch {
		case column == s.Sort || column.Name == opener:
		case column.Name == definition.ColumnDuration: // shown in ms, it would repeat duration_ms
			continue
		case !slices.ContainsFunc(rows, func(row storage.Row) bool { return !row[at].IsNull() }):
			grid.Blank = append(grid.Blank, column.Name)
			continue
		}
		grid.Heads = append(grid.Heads, newGridHead(s, column))
		filters := map[storage.Value]string{}
		for i, row := range rows {
			c := gridCell{Value: formatCell(column, row[at]), Failed: column.Name == definition.ColumnFailed && row[at].Bool()}
			switch {
			case column.Name == opener:
				c.Open = "/traces/" + row[traceAt].String() + "?span=" + row[spanAt].String()
			case c.Value.Null || c.Value.Link != "" || strings.HasSuffix(c.Value.Text, storage.Ellipsis):
			case column.Dimension || column.Storage == definition.Text || column.Storage == definition.Boolean || column.Format != "":
				if filters[row[at]] == "" {
					filters[row[at]] = s.URL.With(conditionPrefix+column.Name, equalTo(row[at])).String()
				}
				c.Filter = filters[row[at]]
			}
			grid.Rows[i] = append(grid.Rows[i], c)
		}
	}
	return grid
}

func inGridOrder(columns []*storage.Column) []*storage.Column {
	return slices.SortedStableFunc(slices.Values(columns), func(a, b *storage.Column) int { return gridRank(a) - gridRank(b) })
}

func gridRank(column *storage.Column) int {
	switch i := slices.Index(leadingColumns, column.Name); {
	case !column.Standard:
		return len(leadingColumns)
	case i >= 0:
		return i
	case column.Name == definition.ColumnTraceID || column.Name == definition.ColumnRequestID:
		return len(leadingColumns) + 2
	}
	return len(leadingColumns) + 1
}

// newGridHead links the order that a click should give: text from A, all else from the greatest, and then the reverse.
func newGridHead(s requestSearch, column *storage.Column) gridHead {
	head := gridHead{Name: column.Name, Numeric: isNumeric(column)}
	descending := column.Storage != definition.Text
	if column == s.Sort {
		if head.Sorted, descending = "ascending", !s.Descending; s.Descending {
			head.Sorted = "descending"
		}
	}
	sort := column.Name
	if descending {
		sort = "-" + sort
	}
	head.SortURL = s.URL.With("sort", sort).String()
	return head
}
