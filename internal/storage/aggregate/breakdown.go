// Package aggregate makes the results of [storage.Reader] from what a backend has read. It holds
// the part of an answer that is the same for every database, so that all backends answer alike.
package aggregate

import (
	"cmp"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
)

// Breakdown makes [storage.Statistics] from the totals of each value in each step. However many
// values there are, it holds at most twice the query's MaxGroups at a time.
type Breakdown struct {
	query  storage.StatisticsQuery
	result storage.Statistics
	groups []sparseGroup
}

// sparseGroup keeps only the steps that have requests, since most groups never get a series.
type sparseGroup struct {
	storage.Group
	steps []stepTotals
}

type stepTotals struct {
	step   int
	totals storage.Totals
}

// NewBreakdown begins the answer to a query, over the range and with the step that the backend chose.
func NewBreakdown(query storage.StatisticsQuery, counted storage.Range, step time.Duration) *Breakdown {
	return &Breakdown{query: query, result: storage.Statistics{Coverage: storage.Coverage{Counted: counted}, Step: step, Others: storage.NewSeries(counted, step)}}
}

// Add takes the totals of one value in one step, which counts from 0. Calls must come in the
// order of the values. If the query asks for no groups, the value is ignored.
func (b *Breakdown) Add(value storage.Value, step int, totals storage.Totals) {
	if b.query.By == nil {
		b.result.Others[step].Add(totals)
		return
	}
	if len(b.groups) == 0 || b.groups[len(b.groups)-1].Value != value {
		if len(b.groups) >= 2*b.query.MaxGroups {
			b.keepFirstGroups()
		}
		b.groups = append(b.groups, sparseGroup{Group: storage.Group{Value: value, Totals: storage.NoTotals()}})
	}
	group := &b.groups[len(b.groups)-1]
	group.Add(totals)
	group.steps = append(group.steps, stepTotals{step: step, totals: totals})
}

// Result ends the breakdown.
func (b *Breakdown) Result() storage.Statistics {
	b.keepFirstGroups()
	result := b.result
	result.Series = storage.NewSeries(result.Counted, result.Step)
	for i, group := range b.groups {
		if i < b.query.MaxSeries {
			group.Series = storage.NewSeries(result.Counted, result.Step)
			group.addTo(group.Series)
			result.Series.Add(group.Series)
		} else {
			group.addTo(result.Others)
		}
		result.Groups = append(result.Groups, group.Group)
	}
	result.Series.Add(result.Others)
	result.Total = result.Series.Total()
	return result
}

// keepFirstGroups sorts the groups, and counts those past MaxGroups among the others.
func (b *Breakdown) keepFirstGroups() {
	slices.SortStableFunc(b.groups, b.compare)
	if len(b.groups) <= b.query.MaxGroups {
		return
	}
	for _, group := range b.groups[b.query.MaxGroups:] {
		group.addTo(b.result.Others)
	}
	b.groups = b.groups[:b.query.MaxGroups]
	b.result.Truncated = true
}

// compare follows [storage.GroupOrder]. A missing total is NaN, which cmp.Compare takes for the least.
func (b *Breakdown) compare(x, y sparseGroup) int {
	by := b.query.Order
	order := cmp.Or(cmp.Compare(by.Of(y.Totals), by.Of(x.Totals)), cmp.Compare(y.Count, x.Count))
	switch {
	case order == 0 && x.Value.IsNull():
		return 1
	case order == 0 && y.Value.IsNull():
		return -1
	}
	return order
}

func (g sparseGroup) addTo(series storage.Series) {
	for _, part := range g.steps {
		series[part.step].Add(part.totals)
	}
}
