package read

import (
	"cmp"
	"context"
	"database/sql"
	"slices"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/aggregate"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// pointBudget is the points that one call of MetricLines reads, shared evenly among its series.
const pointBudget = 15_000

// Metrics implements [storage.Reader].
func (c *Client) Metrics(ctx context.Context, query storage.ServiceQuery) (storage.MetricList, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.MetricList, error) {
		metrics := []storage.Metric{}
		args := sqldb.Args{"Service": query.Service, "UsedSince": usedSince(query.Range), "Limit": storage.MaxMetrics}
		err := tx.Query(ctx, "select_metrics", args, func(rows *sql.Rows) error {
			var m storage.Metric
			err := rows.Scan(&m.Name, &m.Unit, &m.Type, &m.Temporality, &m.Monotonic, &m.Description, &m.SeriesCount)
			m.Shows = aggregate.Shows(m)
			metrics = append(metrics, m)
			return err
		})
		return storage.MetricList{Metrics: metrics, Truncated: len(metrics) == storage.MaxMetrics}, err
	})
}

// MetricLines implements [storage.Reader].
func (c *Client) MetricLines(ctx context.Context, query storage.ServiceQuery, metrics []storage.Metric) ([]storage.Metric, error) {
	lines := 0
	for _, metric := range metrics {
		lines += min(metric.SeriesCount, storage.MaxMetricLines)
	}
	pointsPerLine := pointBudget / max(lines, 1)
	return ask(ctx, c, func(tx *snapshot) ([]storage.Metric, error) {
		withLines := make([]storage.Metric, len(metrics))
		for i, metric := range metrics {
			series, err := readSeries(ctx, tx, query, metric, pointsPerLine)
			if err != nil {
				return nil, err
			}
			withLines[i] = aggregate.WithLines(metric, query.Range, series)
		}
		return withLines, nil
	})
}

// readSeries returns the most recently used series of a metric, each with its newest points up to the limit.
func readSeries(ctx context.Context, tx *snapshot, query storage.ServiceQuery, metric storage.Metric, limit int) ([]aggregate.MetricSeries, error) {
	var ids []int64
	var all []aggregate.MetricSeries
	args := sqldb.Args{"Service": query.Service, "UsedSince": usedSince(query.Range), "Metric": metric, "Limit": storage.MaxMetricLines}
	err := tx.Query(ctx, "select_series", args, func(rows *sql.Rows) error {
		var id int64
		var attributesDocument, resourceDocument sql.RawBytes
		if err := rows.Scan(&id, &attributesDocument, &resourceDocument); err != nil {
			return err
		}
		attributes, err := tx.Attributes(attributesDocument)
		if err != nil {
			return err
		}
		resource, err := tx.Attributes(resourceDocument)
		ids = append(ids, id)
		all = append(all, aggregate.MetricSeries{Resource: resource, Attributes: attributes})
		return err
	})
	if err != nil {
		return nil, err
	}
	for i, id := range ids {
		all[i].Points, err = readPoints(ctx, tx, query.Range, id, limit)
		if err != nil {
			return nil, err
		}
		all[i].Truncated = len(all[i].Points) == limit
	}
	return all, nil
}

// readPoints returns the newest points of a series in the range, in the order of time.
func readPoints(ctx context.Context, tx *snapshot, within storage.Range, series int64, limit int) ([]aggregate.Point, error) {
	var points []aggregate.Point
	from, to := within.Nanoseconds()
	args := sqldb.Args{"Series": series, "From": from, "To": to, "UsedSince": usedSince(within), "Limit": limit}
	err := tx.Query(ctx, "select_points", args, func(rows *sql.Rows) error {
		var p aggregate.Point
		var count int64
		err := rows.Scan(&p.Time, &p.Start, &p.Value, &count)
		p.Count = float64(count)
		points = append(points, p)
		return err
	})
	// The database gives the newest first, by their time or by their arrival.
	slices.Reverse(points)
	slices.SortStableFunc(points, func(a, b aggregate.Point) int { return cmp.Compare(a.Time, b.Time) })
	return points, err
}
