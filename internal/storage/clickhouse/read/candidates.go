package read

import (
	"context"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/schema"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// maxCandidates is the most candidates that a query lists in its text.
const maxCandidates = 5000

// candidate is one version of a row, which a later one may have replaced.
type candidate struct {
	Bucket uint32    `ch:"bucket"`
	Start  time.Time `ch:"start_time"`
	// Hash is that of the row's key and its version.
	Hash uint64 `ch:"hash"`
}

// findCandidates returns the versions that come first in a search, with some to spare for those that were replaced.
// areAll reports that no others are selected.
//
// A query with FINAL, which leaves out replaced versions, cannot stop early or make good use of indexes. So this one
// has none, and FINAL is then applied to the candidates alone. Those that are left are the first rows of the search.
func (c *Client) findCandidates(ctx context.Context, selected selection, search storage.RowSearch, rows int) (found []candidate, areAll bool, err error) {
	const spare = 8
	limit := 2*rows + spare
	if limit > maxCandidates {
		return nil, false, nil
	}
	bound, err := c.guessBound(ctx, search, rows)
	if err != nil {
		return nil, false, err
	}
	selected.Conditions = slices.Concat(selected.Conditions, bound)
	found, err = cluster.Select[candidate](ctx, c.server, "select_candidates", chsql.Args{"Selection": selected, "Search": search, "Limit": limit})
	return found, bound == nil && len(found) < limit, err
}

// guessBound returns a condition that the first rows of a search by a measure are likely to meet, or none.
// With it, the measure's index rules out most rows.
//
// Each group in the summaries has a row with its greatest value, so n rows reach the nth greatest of those.
// It is only a guess because a summary may be out of date.
func (c *Client) guessBound(ctx context.Context, search storage.RowSearch, rows int) (storage.Conditions, error) {
	dimensions, summarized := dimensionsOf(search.Selection)
	if !summarized || search.Table.Detail || !schema.IsMeasure(search.Sort) {
		return nil, nil
	}
	extreme, operator := schema.Field{Kind: schema.Min, Column: search.Sort}, storage.AtMost
	if search.Descending {
		extreme.Kind, operator = schema.Max, storage.AtLeast
	}
	// The buckets at both ends have rows outside the range.
	groups := schema.Groups{
		Summary: schema.Requests(search.Table, dimensions, []schema.Field{extreme}),
		From:    chsql.Bucket(search.Range.From) + 1, To: chsql.Bucket(search.Range.To),
	}
	var bound storage.Conditions
	args := chsql.Args{"Groups": groups, "Search": search, "Extreme": extreme, "Offset": rows - 1}
	err := c.server.Query(ctx, "select_bound", args, func(row cluster.Row) error {
		var value stored.Cell
		err := row.Scan(value.Target(search.Sort.Storage))
		bound = storage.Conditions{{Column: search.Sort, Operator: operator, Values: []storage.Value{value.Take()}}}
		return err
	})
	return bound, err
}
