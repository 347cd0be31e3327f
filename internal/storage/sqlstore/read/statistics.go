package read

import (
	"context"
	"database/sql"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/aggregate"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// Statistics implements [storage.Reader].
func (c *Client) Statistics(ctx context.Context, query storage.StatisticsQuery) (storage.Statistics, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.Statistics, error) { return readStatistics(ctx, tx, query) })
}

// readStatistics goes through the statistics once for both the groups and the series, since reading is nearly all of the cost.
func readStatistics(ctx context.Context, tx *snapshot, query storage.StatisticsQuery) (storage.Statistics, error) {
	query.Range = query.Range.WholeBuckets()
	step := max(storage.Bucket, storage.RoundStep(query.Range.Length(), query.MaxSteps))
	breakdown := aggregate.NewBreakdown(query, query.Range, step)
	var by storedValue
	if query.By != nil {
		by.kind = query.By.Storage
	}
	err := tx.Query(ctx, "select_statistics", statisticsArgs(query, step), func(rows *sql.Rows) error {
		var at int
		totals, err := scanTotals(rows, &by, &at)
		if err == nil {
			breakdown.Add(by.value, at, totals)
		}
		return err
	})
	return breakdown.Result(), err
}

// statisticsArgs takes a query whose range is whole buckets.
func statisticsArgs(query storage.StatisticsQuery, step time.Duration) sqldb.Args {
	return sqldb.Args{
		"Table": query.Table, "Range": query.Range, "Conditions": query.Conditions, "Measure": query.Measure, "By": query.By,
		"StepSeconds": int64(step.Seconds()),
		// The hourly statistics have fewer rows, and do where both the range and the steps are whole hours.
		"Hourly": query.Range.IsLong() && step%time.Hour == 0,
	}
}
