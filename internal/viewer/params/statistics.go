package params

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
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
	Scope
	// Dimensions and Measures are the columns that stored statistics keep, and so the quickest for by and measure. A pool may have none.
	Dimensions, Measures []*storage.Column
}

// Statistics reads the range, the filters, and pool, by, measure, percentiles and sort.
func Statistics(values url.Values, catalog storage.Catalog) (q StatisticsQuestion, err error) {
	q.StatisticsQuery = storage.StatisticsQuery{MaxSteps: maxStatisticsSteps, MaxGroups: maxStatisticsValues, MaxSeries: chartedValues}
	q.Scope, q.Selection, err = readScope(values, catalog)
	if err != nil {
		return q, err
	}
	for _, column := range q.Table.Columns {
		if column.Dimension {
			q.Dimensions = append(q.Dimensions, column)
		}
		if column.Measure.Sum {
			q.Measures = append(q.Measures, column)
		}
	}
	err = q.readBy(values.Get("by"))
	if err != nil {
		return q, err
	}
	err = q.readMeasure(values.Get("measure"))
	if err != nil {
		return q, err
	}
	q.Order = cmp.Or(storage.GroupOrder(values.Get("sort")), storage.ByCount)
	orders := append(q.Orders(), storage.ByWeighted, storage.ByFailed)
	if q.Measure != nil {
		orders = append(orders, storage.ByP95)
	}
	if !slices.Contains(orders, q.Order) {
		return q, problem.BadRequest("These statistics cannot be sorted by %q. They have %v.", q.Order, orders)
	}
	percentiles := values.Get("percentiles")
	if percentiles != "" && percentiles != "true" {
		return q, problem.BadRequest("percentiles must be true or be left out, not %q.", percentiles)
	}
	// A column that is no measure is read from the rows, which gives its percentiles at no further cost.
	q.Distribution = q.Measure != nil && (percentiles != "" || q.Order == storage.ByP95 || !q.Measure.Measure.Sum)
	return q, nil
}

func (q *StatisticsQuestion) readBy(name string) error {
	key, isAttribute := strings.CutPrefix(name, AttributePrefix)
	q.By = q.Table.Column(name)
	switch {
	case name == "":
		q.By = q.NextDimension(nil)
	case q.By != nil:
	case isAttribute:
		q.ByAttribute = key
		return checkKey(key)
	default:
		return problem.BadRequest("The pool %s has no column %q to split by. Write an attribute as a.<key>.", q.Pool.Name, name)
	}
	return nil
}

// readMeasure takes duration_ms for no name if that is a measure, or else the first measure, or none.
func (q *StatisticsQuestion) readMeasure(name string) error {
	usual := q.Table.Column(definition.ColumnDurationMs)
	switch {
	case name != "":
		q.Measure = q.Table.Column(name)
		if q.Measure == nil || q.Measure.Storage != definition.Integer && q.Measure.Storage != definition.Real {
			return problem.BadRequest("%q is no measure: the pool %s has no column of numbers or durations with that name.", name, q.Pool.Name)
		}
	case slices.Contains(q.Measures, usual):
		q.Measure = usual
	case len(q.Measures) > 0:
		q.Measure = q.Measures[0]
	}
	return nil
}

// ByName returns the value of the parameter by that gives these groups, or "" if there are none.
func (q StatisticsQuestion) ByName() string {
	switch {
	case q.By != nil:
		return q.By.Name
	case q.ByAttribute != "":
		return AttributePrefix + q.ByAttribute
	}
	return ""
}

// GroupLabel words the value of a group.
func (q StatisticsQuestion) GroupLabel(value storage.Value) string {
	return format.ValueLabel(cmp.Or(q.By, &storage.Column{Type: definition.TypeString, Storage: definition.Text}), value)
}

// GroupFilter returns the filter that finds the requests of a group.
func (q StatisticsQuestion) GroupFilter(value storage.Value) (parameter, text string) {
	if q.By != nil {
		return FilterPrefix + q.By.Name, EqualTo(value)
	}
	return q.ByName(), EqualTo(value)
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
	if q.Measure.Measure.Min || !q.Measure.Measure.Sum {
		orders = append(orders, storage.ByMin)
	}
	if q.Measure.Measure.Max || !q.Measure.Measure.Sum {
		orders = append(orders, storage.ByMax)
	}
	return append(orders, storage.BySum)
}
