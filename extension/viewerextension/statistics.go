package viewerextension

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

const (
	maxStatisticsValues = 200
	maxStatisticsSteps  = 96
	// chartedValues get a series each; the others share one.
	chartedValues = 6
)

// statistics is a question to a pool's statistics, and its answer.
type statistics struct {
	storage.StatisticsQuery
	catalog              storage.Catalog
	pool                 *storage.Pool
	within               timeRange
	chips                []conditionChip
	dimensions, measures []*storage.Column

	found storage.Statistics
}

func (v *viewer) readStatistics(r *http.Request) (*statistics, error) {
	within, err := parseRange(r)
	if err != nil {
		return nil, err
	}
	s := &statistics{within: within}
	s.StatisticsQuery = storage.StatisticsQuery{MaxSteps: maxStatisticsSteps, MaxGroups: maxStatisticsValues, MaxSeries: chartedValues}
	s.Range = within.Range
	s.catalog, err = v.reader.Catalog(r.Context())
	if err != nil {
		return nil, err
	}
	if err := s.parse(r); err != nil {
		return nil, err
	}
	s.found, err = v.reader.Statistics(r.Context(), s.StatisticsQuery)
	return s, err
}

func (s *statistics) parse(r *http.Request) (err error) {
	values := r.URL.Query()
	if s.pool, err = poolOf(r, s.catalog); err != nil {
		return err
	}
	s.Table = s.pool.Base
	for _, column := range s.Table.Columns {
		if column.Dimension {
			s.dimensions = append(s.dimensions, column)
		}
		if column.Measure.Sum {
			s.measures = append(s.measures, column)
		}
	}
	if s.Conditions, s.chips, err = parseConditions(urlOf(r), s.Table); err != nil {
		return err
	}
	for _, c := range s.Conditions {
		if _, err := s.pick("dimension", s.dimensions, c.Column.Name, nil); err != nil {
			return err
		}
	}
	if s.By, err = s.pick("dimension", s.dimensions, values.Get("by"), s.nextDimension(nil)); err != nil {
		return err
	}
	usual := s.Table.Column(definition.ColumnDurationMs)
	if !slices.Contains(s.measures, usual) {
		usual = nil
	}
	if s.Measure, err = s.pick("measure", s.measures, values.Get("measure"), usual); err != nil {
		return err
	}
	s.Order = cmp.Or(storage.GroupOrder(values.Get("sort")), storage.ByCount)
	if orders := s.orders(); !slices.Contains(orders, s.Order) {
		return badRequest("These statistics cannot be sorted by %q. They have %v.", s.Order, orders)
	}
	return nil
}

// pick returns the named column. With no name it is the usual one, or else the first, if there is any.
func (s *statistics) pick(role string, columns []*storage.Column, name string, usual *storage.Column) (*storage.Column, error) {
	var names []string
	for _, column := range columns {
		if column.Name == name || name == "" && (usual == nil || column == usual) {
			return column, nil
		}
		names = append(names, column.Name)
	}
	if name == "" {
		return nil, nil //nolint:nilnil // a pool need not have dimensions or measures
	}
	return nil, badRequest("%q is no %s of the pool %s, which has %s.", name, role, s.pool.Name, cmp.Or(strings.Join(names, ", "), "none"))
}

// nextDimension returns the first dimension not fixed by a filter that follows the given one, going round. It may be nil.
func (s *statistics) nextDimension(after *storage.Column) *storage.Column {
	start := slices.Index(s.dimensions, after) + 1
	for _, column := range slices.Concat(s.dimensions[start:], s.dimensions[:start]) {
		if !slices.ContainsFunc(s.Conditions, func(c storage.Condition) bool { return c.Column == column && c.Operator == storage.Equal }) {
			return column
		}
	}
	return nil
}

// orders lists the totals that are kept.
func (s *statistics) orders() []storage.GroupOrder {
	orders := []storage.GroupOrder{storage.ByCount}
	if s.Measure == nil {
		return orders
	}
	orders = append(orders, storage.ByMean)
	if s.Measure.Measure.Min {
		orders = append(orders, storage.ByMin)
	}
	if s.Measure.Measure.Max {
		orders = append(orders, storage.ByMax)
	}
	return append(orders, storage.BySum)
}

// valueLabel words a dimension's value, also one that has no text.
func valueLabel(dimension *storage.Column, value storage.Value) string {
	if value.IsNull() {
		return "(none)"
	}
	return cmp.Or(formatCell(dimension, value).Text, "(empty)")
}
