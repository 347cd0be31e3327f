package viewerextension

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/store"
	"github.com/spanfold/spanfold/internal/store/query"
)

const requestChartSteps = 90

// requestTrend is the volume and latency of a search over time.
type requestTrend struct {
	from time.Time
	step time.Duration
	// failed is nil where the statistics do not tell failures apart; others then has all requests.
	failed, others []query.Totals
	// measure is the duration that the totals have, if any.
	measure *query.Column
	// Part is set if only that part of the view's range was counted, and Rounded if a little more was.
	Part    *timeRange
	Rounded bool
}

// inStatistics reports whether the statistics can count what the search finds.
func (s requestSearch) inStatistics() bool { return !s.Table.Detail && s.Conditions.OnDimensions() }

func (s requestSearch) trendOfRows(ctx context.Context, tx *store.Tx, window query.Range) (*requestTrend, error) {
	t := &requestTrend{step: roundStep(window.To.Sub(window.From), requestChartSteps), measure: s.Table.Column(definition.ColumnDurationMs)}
	t.from = window.From.Truncate(t.step)
	if window != s.Range {
		t.Part = &timeRange{Range: window}
	}
	s.Range = window
	series, err := s.Series(ctx, tx, t.from, t.step)
	t.failed, t.others = series[0], series[1]
	return t, err
}

func (s requestSearch) trendOfStatistics(ctx context.Context, tx *store.Tx) (*requestTrend, error) {
	whole := s.Range.WholeBuckets()
	t := &requestTrend{from: whole.From, step: max(query.Bucket, roundStep(whole.To.Sub(whole.From), requestChartSteps))}
	t.Rounded = !whole.From.Equal(s.Range.From) || !whole.To.Equal(s.Range.To)
	for _, name := range []string{definition.ColumnDuration, definition.ColumnDurationMs} {
		if column := s.Table.Column(name); column.Measure.Sum {
			t.measure = column
		}
	}
	statistics := query.Statistics{Table: s.Table, Range: whole, Measure: t.measure, Conditions: s.Conditions}
	split := query.Split{Step: t.step, MaxGroups: 3, MaxSeries: 3} // true, false and NULL
	if failed := s.Table.Column(definition.ColumnFailed); failed.Dimension {
		split.Dimension = failed
	}
	found, err := statistics.Read(ctx, tx, split)
	t.others = found.Series[len(found.Groups)]
	if split.Dimension != nil {
		t.failed = slices.Clone(t.others) // which is empty, as each value has a series
	}
	for i, group := range found.Groups {
		if group.Value == any(true) {
			addSeries(t.failed, found.Series[i])
		} else {
			addSeries(t.others, found.Series[i])
		}
	}
	return t, err
}

func addSeries(to, series []query.Totals) {
	for i, totals := range series {
		to[i].Add(totals)
	}
}

// steps returns the totals of all requests in each step.
func (t *requestTrend) steps() []query.Totals {
	all := slices.Clone(t.others)
	addSeries(all, t.failed)
	return all
}

// trim takes the steps with no request off both ends of a range.
func (t *requestTrend) trim(r query.Range) query.Range {
	var counted query.Range
	for i, totals := range t.steps() {
		if at := t.from.Add(time.Duration(i) * t.step); totals.Count > 0 {
			if counted.To = at.Add(t.step); counted.From.IsZero() {
				counted.From = at
			}
		}
	}
	if counted.From.IsZero() {
		return query.Range{From: r.From, To: r.From}
	}
	if counted.From.After(r.From) {
		r.From = counted.From
	}
	if counted.To.Before(r.To) {
		r.To = counted.To
	}
	return r
}

func sumOfTotals(series []query.Totals) query.Totals {
	sum := query.NoTotals()
	for _, totals := range series {
		sum.Add(totals)
	}
	return sum
}

// Count is the number of requests.
func (t *requestTrend) Count() int64 { return sumOfTotals(t.steps()).Count }

// Failed is the number of those known to have failed.
func (t *requestTrend) Failed() int64 { return sumOfTotals(t.failed).Count }

// Charts draws the volume, and the latency if it is known. A click narrows the view to a step.
func (t *requestTrend) Charts(view pageURL) []timeChart {
	series := func(name, color string, line bool, totals []query.Totals, value func(query.Totals) float64) chartSeries {
		s := chartSeries{Name: name, Color: color, Line: line, Values: make([]float64, len(totals))}
		for i := range totals {
			s.Values[i] = value(totals[i])
		}
		return s
	}
	count := func(t query.Totals) float64 { return float64(t.Count) }
	volume := timeChart{From: t.from, Step: t.step, Link: func(r query.Range) string { return view.withRange(r).String() }}
	latency := volume
	volume.Title = "Requests per " + stepWords(t.step)
	if t.failed == nil {
		volume.Series = []chartSeries{series("all", "c1", false, t.others, count)}
	} else {
		volume.Series = []chartSeries{series("failed", "c-bad", false, t.failed, count), series("succeeded", "c1", false, t.others, count)}
	}
	if t.measure == nil {
		return []timeChart{volume}
	}
	all, toMillis := t.steps(), float64(t.measure.Unit)/float64(time.Millisecond)
	latency.Title, latency.Format = "Duration", formatMillis
	latency.Series = []chartSeries{series("mean", "c1", true, all, func(t query.Totals) float64 { return t.Mean() * toMillis })}
	if !math.IsNaN(sumOfTotals(all).Max) {
		latency.Series = append(latency.Series, series("longest", "c2", true, all, func(t query.Totals) float64 { return t.Max * toMillis }))
	}
	return []timeChart{volume, latency}
}

func stepWords(step time.Duration) string {
	unit, word := time.Second, "second"
	switch {
	case step >= day:
		unit, word = day, "day"
	case step >= time.Hour:
		unit, word = time.Hour, "hour"
	case step >= time.Minute:
		unit, word = time.Minute, "minute"
	}
	if step == unit {
		return word
	}
	return formatCount(int64(step/unit)) + " " + word + "s"
}
