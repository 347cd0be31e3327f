package read

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// Rows implements [storage.Reader].
func (c *Client) Rows(ctx context.Context, query storage.RowQuery) (storage.RowPage, error) {
	return ask(ctx, c, func() (storage.RowPage, error) { return c.rows(ctx, query) })
}

// rows returns a page. A filter on a common attribute has to gather all spans that pass it, which is slow for a long
// range. In the order of time, a small part of the range mostly fills the page, so that is tried first.
func (c *Client) rows(ctx context.Context, query storage.RowQuery) (storage.RowPage, error) {
	selected, err := c.prepare(ctx, query.Selection)
	if err != nil {
		return storage.RowPage{}, err
	}
	if query.SortedByTime() && slices.ContainsFunc(selected.Tests, func(t attributeTest) bool { return !t.Listed }) {
		for _, parts := range []time.Duration{64, 8} {
			page, err := c.rowsOfFirstPart(ctx, query, parts)
			if err != nil || page.More {
				return page, err
			}
		}
	}
	return c.selectedRows(ctx, selected, query)
}

// rowsOfFirstPart divides the range into so many parts, and looks only in the one that the order starts with.
func (c *Client) rowsOfFirstPart(ctx context.Context, query storage.RowQuery, parts time.Duration) (storage.RowPage, error) {
	length := query.Range.Length() / parts
	if query.Descending {
		query.Range.From = query.Range.To.Add(-length)
	} else {
		query.Range.To = query.Range.From.Add(length)
	}
	selected, err := c.prepare(ctx, query.Selection)
	if err != nil {
		return storage.RowPage{}, err
	}
	return c.selectedRows(ctx, selected, query)
}

// selectedRows looks among a few candidates first, and at all rows only if those do not fill the page.
func (c *Client) selectedRows(ctx context.Context, selected selection, query storage.RowQuery) (storage.RowPage, error) {
	candidates, areAll, err := c.findCandidates(ctx, selected, query.RowSearch, query.Offset+query.Limit+1)
	if err != nil {
		return storage.RowPage{}, err
	}
	if len(candidates) == 0 && areAll {
		return storage.RowPage{}, nil
	}
	if len(candidates) > 0 {
		page, err := c.page(ctx, rowSource{Selection: selected, Candidates: candidates}, query)
		if err != nil || page.More || areAll {
			return page, err
		}
	}
	return c.page(ctx, rowSource{Selection: selected}, query)
}

// rowSource is the current rows among the candidates, or all that are selected if there are none.
type rowSource struct {
	Selection  selection
	Candidates []candidate
}

func (c *Client) page(ctx context.Context, source rowSource, query storage.RowQuery) (page storage.RowPage, err error) {
	err = c.eachRow(ctx, source, query.RowSearch, query.Offset, query.Limit+1, func(row storage.Row) error {
		page.Rows = append(page.Rows, row)
		return nil
	})
	page.More = len(page.Rows) > query.Limit
	page.Rows = page.Rows[:min(len(page.Rows), query.Limit)]
	return page, err
}

// EachRow implements [storage.Reader].
func (c *Client) EachRow(ctx context.Context, search storage.RowSearch, limit int, each func(storage.Row) error) error {
	_, err := ask(ctx, c, func() (struct{}, error) {
		selected, err := c.prepare(ctx, search.Selection)
		if err == nil {
			err = c.eachRow(ctx, rowSource{Selection: selected}, search, 0, limit, each)
		}
		return struct{}{}, err
	})
	return err
}

func (c *Client) eachRow(ctx context.Context, source rowSource, search storage.RowSearch, offset, limit int, each func(storage.Row) error) error {
	args := chsql.Args{"Source": source, "Search": search, "Offset": offset, "Limit": limit, "End": uint64(offset) + uint64(limit)}
	return c.server.Query(ctx, "select_rows", args, rowScanner(search.Table, search.TextLimit, each))
}

// Extent implements [storage.Reader].
func (c *Client) Extent(ctx context.Context, table *storage.Table) (storage.Extent, error) {
	start := table.Column(definition.ColumnStartTime)
	query := storage.RowQuery{Limit: 1, RowSearch: storage.RowSearch{
		Selection: storage.Selection{Table: table, Range: storage.Range{From: time.Unix(0, 0), To: time.Unix(0, math.MaxInt64)}},
		Sort:      start, TextLimit: 1,
	}}
	return ask(ctx, c, func() (storage.Extent, error) {
		oldest, err := c.rows(ctx, query)
		if err != nil || len(oldest.Rows) == 0 {
			return storage.Extent{}, err
		}
		query.Descending = true
		newest, err := c.rows(ctx, query)
		if err != nil || len(newest.Rows) == 0 {
			return storage.Extent{}, err
		}
		at := slices.Index(table.Columns, start)
		return storage.Extent{Oldest: oldest.Rows[0][at].Time(), Newest: newest.Rows[0][at].Time()}, nil
	})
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
