package read

import (
	"context"
	"slices"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// Rows implements [storage.Reader].
func (c *Client) Rows(ctx context.Context, query storage.RowQuery) (storage.RowPage, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.RowPage, error) {
		var page storage.RowPage
		// One row over the limit tells whether there are more.
		err := eachRow(ctx, tx, query.RowSearch, query.Offset, query.Limit+1, func(row storage.Row) error {
			page.Rows = append(page.Rows, row)
			return nil
		})
		page.More = len(page.Rows) > query.Limit
		page.Rows = page.Rows[:min(len(page.Rows), query.Limit)]
		return page, err
	})
}

// EachRow implements [storage.Reader].
func (c *Client) EachRow(ctx context.Context, search storage.RowSearch, limit int, each func(storage.Row) error) error {
	return c.inSnapshot(ctx, func(tx *snapshot) error { return eachRow(ctx, tx, search, 0, limit, each) })
}

func eachRow(ctx context.Context, tx *snapshot, search storage.RowSearch, offset, limit int, each func(storage.Row) error) error {
	if needsIndex(search) {
		found, err := findFirst(ctx, tx, search, offset+limit)
		if err != nil {
			return err
		}
		return eachFound(ctx, tx, search, found[min(offset, len(found)):], each)
	}
	values := scan.NewValues(search.Table.Columns, search.TextLimit)
	args := sqldb.Args{"Search": search, "Columns": values.Columns(), "Offset": offset, "Limit": limit}
	return tx.Query(ctx, "select_rows", args, values.Each(each))
}

// needsIndex reports whether package index does better than the database, whose own indexes are on the start time and the trace.
func needsIndex(search storage.RowSearch) bool {
	isBounded := func(c storage.Condition) bool { return index.HasBounds(search.Table, c.Column) }
	switch {
	case len(search.Attributes) > 0:
		return true
	case slices.ContainsFunc(search.Conditions, storage.Condition.IsOneTrace):
		return false
	}
	return !search.SortedByTime() && index.HasBounds(search.Table, search.Sort) || slices.ContainsFunc(search.Conditions, isBounded)
}
