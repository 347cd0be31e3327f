package pages

import (
	"math"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/link"
)

const requestChartSteps = 90

// requestTrend is the volume and latency of a search over time.
type requestTrend struct {
	*storage.Trend
	// Part is set if only that part of the view's range was counted, and Rounded if a little more was.
	Part    *storage.Range
	Rounded bool
}

// newRequestTrend returns nil for a table that has no trend.
func newRequestTrend(trend *storage.Trend, asked storage.Range) *requestTrend {
	switch {
	case trend == nil:
		return nil
	case !trend.Counted.Covers(asked):
		return &requestTrend{Trend: trend, Part: &trend.Counted}
	}
	return &requestTrend{Trend: trend, Rounded: !trend.Counted.Equal(asked)}
}

// Count is the number of requests.
func (t *requestTrend) Count() int64 { return t.All().Total().Count }

// Failed is the number of those known to have failed.
func (t *requestTrend) Failed() int64 { return t.Trend.Failed.Total().Count }

// Charts draws the volume, and the latency if it is known. A click narrows the view to a step.
func (t *requestTrend) Charts(view link.URL) []chart.Chart {
	series := func(name, color string, line bool, totals storage.Series, value func(storage.Totals) float64) chart.Series {
		s := chart.Series{Name: name, Color: color, Line: line, Values: make([]float64, len(totals))}
		for i := range totals {
			s.Values[i] = value(totals[i])
		}
		return s
	}
	count := func(t storage.Totals) float64 { return float64(t.Count) }
	volume := chart.Chart{From: t.From, Step: t.Step, Link: func(r storage.Range) string { return view.WithRange(r).String() }}
	latency := volume
	volume.Title = "Requests per " + format.Step(t.Step)
	if t.Trend.Failed == nil {
		volume.Series = []chart.Series{series("all", "c1", false, t.Others, count)}
	} else {
		volume.Series = []chart.Series{series("failed", "c-bad", false, t.Trend.Failed, count), series("succeeded", "c1", false, t.Others, count)}
	}
	if t.Measure == nil {
		return []chart.Chart{volume}
	}
	all, toMillis := t.All(), float64(t.Measure.Unit)/float64(time.Millisecond)
	latency.Title, latency.Format = "Duration", format.Millis
	latency.Series = []chart.Series{series("mean", "c1", true, all, func(t storage.Totals) float64 { return t.Mean() * toMillis })}
	if !math.IsNaN(all.Total().Max) {
		latency.Series = append(latency.Series, series("longest", "c2", true, all, func(t storage.Totals) float64 { return t.Max * toMillis }))
	}
	return []chart.Chart{volume, latency}
}
