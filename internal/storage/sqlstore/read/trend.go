package read

import (
	"context"
	"database/sql"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/aggregate"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// trendOfRows counts the selected rows of a base table.
func trendOfRows(ctx context.Context, tx *snapshot, selection storage.Selection, steps int) (*storage.Trend, error) {
	step := storage.RoundStep(selection.Range.Length(), steps)
	stepped := storage.Range{From: selection.Range.From.Truncate(step), To: selection.Range.To}
	trend := &storage.Trend{
		Counted: selection.Range, From: stepped.From, Step: step,
		Failed: storage.NewSeries(stepped, step), Others: storage.NewSeries(stepped, step),
		Measure: selection.Table.Column(definition.ColumnDurationMs),
	}
	args := sqldb.Args{"Selection": selection, "FromSeconds": trend.From.Unix(), "StepSeconds": int64(step.Seconds())}
	err := tx.Query(ctx, "select_trend", args, func(rows *sql.Rows) error {
		var key int // twice the step, plus 1 for requests that did not fail
		totals, err := scanTotals(rows, &key)
		if err != nil {
			return err
		}
		if key%2 == 0 {
			trend.Failed[key/2] = totals
		} else {
			trend.Others[key/2] = totals
		}
		return nil
	})
	return trend, err
}

// trendOfStatistics counts a selection whose conditions are on dimensions.
func trendOfStatistics(ctx context.Context, tx *snapshot, selection storage.Selection, steps int) (*storage.Trend, error) {
	query := aggregate.TrendQuery(selection, steps)
	found, err := readStatistics(ctx, tx, query)
	if err != nil {
		return nil, err
	}
	return aggregate.Trend(query, found), nil
}

// withoutEmptyEnds takes off both ends of a range the steps in which its trend has no request.
func withoutEmptyEnds(r storage.Range, trend *storage.Trend) storage.Range {
	steps := trend.All()
	first := slices.IndexFunc(steps, func(t storage.Totals) bool { return t.Count > 0 })
	if first < 0 {
		return storage.Range{From: r.From, To: r.From}
	}
	last := len(steps) - 1
	for steps[last].Count == 0 {
		last--
	}
	from := trend.From.Add(time.Duration(first) * trend.Step)
	if from.After(r.From) {
		r.From = from
	}
	to := trend.From.Add(time.Duration(last) * trend.Step).Add(trend.Step)
	if to.Before(r.To) {
		r.To = to
	}
	return r
}
