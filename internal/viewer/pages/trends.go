package pages

import (
	"math"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/health"
	"github.com/spanfold/spanfold/internal/viewer/link"
)

// trendRow is a row of the table "trends": a service or a route, with its rate, failures and 95th percentile.
type trendRow struct {
	figures
	Label string
	// URL is where the label leads. It has no path for a row that has no page.
	URL    link.URL
	Status health.Status
	// WhySlower compares the time before the rise with the time after, if the Status is slower.
	WhySlower                        link.URL
	RateTrend, FailedTrend, P95Trend chart.Spark
}

// newTrendRow takes a group of found, and the address that lists its requests.
func newTrendRow(found storage.Statistics, group storage.Group, list link.URL) trendRow {
	row := trendRow{
		figures:     figures{Totals: group.Totals, List: list, Over: found.Counted.Length()},
		RateTrend:   chart.NewSpark("c1", requestsPerMinute(found, group.Series)),
		FailedTrend: chart.NewSpark("c-bad", valuesOf(group.Series, health.FailedShare)),
		P95Trend:    chart.NewSpark("c2", percentiles(group.Series, 0.95)),
	}
	if group.Series != nil {
		row.Status = health.StatusOf(group.Series)
	}
	if row.Status.Slower {
		rise := found.Counted.From.Add(time.Duration(row.Status.RiseStep(group.Series)) * found.Step)
		row.WhySlower = list.At("/compare").WithRange(found.Counted).With("at", rise.Format(time.RFC3339))
	}
	return row
}

// FailsNote words the failures of a row whose Status fails.
func (r trendRow) FailsNote() string {
	if r.Status.FailsLately() {
		return format.Share(health.FailedShare(r.Status.Lately)) + " fail lately"
	}
	return r.FailedShare() + " failed"
}

// SlowerNote words the slowdown of a row whose Status is slower.
func (r trendRow) SlowerNote() string {
	return "p95 rose from " + format.Latency(r.Status.Earlier.Quantile(0.95)) + " to " + format.Latency(r.Status.Lately.Quantile(0.95))
}

// perMinute divides each step's sum by the time that the step has had, so that an unfinished last one shows
// no drop. One that has only just begun has no value.
func perMinute(counted storage.Range, step time.Duration, sums []float64) []float64 {
	end := counted.To
	if now := time.Now(); now.Before(end) {
		end = now
	}
	rates := make([]float64, len(sums))
	for i, sum := range sums {
		length := min(end.Sub(counted.From.Add(time.Duration(i)*step)), step)
		switch {
		case length >= step/2, length > 0 && i == 0:
			rates[i] = sum / length.Minutes()
		case length <= 0 && sum > 0: // from a clock that is ahead
			rates[i] = sum / step.Minutes()
		default:
			rates[i] = math.NaN()
		}
	}
	return rates
}

func requestsPerMinute(found storage.Statistics, series storage.Series) []float64 {
	return perMinute(found.Counted, found.Step, valuesOf(series, func(t storage.Totals) float64 { return t.Weighted }))
}

func percentiles(series storage.Series, q float64) []float64 {
	return valuesOf(series, func(t storage.Totals) float64 { return t.Quantile(q) })
}

// trendCharts draws the rate, the failures and the percentiles of durations. A click or a drag narrows the view's range.
func trendCharts(found storage.Statistics, view link.URL, marks []chart.Mark) []chart.Chart {
	blank := chart.Chart{From: found.Counted.From, Step: found.Step, Marks: marks}
	if view.Path != "" {
		blank.Link = func(r storage.Range) string { return view.WithRange(r).String() }
	}
	rate, failed, duration := blank, blank, blank
	rate.Title = "Requests per minute"
	rate.Series = []chart.Series{{Name: "requests", Color: "c1", Values: requestsPerMinute(found, found.Series)}}
	failed.Title = "Failures"
	failed.Format = func(percent float64) string { return format.Share(percent / 100) }
	failed.Series = []chart.Series{
		{Name: "failed", Color: "c-bad", Values: valuesOf(found.Series, func(t storage.Totals) float64 { return 100 * health.FailedShare(t) })},
	}
	duration.Title, duration.Format = "Duration", format.Latency
	duration.Series = []chart.Series{
		{Name: "p99", Color: "c4", Line: true, Values: percentiles(found.Series, 0.99)},
		{Name: "p95", Color: "c2", Line: true, Values: percentiles(found.Series, 0.95)},
		{Name: "p50", Color: "c3", Line: true, Values: percentiles(found.Series, 0.5)},
	}
	return []chart.Chart{rate, failed, duration}
}
