package read

import (
	"context"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// Rows implements [storage.Reader].
func (c *Client) Rows(ctx context.Context, query storage.RowQuery) (storage.RowPage, error) {
	return ask(ctx, c, func() (storage.RowPage, error) {
		var page storage.RowPage
		selected, err := c.prepare(ctx, query.Selection)
		if err != nil {
			return page, err
		}
		err = c.eachRow(ctx, selected, query.RowSearch, query.Offset, query.Limit+1, func(row storage.Row) error {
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
	_, err := ask(ctx, c, func() (struct{}, error) {
		selected, err := c.prepare(ctx, search.Selection)
		if err == nil {
			err = c.eachRow(ctx, selected, search, 0, limit, each)
		}
		return struct{}{}, err
	})
	return err
}

func (c *Client) eachRow(ctx context.Context, selected selection, search storage.RowSearch, offset, limit int, each func(storage.Row) error) error {
	args := chsql.Args{"Selection": selected, "Search": search, "Offset": offset, "Limit": limit, "End": uint64(offset) + uint64(limit)}
	return c.server.Query(ctx, "select_rows", args, rowScanner(search.Table, search.TextLimit, each))
}

// rowScanner takes rows that have the leading values, and then all columns of the table.
func rowScanner(table *storage.Table, textLimit int, each func(storage.Row) error, leading ...any) func(cluster.Row) error {
	scan := stored.RowScanner(table.Columns, leading...)
	return func(result cluster.Row) error {
		row, err := scan(result)
		if err != nil {
			return err
		}
		for i, column := range table.Columns {
			if !chsql.IsKey(column) {
				row[i] = row[i].Cut(textLimit)
			}
		}
		return each(row)
	}
}
