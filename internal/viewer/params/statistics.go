package params

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

const (
	maxStatisticsValues = 200
	maxStatisticsSteps  = 96
	// chartedValues get a series each; the others share one.
	chartedValues = 6
)

// StatisticsQuestion asks for the statistics of a pool.
type StatisticsQuestion struct {
	storage.StatisticsQuery
	Pool *storage.Pool
	Time TimeRange
	// Dimensions and Measures are the columns that by and measure may name. A pool may have none.
	Dimensions, Measures []*storage.Column
}

// Statistics reads the range, the filters, and pool, by, measure and sort.
func Statistics(values url.Values, catalog storage.Catalog) (q StatisticsQuestion, err error) {
	q.StatisticsQuery = storage.StatisticsQuery{MaxSteps: maxStatisticsSteps, MaxGroups: maxStatisticsValues, MaxSeries: chartedValues}
	q.Time, err = Range(values)
	if err != nil {
		return q, err
	}
	q.Range = q.Time.Range
	q.Pool, err = Pool(values, catalog)
	if err != nil {
		return q, err
	}
	q.Table = q.Pool.Base
	for _, column := range q.Table.Columns {
		if column.Dimension {
			q.Dimensions = append(q.Dimensions, column)
		}
		if column.Measure.Sum {
			q.Measures = append(q.Measures, column)
		}
	}
	q.Conditions, err = Filters(values, q.Table)
	if err != nil {
		return q, err
	}
	for _, c := range q.Conditions {
		if !c.Column.Dimension {
			return q, q.notAmong("dimension", q.Dimensions, c.Column.Name)
		}
	}
	q.By, err = q.pick("dimension", q.Dimensions, values.Get("by"), q.NextDimension(nil))
	if err != nil {
		return q, err
	}
	q.Measure, err = q.pick("measure", q.Measures, values.Get("measure"), q.Table.Column(definition.ColumnDurationMs))
	if err != nil {
		return q, err
	}
	q.Order = cmp.Or(storage.GroupOrder(values.Get("sort")), storage.ByCount)
	if !slices.Contains(q.Orders(), q.Order) {
		return q, problem.BadRequest("These statistics cannot be sorted by %q. They have %v.", q.Order, q.Orders())
	}
	return q, nil
}

// pick returns the choice of that name. With no name it returns the usual column if that is a
// choice, or else the first choice, or nil if there is none.
func (q StatisticsQuestion) pick(role string, choices []*storage.Column, name string, usual *storage.Column) (picked *storage.Column, err error) {
	switch {
	case name != "":
		picked = q.Table.Column(name)
		if !slices.Contains(choices, picked) {
			return nil, q.notAmong(role, choices, name)
		}
	case slices.Contains(choices, usual):
		picked = usual
	case len(choices) > 0:
		picked = choices[0]
	}
	return picked, nil
}

func (q StatisticsQuestion) notAmong(role string, choices []*storage.Column, name string) error {
	var names []string
	for _, column := range choices {
		names = append(names, column.Name)
	}
	return problem.BadRequest("%q is no %s of the pool %s, which has %s.", name, role, q.Pool.Name, cmp.Or(strings.Join(names, ", "), "none"))
}

// NextDimension returns the dimension to split by after the given one, or the first for nil. It
// skips those that a filter fixes to one value, starts again after the last, and may return nil.
func (q StatisticsQuestion) NextDimension(after *storage.Column) *storage.Column {
	start := slices.Index(q.Dimensions, after) + 1
	for _, column := range slices.Concat(q.Dimensions[start:], q.Dimensions[:start]) {
		fixed := slices.ContainsFunc(q.Conditions, func(c storage.Condition) bool { return c.Column == column && c.Operator == storage.Equal })
		if !fixed {
			return column
		}
	}
	return nil
}

// Orders lists the totals that the statistics keep of the measure, with the count first.
func (q StatisticsQuestion) Orders() []storage.GroupOrder {
	orders := []storage.GroupOrder{storage.ByCount}
	if q.Measure == nil {
		return orders
	}
	orders = append(orders, storage.ByMean)
	if q.Measure.Measure.Min {
		orders = append(orders, storage.ByMin)
	}
	if q.Measure.Measure.Max {
		orders = append(orders, storage.ByMax)
	}
	return append(orders, storage.BySum)
}
