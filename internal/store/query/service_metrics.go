package query

import (
	"cmp"
	"context"
	"database/sql"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/store"
)

const (
	// MaxMetrics bounds a service's list of metrics.
	MaxMetrics = 500
	// MaxLines bounds the series of one chart.
	MaxLines = 6
	// pointBudget is the points that one call reads, shared evenly among its series.
	pointBudget = 15_000
	// metricSteps is the most values that a line has.
	metricSteps = 120
)

// Metric is the series of a service that have one name and mean the same.
type Metric struct {
	Name        string `json:"name"`
	Description string `json:"description,omitempty"`
	Unit        string `json:"unit,omitempty"`
	Type        string `json:"type"`
	Temporality string `json:"temporality,omitempty"`
	// Shows says what a value is: the "mean" of a step's readings, the "increase" in a step, or the
	// "mean_observation" of a distribution.
	Shows       string `json:"shows"`
	SeriesCount int    `json:"series_count"`
	// Lines are filled by ReadMetrics. Since is set if the limit on points left out those before it.
	Lines []MetricLine `json:"lines,omitempty"`
	Since time.Time    `json:"since,omitzero"`

	monotonic bool
}

// MetricLine is one series, with a value for each step that has points.
type MetricLine struct {
	Instance   string        `json:"instance,omitempty"`
	Attributes string        `json:"attributes,omitempty"`
	Values     []MetricValue `json:"values"`
}

// MetricValue is the value of the step that starts at Time.
type MetricValue struct {
	Time  time.Time `json:"time"`
	Value float64   `json:"value"`
}

// What a metric's values are.
const (
	ShowsMean        = "mean"
	ShowsIncrease    = "increase"
	ShowsObservation = "mean_observation"
)

const (
	// seriesOfService selects the series of service $1 that were in use since $2.
	seriesOfService = `FROM spanfold_resources r CROSS JOIN spanfold_series m
		WHERE r.service_name = $1 AND r.used_at >= $2 AND m.resource_id = r.id AND m.used_at >= $2`
	metricIdentity = `m.name, coalesce(m.unit, ''), m.type, coalesce(m.temporality, ''), coalesce(m.monotonic, FALSE)`
)

// Metrics lists by name the metrics that a service has sent since the range began.
func Metrics(ctx context.Context, tx *store.Tx, r Range, service string) ([]Metric, error) {
	metrics := []Metric{}
	err := tx.Query(ctx, `SELECT `+metricIdentity+`, coalesce(max(m.description), ''), count(*) `+seriesOfService+`
		GROUP BY 1, 2, 3, 4, 5 ORDER BY 1, 2, 3, 4, 5 LIMIT $3`, []any{service, r.usedSince(), MaxMetrics}, func(rows *sql.Rows) error {
		var m Metric
		err := rows.Scan(&m.Name, &m.Unit, &m.Type, &m.Temporality, &m.monotonic, &m.Description, &m.SeriesCount)
		switch {
		case m.Type == "gauge", m.Type == "sum" && !m.monotonic && m.Temporality != "delta":
			m.Shows = ShowsMean
		case m.Type == "sum":
			m.Shows = ShowsIncrease
		default:
			m.Shows = ShowsObservation
		}
		metrics = append(metrics, m)
		return err
	})
	return metrics, err
}

// MetricStep is the time that a value of a line stands for. It is at least a minute, the longest
// common interval of agents, so that steps have equally many reports.
func MetricStep(r Range) time.Duration {
	return (r.To.Sub(r.From)/metricSteps - 1).Truncate(time.Minute) + time.Minute
}

// ReadMetrics fills in the lines of the metrics' most recently used series.
func ReadMetrics(ctx context.Context, tx *store.Tx, r Range, service string, metrics []Metric) error {
	lines := 0
	for i := range metrics {
		lines += min(metrics[i].SeriesCount, MaxLines)
	}
	for i := range metrics {
		if err := metrics[i].read(ctx, tx, r, service, pointBudget/lines); err != nil {
			return err
		}
	}
	return nil
}

