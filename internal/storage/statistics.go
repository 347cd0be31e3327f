package storage

import (
	"math"
	"time"

	"github.com/spanfold/spanfold/internal/storage/histogram"
)

// StatisticsQuery asks for the totals of some requests.
type StatisticsQuery struct {
	// Selection is of a base table. Requests whose rows retention has deleted count if the conditions and By
	// are on dimensions or service_version alone, and the measure is flagged as one.
	Selection
	// Measure is any column of numbers or durations, or nil for counts alone. The totals have its
	// distribution if it is duration_ms, is flagged for percentiles, or Distribution is set.
	Measure *Column
	// Distribution asks for one even where that means reading all rows.
	Distribution bool
	// MaxSteps is about the most steps that a series may have. It must be positive.
	MaxSteps int

	// By is the column whose values make the groups. ByAttribute may name an attribute in its place, whose value is
	// the text that the root span has, or else its resource, or else the earliest of the request's other spans.
	// Of a list, the first item counts. With neither there are no groups.
	By          *Column
	ByAttribute string
	Order       GroupOrder
	// At most MaxGroups are returned, of which the first MaxSeries have a series.
	MaxGroups, MaxSeries int
}

// Statistics is the answer to a [StatisticsQuery].
type Statistics struct {
	// The first step of every series begins with the range that was counted.
	Coverage
	Step time.Duration
	// Total and Series count all selected requests, also those of groups that were left out.
	Total  Totals
	Series Series
	// Groups are in the query's order, and Truncated tells that further ones were left out.
	Groups    []Group
	Truncated bool
	// Others counts the requests that are in no group with a series of its own.
	Others Series
}

// Group is the requests with one value of a column.
type Group struct {
	Value Value
	Totals
	// Series is nil for all but the first groups.
	Series Series
}

// GroupOrder says which groups come first: those with the greatest of a total. Groups that lack
// the total come last. Ties go by count and then by value, with NULL last.
type GroupOrder string

// The orders. ByFailed goes by weights. All but ByCount, ByWeighted and ByFailed need a measure.
const (
	ByCount    GroupOrder = "count"
	BySum      GroupOrder = "sum"
	ByMean     GroupOrder = "mean"
	ByMin      GroupOrder = "min"
	ByMax      GroupOrder = "max"
	ByWeighted GroupOrder = "weighted_count"
	ByP95      GroupOrder = "p95"
	ByFailed   GroupOrder = "failed"
)

// Of returns the total that the order goes by.
func (o GroupOrder) Of(t Totals) float64 {
	switch o {
	case BySum:
		return t.Sum
	case ByMean:
		return t.Mean()
	case ByMin:
		return t.Min
	case ByMax:
		return t.Max
	case ByP95:
		return t.Quantile(0.95)
	case ByFailed:
		return t.WeightedFailed
	case ByWeighted:
		return t.Weighted
	default:
		return float64(t.Count)
	}
}

// Totals sum up some requests. To add totals up, start from [NoTotals] and not from the zero value.
type Totals struct {
	// Count is the stored requests, and Weighted the requests that those stand for under sampling.
	Count    int64
	Weighted float64
	// Failed and WeightedFailed are the same of the requests that failed.
	Failed         int64
	WeightedFailed float64
	// Measured is the requests that have a value of the measure, or all if the measure keeps no count.
	Measured int64
	// Sum, Min and Max are the measure's. Each is NaN if it is not kept, or no request has a value.
	Sum, Min, Max float64
	// Distribution has the measure's values with their requests' weights, or is nil. Copies of Totals share it, so it must not be changed.
	// It lacks the requests that retention deleted before their database had distributions.
	Distribution *histogram.Histogram
}

// NoTotals returns the totals of no request.
func NoTotals() Totals { return Totals{Sum: math.NaN(), Min: math.NaN(), Max: math.NaN()} }

// Mean is the measure's, and NaN if there is none.
func (t Totals) Mean() float64 { return t.Sum / float64(t.Measured) }

// Quantile returns a percentile of the measure within 1%, such as 0.95 for the 95th. It is NaN if there is no distribution.
func (t Totals) Quantile(q float64) float64 {
	estimate := t.Distribution.Quantile(q)
	// A comparison with NaN is false.
	if estimate < t.Min {
		return t.Min
	}
	if estimate > t.Max {
		return t.Max
	}
	return estimate
}

// Add adds other requests.
func (t *Totals) Add(other Totals) {
	t.Count += other.Count
	t.Weighted += other.Weighted
	t.Failed += other.Failed
	t.WeightedFailed += other.WeightedFailed
	if other.Distribution != nil {
		merged := new(histogram.Histogram)
		merged.Merge(t.Distribution)
		merged.Merge(other.Distribution)
		t.Distribution = merged
	}
	t.Measured += other.Measured
	t.Sum = combined(t.Sum, other.Sum, t.Sum+other.Sum)
	t.Min = combined(t.Min, other.Min, min(t.Min, other.Min))
	t.Max = combined(t.Max, other.Max, max(t.Max, other.Max))
}

// combined returns both, unless a or b is missing, which is NaN: then it returns the other one.
func combined(a, b, both float64) float64 {
	switch {
	case math.IsNaN(a):
		return b
	case math.IsNaN(b):
		return a
	}
	return both
}

// Series has the totals of each step of a range, also of the steps without a request.
type Series []Totals

// NewSeries returns the totals of no request for each step that begins in the range.
func NewSeries(r Range, step time.Duration) Series {
	var series Series
	for at := r.From; at.Before(r.To); at = at.Add(step) {
		series = append(series, NoTotals())
	}
	return series
}

// Add adds a series with the same steps, or a nil one.
func (s Series) Add(other Series) {
	for i, totals := range other {
		s[i].Add(totals)
	}
}

// Total sums up all steps.
func (s Series) Total() Totals {
	total := NoTotals()
	for _, totals := range s {
		total.Add(totals)
	}
	return total
}
