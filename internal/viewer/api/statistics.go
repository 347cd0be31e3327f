package api

import (
	"context"
	"math"
	"net/url"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/histogram"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

// Totals sum up some requests. A figure is null if it is not kept, has no value, or is infinite.
type Totals struct {
	Count    int64    `json:"count"`
	Weighted *float64 `json:"weighted_count"`
	Sum      *float64 `json:"sum"`
	Mean     *float64 `json:"mean"`
	Min      *float64 `json:"min"`
	Max      *float64 `json:"max"`

	Failed         int64    `json:"failed"`
	WeightedFailed *float64 `json:"weighted_failed"`
	P50            *float64 `json:"p50"`
	P75            *float64 `json:"p75"`
	P90            *float64 `json:"p90"`
	P95            *float64 `json:"p95"`
	P99            *float64 `json:"p99"`
}

// Total is the totals of the whole range. Histogram is null if the measure has no distribution.
type Total struct {
	Totals
	Histogram []Bin `json:"histogram"`
}

// Bin is the weighted number of requests whose measure is above Low, and at most High.
type Bin struct {
	Low      float64 `json:"low"`
	High     float64 `json:"high"`
	Weighted float64 `json:"weighted_count"`
}

// binsMerged makes each bin of the API about a tenth wider than the one before.
const binsMerged = 10

// Step is the totals of the step that starts at Time.
type Step struct {
	Time time.Time `json:"time"`
	Totals
}

// Group is the requests with one value of a dimension. Only the first groups have a series.
type Group struct {
	Value storage.Value `json:"value"`
	Label string        `json:"label"`
	Totals
	Series []Step `json:"series,omitempty"`
}

// Breakdown is the statistics of a pool, over time and by the values of a dimension.
type Breakdown struct {
	Pool string `json:"pool"`
	// From and To are the range that was counted, which may be wider than was asked for.
	From        time.Time `json:"from"`
	To          time.Time `json:"to"`
	StepSeconds int64     `json:"step_seconds"`
	By          string    `json:"by,omitempty"`
	Measure     string    `json:"measure,omitempty"`
	Total       Total     `json:"total"`
	Series      []Step    `json:"series"`
	Values      []Group   `json:"values"`
	Truncated   bool      `json:"truncated"`
	Coverage
}

// Statistics sums up the requests of a pool; see [params.Statistics].
func Statistics(ctx context.Context, reader storage.Reader, values url.Values) (Breakdown, error) {
	catalog, err := reader.Catalog(ctx)
	if err != nil {
		return Breakdown{}, err
	}
	question, err := params.Statistics(values, catalog)
	if err != nil {
		return Breakdown{}, err
	}
	found, err := reader.Statistics(ctx, question.StatisticsQuery)
	if err != nil {
		return Breakdown{}, err
	}
	answer := Breakdown{
		Pool: question.Pool.Name, From: found.Counted.From, To: found.Counted.To, StepSeconds: int64(found.Step.Seconds()),
		By: question.ByName(), Coverage: CoverageOf(found.Coverage),
		Total:  Total{Totals: totalsOf(found.Total), Histogram: binsOf(found.Total.Distribution)},
		Series: stepsOf(found, found.Series), Values: []Group{}, Truncated: found.Truncated,
	}
	if question.Measure != nil {
		answer.Measure = question.Measure.Name
	}
	for _, group := range found.Groups {
		answer.Values = append(answer.Values, Group{
			Value: group.Value, Label: question.GroupLabel(group.Value), Totals: totalsOf(group.Totals), Series: stepsOf(found, group.Series),
		})
	}
	return answer, nil
}

func stepsOf(found storage.Statistics, series storage.Series) []Step {
	var steps []Step
	for i, totals := range series {
		steps = append(steps, Step{Time: found.Counted.From.Add(time.Duration(i) * found.Step), Totals: totalsOf(totals)})
	}
	return steps
}

func totalsOf(t storage.Totals) Totals {
	return Totals{
		Count: t.Count, Weighted: finite(t.Weighted), Failed: t.Failed, WeightedFailed: finite(t.WeightedFailed),
		Sum: finite(t.Sum), Mean: finite(t.Mean()), Min: finite(t.Min), Max: finite(t.Max),
		P50: finite(t.Quantile(0.5)), P75: finite(t.Quantile(0.75)), P90: finite(t.Quantile(0.9)),
		P95: finite(t.Quantile(0.95)), P99: finite(t.Quantile(0.99)),
	}
}

// binsOf leaves out the bins that are empty.
func binsOf(distribution *histogram.Histogram) (bins []Bin) {
	for index, weight := range distribution.Bins() {
		// Indexes count outward from zero in both directions.
		outer := (max(index, -index) + binsMerged - 1) / binsMerged * binsMerged
		var bin Bin
		if index != 0 {
			bin.Low, _ = histogram.Bounds(outer - binsMerged + 1)
			_, bin.High = histogram.Bounds(outer)
		}
		if index < 0 {
			bin.Low, bin.High = -bin.High, -bin.Low
		}
		if len(bins) == 0 || bins[len(bins)-1].High != bin.High {
			bins = append(bins, bin)
		}
		bins[len(bins)-1].Weighted += weight
	}
	return bins
}

// finite returns nil for the numbers that JSON lacks.
func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}