func (m *Metric) read(ctx context.Context, tx *store.Tx, r Range, service string, limit int) error {
	var ids []int64
	var lines []MetricLine
	err := tx.Query(ctx, `SELECT m.id, m.attributes, r.attributes `+seriesOfService+` AND (`+metricIdentity+`) = ($3, $4, $5, $6, $7)
		ORDER BY m.used_at DESC, m.id LIMIT $8`,
		[]any{service, r.usedSince(), m.Name, m.Unit, m.Type, m.Temporality, m.monotonic, MaxLines}, func(rows *sql.Rows) error {
			var id int64
			var attributes map[string]looseText
			var resource resourceFacts
			err := rows.Scan(&id, fromJSON{&attributes}, fromJSON{&resource})
			pairs := slices.Sorted(maps.Keys(attributes))
			for i, key := range pairs {
				pairs[i] = key + "=" + string(attributes[key])
			}
			ids, lines = append(ids, id), append(lines, MetricLine{Instance: resource.instance().Label(), Attributes: strings.Join(pairs, ", ")})
			return err
		})
	if err != nil {
		return err
	}
	for i, id := range ids {
		points, err := readPoints(ctx, tx, r, id, limit)
		if err != nil {
			return err
		}
		if lines[i].Values = m.values(r, points); len(lines[i].Values) == 0 {
			continue
		}
		if first := time.Unix(0, points[0].time).UTC(); len(points) == limit && first.After(m.Since) {
			m.Since = first
		}
		m.Lines = append(m.Lines, lines[i])
	}
	slices.SortFunc(m.Lines, func(a, b MetricLine) int {
		return cmp.Or(cmp.Compare(a.Attributes, b.Attributes), cmp.Compare(a.Instance, b.Instance))
	})
	return nil
}

type metricPoint struct {
	time, start  int64
	value, count float64
}

// readPoints returns the newest points of a series in the range, in the order of time.
func readPoints(ctx context.Context, tx *store.Tx, r Range, series int64, limit int) (points []metricPoint, err error) {
	from, to := r.nanos()
	order, args := `ORDER BY time_ns DESC`, []any{series, from, to, limit}
	if !tx.Postgres() {
		// SQLite's index has a series in order of arrival, and what arrived long before the range is not in it.
		order = `AND id >= (SELECT id FROM spanfold_points WHERE arrived_at >= $5 ORDER BY arrived_at LIMIT 1) ORDER BY id DESC`
		args = append(args, r.usedSince())
	}
	err = tx.Query(ctx, `SELECT time_ns, coalesce(start_ns, 0), coalesce(double_value, int_value), coalesce(count, 0) FROM spanfold_points
		WHERE series_id = $1 AND time_ns >= $2 AND time_ns < $3 AND coalesce(double_value, int_value) IS NOT NULL `+order+` LIMIT $4`,
		args, func(rows *sql.Rows) error {
			var p metricPoint
			var count int64
			err := rows.Scan(&p.time, &p.start, &p.value, &count)
			p.count = float64(count)
			points = append(points, p)
			return err
		})
	slices.Reverse(points)
	slices.SortStableFunc(points, func(a, b metricPoint) int { return cmp.Compare(a.time, b.time) })
	return points, err
}

// values sums the points up by step. Steps without a finite value are left out.
func (m *Metric) values(r Range, points []metricPoint) (values []MetricValue) {
	if m.Shows != ShowsMean && m.Temporality != "delta" {
		points = increases(r, points, m.Shows == ShowsObservation)
	}
	step := MetricStep(r)
	for len(points) > 0 {
		start := time.Unix(0, points[0].time).UTC().Truncate(step)
		var sum, readings, observations float64
		for ; len(points) > 0 && time.Unix(0, points[0].time).Sub(start) < step; points = points[1:] {
			sum, readings, observations = sum+points[0].value, readings+1, observations+points[0].count
		}
		switch m.Shows {
		case ShowsMean:
			sum /= readings
		case ShowsObservation:
			sum /= observations
		}
		if !math.IsNaN(sum) && !math.IsInf(sum, 0) {
			values = append(values, MetricValue{start, sum})
		}
	}
	return values
}

// increases turns running totals into what each point added. A total that falls, or has a later
// start than the point before, began again at zero. The first counts only if it began in its own step.
func increases(r Range, totals []metricPoint, distribution bool) []metricPoint {
	added := make([]metricPoint, 0, len(totals))
	for i, p := range totals {
		if i == 0 {
			if p.start != 0 && p.start < p.time && p.time-p.start <= int64(MetricStep(r)) {
				added = append(added, p)
			}
			continue
		}
		last := totals[i-1]
		if restarted := p.start >= last.time && p.start != last.start || p.count < last.count || !distribution && p.value < last.value; !restarted {
			p.value, p.count = p.value-last.value, p.count-last.count
		}
		added = append(added, p)
	}
	return added
}
