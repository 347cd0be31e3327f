package read

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
)

// fetchedAtOnce is the number of whole rows that are held in memory.
const fetchedAtOnce = 1000

type foundRow struct {
	scan.RowKey
	start int64
	sort  storage.Value
}

// findFirst returns the first rows of a search. It reads the most promising parts first, and ends when no other can have a better row.
func findFirst(ctx context.Context, tx *snapshot, search storage.RowSearch, count int) ([]foundRow, error) {
	scanner, err := tx.Scanner(ctx)
	if err != nil {
		return nil, err
	}
	parts, err := index.Rows(ctx, tx.session, search.Selection)
	if err != nil || count <= 0 {
		return nil, err
	}
	var found []foundRow
	query := scan.Query{Selection: search.Selection, Columns: []*storage.Column{search.Sort}}
	err = parts.InOrder(ctx, search.Sort.Name, search.Descending, func(traces scan.Keys) (float64, error) {
		err := scanner.Each(ctx, query, traces, func(row *scan.Row) error {
			found = append(found, foundRow{RowKey: row.RowKey, start: row.Start.UnixMicro(), sort: row.Values[0]})
			return nil
		})
		if len(found) < count {
			return math.NaN(), err
		}
		slices.SortFunc(found, rowOrder(search))
		found = found[:count]
		last := found[count-1].sort
		if !math.IsNaN(index.Position(last)) {
			// So that the database leaves out what could not be among the first.
			reached := storage.Condition{Column: search.Sort, Operator: storage.AtMost, Values: []storage.Value{last}}
			if search.Descending {
				reached.Operator = storage.AtLeast
			}
			query.Conditions = append(slices.Clip(search.Conditions), reached)
		}
		return index.Position(last), err
	})
	slices.SortFunc(found, rowOrder(search))
	return found, err
}

// rowOrder is the order of the template select_rows.
func rowOrder(search storage.RowSearch) func(a, b foundRow) int {
	return func(a, b foundRow) int {
		order := a.sort.Compare(b.sort)
		if search.Descending && !a.sort.IsNull() && !b.sort.IsNull() {
			order = -order
		}
		if order != 0 {
			return order
		}
		return cmp.Or(cmp.Compare(b.start, a.start), cmp.Compare(a.Trace, b.Trace), cmp.Compare(uint64(a.Span), uint64(b.Span)),
			cmp.Compare(uint64(a.DetailSpan), uint64(b.DetailSpan)), cmp.Compare(a.Occurrence, b.Occurrence))
	}
}

// eachFound reads the whole rows, and hands them over in their order.
func eachFound(ctx context.Context, tx *snapshot, search storage.RowSearch, found []foundRow, each func(storage.Row) error) error {
	for batch := range slices.Chunk(found, fetchedAtOnce) {
		keys := make([]scan.RowKey, len(batch))
		for i, row := range batch {
			keys[i] = row.RowKey
		}
		rows, err := fetchRows(ctx, tx, scan.Query{Selection: storage.Selection{Table: search.Table}, TextLimit: search.TextLimit}, keys)
		for i := 0; i < len(keys) && err == nil; i++ {
			err = each(rows[keys[i]].Values)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// fetchRows returns those of some rows that are stored, with all their columns.
func fetchRows(ctx context.Context, tx *snapshot, query scan.Query, keys []scan.RowKey) (map[scan.RowKey]scan.Row, error) {
	scanner, err := tx.Scanner(ctx)
	if err != nil {
		return nil, err
	}
	rows, traces := make(map[scan.RowKey]scan.Row, len(keys)), make([]int64, len(keys))
	for i, key := range keys {
		rows[key], traces[i] = scan.Row{}, key.Trace
	}
	query.Columns = query.Table.Columns
	return rows, scanner.Each(ctx, query, scan.KeysOf(traces), func(row *scan.Row) error {
		if _, wanted := rows[row.RowKey]; wanted {
			rows[row.RowKey] = *row
		}
		return nil
	})
}
