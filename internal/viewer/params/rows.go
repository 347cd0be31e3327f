package params

import (
	"cmp"
	"net/url"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

const (
	defaultLimit = 100
	maxLimit     = 1000
	maxPage      = 1_000_000
	// maxText is what a spreadsheet's cell holds, less room for an ellipsis and an apostrophe.
	maxText = 32_765
)

// RowsQuestion asks for a page of the rows of a table.
type RowsQuestion struct {
	storage.RowQuery
	Pool    *storage.Pool
	Time    TimeRange
	Filters FilterList
	// Page counts from 1.
	Page int
}

// Rows reads the range, the filters, and pool, table, sort, scan, limit and page.
func Rows(values url.Values, catalog storage.Catalog) (q RowsQuestion, err error) {
	q.Time, err = Range(values)
	if err != nil {
		return q, err
	}
	q.Range = q.Time.Range
	// Every search covers its whole range, which scan=all once had to ask for.
	scan := values.Get("scan")
	if scan != "" && scan != "all" {
		return q, problem.BadRequest("scan must be all or be left out, not %q.", scan)
	}
	q.Pool, err = Pool(values, catalog)
	if err != nil {
		return q, err
	}
	q.Table, err = tableOf(values, q.Pool)
	if err != nil {
		return q, err
	}
	q.Filters = ReadFilters(values, q.Table)
	err = q.Filters.apply(&q.Selection)
	if err != nil {
		return q, err
	}
	q.Sort, q.Descending, err = sortOf(values, q.Table)
	if err != nil {
		return q, err
	}
	q.Limit, err = Count(values, "limit", defaultLimit, maxLimit)
	if err != nil {
		return q, err
	}
	q.Page, err = Count(values, "page", 1, maxPage)
	q.Offset = (q.Page - 1) * q.Limit
	q.TextLimit = maxText
	return q, err
}

// Table returns the table that pool and table name, by default the pool's base table.
func Table(values url.Values, catalog storage.Catalog) (*storage.Table, error) {
	pool, err := Pool(values, catalog)
	if err != nil {
		return nil, err
	}
	return tableOf(values, pool)
}

func tableOf(values url.Values, pool *storage.Pool) (*storage.Table, error) {
	name := cmp.Or(values.Get("table"), pool.Base.Name)
	for _, table := range pool.Tables() {
		if table.Name == name {
			return table, nil
		}
	}
	return nil, problem.NotFound("The pool %s has no table %q.", pool.Name, name)
}

// sortOf reads a column's name, with a minus before it for a descending order.
func sortOf(values url.Values, table *storage.Table) (column *storage.Column, descending bool, err error) {
	name := cmp.Or(values.Get("sort"), "-"+definition.ColumnStartTime)
	// A column's own name may start with a minus.
	if table.Column(name) == nil {
		name, descending = strings.CutPrefix(name, "-")
	}
	column = table.Column(name)
	if column == nil {
		return nil, false, problem.BadRequest("The table %s has no column %q to sort by.", table.Name, name)
	}
	return column, descending, nil
}
