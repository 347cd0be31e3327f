package read

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/rollup"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/summaries"
	"github.com/spanfold/spanfold/internal/storage/summary"
)

// Statistics implements [storage.Reader].
func (c *Client) Statistics(ctx context.Context, query storage.StatisticsQuery) (storage.Statistics, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.Statistics, error) { return readStatistics(ctx, tx, query) })
}

// readStatistics adds up summaries where they can answer, and else rows.
func readStatistics(ctx context.Context, tx *snapshot, query storage.StatisticsQuery) (storage.Statistics, error) {
	var hasDeleted bool
	err := tx.Get(ctx, "select_has_archive", sqldb.Args{"Table": query.Table.ID, "Range": query.Range.WholeBuckets()}, &hasDeleted)
	if err != nil {
		return storage.Statistics{}, err
	}
	summarized := summary.ShapeOf(query.Table).Answers(query)
	counted, finest := query.Range.Counted()
	if hasDeleted && summarized {
		counted, finest = query.Range.WholeBuckets(), storage.Bucket
	}
	query.Range = counted
	step := stepOf(counted, finest, query.MaxSteps)
	search, err := index.Rows(ctx, tx.session, query.Selection)
	if err != nil {
		return storage.Statistics{}, err
	}

	answer, keys := summary.NewStatistics(query, counted, step), search.Keys()
	if summarized {
		stored := summaries.Query{Table: query.Table.ID, Blob: summaries.Requests, Range: counted, ByMinute: finest < storage.Bucket, IsChanged: search.IsChanged}
		err = summaries.Each(ctx, tx.session, stored, answer.AddBlob)
		if errors.Is(err, summary.ErrNeedsRows) {
			answer, err = summary.NewStatistics(query, counted, step), nil
		} else {
			keys = search.ChangedKeys()
		}
	}
	if err == nil {
		err = addRows(ctx, tx, query, keys, answer)
	}
	leftOut := hasDeleted
	if err == nil && hasDeleted && summarized {
		leftOut, err = addDeleted(ctx, tx, query, answer)
	}
	result := answer.Result()
	result.DeletedLeftOut = result.DeletedLeftOut || leftOut
	return result, err
}

// stepOf returns a round step that is a multiple of the finest.
func stepOf(counted storage.Range, finest time.Duration, maxSteps int) time.Duration {
	return max(finest, storage.RoundStep(counted.Length(), max(maxSteps, 1)))
}

func addRows(ctx context.Context, tx *snapshot, query storage.StatisticsQuery, traces scan.Keys, answer *summary.Statistics) error {
	scanner, err := tx.Scanner(ctx)
	if err != nil {
		return err
	}
	failed := query.Table.Column(definition.ColumnFailed)
	columns := []*storage.Column{failed, cmp.Or(query.By, failed), cmp.Or(query.Measure, failed)}
	rows := scan.Query{Selection: query.Selection, Columns: columns, Attribute: query.ByAttribute}
	return scanner.EachRequest(ctx, rows, traces, func(row *scan.Row, request *summary.Request) {
		by := row.Attribute
		if query.By != nil {
			by = row.Values[1]
		}
		answer.AddRequest(row.Start, request.Weight, row.Values[0].Bool(), by, row.Values[2])
	})
}

// addDeleted adds the requests that retention has deleted. It reports whether
// some are left out, because they were archived by fewer columns than the question tests.
func addDeleted(ctx context.Context, tx *snapshot, query storage.StatisticsQuery, answer *summary.Statistics) (leftOut bool, err error) {
	if err := summaries.EachArchived(ctx, tx.session, query.Table.ID, query.Range, answer.AddBlob); err != nil {
		return false, err
	}
	layouts, err := rollup.ReadLayouts(ctx, tx.session)
	at := slices.IndexFunc(layouts, func(l *rollup.Layout) bool { return l.Table == query.Table.ID })
	if err != nil || at < 0 {
		return false, err
	}
	err = layouts[at].EachEarlyGroup(ctx, tx.session, query.Range, query.Measure, func(bucket time.Time, names []string, values []storage.Value, t storage.Totals) {
		if query.Conditions.OnDimensions() {
			answer.AddTotals(bucket, names, values, t)
		} else {
			leftOut = true
		}
	})
	return leftOut, err
}
