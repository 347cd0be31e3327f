package aggregate

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
)

const deltaTemporality = "delta"

// MetricSeries is the points of one series that lie in a range.
type MetricSeries struct {
	Resource, Attributes pcommon.Map
	// Points are in the order of their times.
	Points []Point
	// Truncated tells that earlier points may have been left out.
	Truncated bool
}

// Point is a data point.
type Point struct {
	// Time and Start are nanoseconds since 1970. Start is 0 if the sender gave none.
	Time, Start int64
	// Of a histogram or a summary, Value is the sum of the observations, and Count their number.
	Value, Count float64
}

// Shows returns what a metric's values mean, by its type, temporality and monotonicity.
func Shows(m storage.Metric) storage.MetricShows {
	switch {
	case m.Type == "gauge", m.Type == "sum" && !m.Monotonic && m.Temporality != deltaTemporality:
		return storage.ShowsMean
	case m.Type == "sum":
		return storage.ShowsIncrease
	}
	return storage.ShowsObservation
}

// WithLines returns the metric with a line for each of its series that has a value in the range.
func WithLines(m storage.Metric, within storage.Range, all []MetricSeries) storage.Metric {
	m.Lines = nil
	m.Since = time.Time{}
	for _, series := range all {
		values := stepValues(m, series.Points, storage.MetricStep(within))
		if len(values) == 0 {
			continue
		}
		first := time.Unix(0, series.Points[0].Time).UTC()
		if series.Truncated && first.After(m.Since) {
			m.Since = first
		}
		m.Lines = append(m.Lines, storage.MetricLine{
			Instance: instanceOf(series.Resource).Label(), Attributes: attributePairs(series.Attributes), Values: values,
		})
	}
	slices.SortFunc(m.Lines, func(a, b storage.MetricLine) int {
		return cmp.Or(cmp.Compare(a.Attributes, b.Attributes), cmp.Compare(a.Instance, b.Instance))
	})
	return m
}

// attributePairs writes attributes as "key=value, key=value", by key.
func attributePairs(attributes pcommon.Map) string {
	var pairs []string
	for key := range attributes.All() {
		pairs = append(pairs, key)
	}
	slices.Sort(pairs)
	for i, key := range pairs {
		pairs[i] = key + "=" + model.Text(attributes, key)
	}
	return strings.Join(pairs, ", ")
}

// stepValues sums the points up by step. Steps without a finite value are left out.
func stepValues(m storage.Metric, points []Point, step time.Duration) []storage.MetricValue {
	if m.Shows != storage.ShowsMean && m.Temporality != deltaTemporality {
		points = increases(points, step, m.Shows == storage.ShowsObservation)
	}
	var values []storage.MetricValue
	for len(points) > 0 {
		start := time.Unix(0, points[0].Time).UTC().Truncate(step)
		var value, readings, observations float64
		for len(points) > 0 && time.Unix(0, points[0].Time).Sub(start) < step {
			value += points[0].Value
			observations += points[0].Count
			readings++
			points = points[1:]
		}
		switch m.Shows {
		case storage.ShowsMean:
			value /= readings
		case storage.ShowsObservation:
			value /= observations
		case storage.ShowsIncrease:
		}
		if !math.IsNaN(value) && !math.IsInf(value, 0) {
			values = append(values, storage.MetricValue{Time: start, Value: value})
		}
	}
	return values
}

// increases turns running totals into what each point added to the one before. The first point
// has none before it, so it counts only if its total began less than a step earlier.
func increases(totals []Point, step time.Duration, distribution bool) []Point {
	added := make([]Point, 0, len(totals))
	for i, p := range totals {
		switch {
		case i == 0:
			if p.Start != 0 && p.Start < p.Time && p.Time-p.Start <= int64(step) {
				added = append(added, p)
			}
		case restarted(totals[i-1], p, distribution):
			added = append(added, p)
		default:
			p.Value -= totals[i-1].Value
			p.Count -= totals[i-1].Count
			added = append(added, p)
		}
	}
	return added
}

// restarted reports whether a total began again at zero between two points: it has a new start,
// or it fell. The sum of a distribution may fall without a restart, as observations can be negative.
func restarted(before, after Point, distribution bool) bool {
	newStart := after.Start >= before.Time && after.Start != before.Start
	return newStart || after.Count < before.Count || (!distribution && after.Value < before.Value)
}
