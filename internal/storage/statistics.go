package storage

import (
	"math"
	"time"
)

// StatisticsQuery asks for the totals of some requests.
type StatisticsQuery struct {
	// Selection is of a base table, and its conditions must be on dimensions.
	Selection
	// Measure is a column that is flagged as one, or nil for counts alone.
	Measure *Column
	// MaxSteps is about the most steps that a series may have. It must be positive.
	MaxSteps int

	// By is the dimension whose values make the groups, or nil for no groups.
	By    *Column
	Order GroupOrder
	// At most MaxGroups are returned, of which the first MaxSeries have a series.
	MaxGroups, MaxSeries int
}

// Statistics is the answer to a [StatisticsQuery].
type Statistics struct {
	// Counted is the query's range, widened to the periods that the backend counts in. The first
	// step of every series begins with it.
	Counted Range
	Step    time.Duration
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

// The orders. All but ByCount need a measure.
const (
	ByCount GroupOrder = "count"
	BySum   GroupOrder = "sum"
	ByMean  GroupOrder = "mean"
	ByMin   GroupOrder = "min"
	ByMax   GroupOrder = "max"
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
	default:
		return float64(t.Count)
	}
}

// Totals sum up some requests. To add totals up, start from [NoTotals] and not from the zero value.
type Totals struct {
	// Count is the stored requests, and Weighted the requests that those stand for under sampling.
	Count    int64
	Weighted float64
	// Measured is the requests that have a value of the measure, or all if the measure keeps no count.
	Measured int64
	// Sum, Min and Max are the measure's. Each is NaN if it is not kept, or no request has a value.
	Sum, Min, Max float64
}

// NoTotals returns the totals of no request.
func NoTotals() Totals { return Totals{Sum: math.NaN(), Min: math.NaN(), Max: math.NaN()} }

// Mean is the measure's, and NaN if there is none.
func (t Totals) Mean() float64 { return t.Sum / float64(t.Measured) }

// Add adds other requests.
func (t *Totals) Add(other Totals) {
	t.Count += other.Count
	t.Weighted += other.Weighted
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
