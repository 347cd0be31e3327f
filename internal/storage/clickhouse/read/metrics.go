package read

import (
	"context"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/aggregate"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// pointBudget is the points that one call of MetricLines reads, shared evenly among its series.
const pointBudget = 100_000

// metricIdentity is what the series of one metric have in common.
type metricIdentity struct {
	Name        string `ch:"name"`
	Unit        string `ch:"unit"`
	Type        string `ch:"type"`
	Temporality string `ch:"temporality"`
	Monotonic   bool   `ch:"is_monotonic"`
}

func identityOf(m storage.Metric) metricIdentity {
	return metricIdentity{Name: m.Name, Unit: m.Unit, Type: m.Type, Temporality: m.Temporality, Monotonic: m.Monotonic}
}

func pointsArgs(query storage.ServiceQuery, limit int) chsql.Args {
	since := arrivedSince(query.Range)
	return chsql.Args{"Service": query.Service, "Second": since.Unix(), "Precedence": chsql.Precedence(since.UnixMicro()), "Limit": limit}
}

// Metrics implements [storage.Reader].
func (c *Client) Metrics(ctx context.Context, query storage.ServiceQuery) (storage.MetricList, error) {
	return ask(ctx, c, func() (storage.MetricList, error) {
		metrics := []storage.Metric{}
		err := c.server.Query(ctx, "select_metrics", pointsArgs(query, storage.MaxMetrics), func(row cluster.Row) error {
			var m storage.Metric
			var series int64
			err := row.Scan(&m.Name, &m.Unit, &m.Type, &m.Temporality, &m.Monotonic, &m.Description, &series)
			m.Shows, m.SeriesCount = aggregate.Shows(m), int(series)
			metrics = append(metrics, m)
			return err
		})
		return storage.MetricList{Metrics: metrics, Truncated: len(metrics) == storage.MaxMetrics}, err
	})
}

type series struct {
	metricIdentity
	ID         int64  `ch:"series"`
	Attributes string `ch:"attributes"`
	Resource   string `ch:"resource"`
}

// MetricLines implements [storage.Reader].
func (c *Client) MetricLines(ctx context.Context, query storage.ServiceQuery, metrics []storage.Metric) ([]storage.Metric, error) {
	return ask(ctx, c, func() ([]storage.Metric, error) {
		withLines := make([]storage.Metric, len(metrics))
		if len(metrics) == 0 {
			return withLines, nil
		}
		args := pointsArgs(query, storage.MaxMetricLines)
		args["Metrics"] = metrics
		all, err := cluster.Select[series](ctx, c.server, "select_series", args)
		if err != nil {
			return nil, err
		}
		byMetric, err := c.readSeries(ctx, query, all)
		for i, metric := range metrics {
			withLines[i] = aggregate.WithLines(metric, query.Range, byMetric[identityOf(metric)])
		}
		return withLines, err
	})
}

func (c *Client) readSeries(ctx context.Context, query storage.ServiceQuery, all []series) (map[metricIdentity][]aggregate.MetricSeries, error) {
	if len(all) == 0 {
		return nil, nil
	}
	limit := pointBudget / len(all)
	points, err := c.readPoints(ctx, query, all, limit)
	if err != nil {
		return nil, err
	}
	decoder := stored.NewDecoder()
	byMetric := map[metricIdentity][]aggregate.MetricSeries{}
	for _, s := range all {
		found := aggregate.MetricSeries{Points: points[s.ID], Truncated: len(points[s.ID]) == limit}
		slices.Reverse(found.Points)
		found.Attributes, err = decoder.Map(stored.Attributes{Own: s.Attributes})
		if err == nil {
			found.Resource, err = decoder.Map(stored.Attributes{Own: s.Resource})
		}
		if err != nil {
			return nil, err
		}
		byMetric[s.metricIdentity] = append(byMetric[s.metricIdentity], found)
	}
	return byMetric, nil
}

// readPoints returns the newest points of each series, the newest first.
func (c *Client) readPoints(ctx context.Context, query storage.ServiceQuery, all []series, limit int) (map[int64][]aggregate.Point, error) {
	ids := make([]int64, len(all))
	for i, s := range all {
		ids[i] = s.ID
	}
	points := map[int64][]aggregate.Point{}
	args := chsql.Args{"Service": query.Service, "Series": ids, "Range": query.Range, "Limit": limit}
	return points, c.server.Query(ctx, "select_points", args, func(row cluster.Row) error {
		var id, count int64
		var at time.Time
		var p aggregate.Point
		err := row.Scan(&id, &at, &p.Start, &p.Value, &count)
		p.Time, p.Count = at.UnixNano(), float64(count)
		points[id] = append(points[id], p)
		return err
	})
}
