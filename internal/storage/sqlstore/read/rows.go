package read

import (
	"context"
	"database/sql"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// A table of rows has an index on the start time and one on the trace, and no other. A filter or
// a sort by any other column must therefore read every row of the range. To keep that quick, a
// search reads only a window: the part of the range that has its newest windowRows rows.
const windowRows = 20_000

// Rows implements [storage.Reader].
func (c *Client) Rows(ctx context.Context, query storage.RowQuery) (storage.RowPage, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.RowPage, error) {
		plan, err := planSearch(ctx, tx, query)
		if err != nil {
			return storage.RowPage{}, err
		}
		page := storage.RowPage{Searched: query.Range, Rest: plan.rest(), Trend: plan.trend}
		if page.Rest != nil {
			page.Searched = plan.window
			page.SearchLimit = windowRows
		}
		search := query.RowSearch
		search.Range = plan.window
		// One row over the limit tells whether there are more.
		err = eachRow(ctx, tx, search, query.Offset, query.Limit+1, func(row storage.Row) error {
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
	args := sqldb.Args{"Search": search, "Offset": offset, "Limit": limit}
	return tx.Query(ctx, "select_rows", args, rowScanner(search.Table, search.TextLimit, each))
}

// searchPlan says where a search reads.
type searchPlan struct {
	// candidates is the part of the query's range that may have matches, and window the part of that which is read.
	candidates, window storage.Range
	trend              *storage.Trend
}

// planSearch chooses the window. It reads the trend too, since the trend may show where the matches are.
func planSearch(ctx context.Context, tx *snapshot, query storage.RowQuery) (searchPlan, error) {
	plan := searchPlan{candidates: query.Range, window: query.Range}
	// The index on the time yields such a page at once, however many rows the range has.
	indexed := query.SortedByTime() && len(query.Conditions) == 0
	wantsTrend := query.TrendSteps > 0 && !query.Table.Detail
	if indexed && !wantsTrend {
		return plan, nil
	}
	window, err := readWindow(ctx, tx, query)
	if err != nil {
		return plan, err
	}
	if !indexed {
		plan.window = window
	}
	if !wantsTrend {
		return plan, nil
	}

	// Rows give an exact trend, but only of the window. Statistics cover a range of any size.
	bounded := query
	bounded.Exhaustive = false
	newest, err := readWindow(ctx, tx, bounded)
	if err != nil {
		return plan, err
	}
	mayBeLarge := !newest.Equal(query.Range)
	if !mayBeLarge || !query.Conditions.OnDimensions() {
		selection := query.Selection
		selection.Range = window
		plan.trend, err = trendOfRows(ctx, tx, selection, query.TrendSteps)
		return plan, err
	}
	plan.trend, err = trendOfStatistics(ctx, tx, query.Selection, query.TrendSteps)
	if err != nil || indexed {
		return plan, err
	}
	plan.candidates = withoutEmptyEnds(query.Range, plan.trend)
	if !plan.candidates.Equal(query.Range) {
		query.Range = plan.candidates
		plan.window, err = readWindow(ctx, tx, query)
	}
	return plan, err
}

// rest returns the part of the candidates that the window leaves out, or nil.
func (p searchPlan) rest() *storage.Range {
	switch {
	case p.window.From.After(p.candidates.From):
		return &storage.Range{From: p.candidates.From, To: p.window.From}
	case p.window.To.Before(p.candidates.To):
		return &storage.Range{From: p.window.To, To: p.candidates.To}
	}
	return nil
}

// readWindow returns the part of the range that has its newest windowRows rows, whether they match
// or not, or the oldest if those are to come first. Rows of the same time stay together.
func readWindow(ctx context.Context, tx *snapshot, query storage.RowQuery) (storage.Range, error) {
	window := query.Range
	if query.Exhaustive || slices.ContainsFunc(query.Conditions, storage.Condition.IsOneTrace) {
		return window, nil
	}
	oldestFirst := query.SortedByTime() && !query.Descending
	args := sqldb.Args{"Table": query.Table, "Range": query.Range, "OldestFirst": oldestFirst, "Skipped": windowRows - 1}
	var starts []time.Time
	err := tx.Query(ctx, "select_window_end", args, func(rows *sql.Rows) error {
		var start storedTime
		err := rows.Scan(&start)
		starts = append(starts, start.Time)
		return err
	})
	switch {
	case len(starts) < 2: // no row lies beyond the window
	case oldestFirst:
		window.To = starts[0].Add(time.Microsecond)
	default:
		window.From = starts[0]
	}
	return window, err
}
