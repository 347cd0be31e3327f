package viewerextension

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/store"
	"github.com/spanfold/spanfold/internal/store/query"
)

const (
	maxStatisticsValues = 200
	maxStatisticsSteps  = 96
	// chartedValues get a series each; the others share one.
	chartedValues = 6
)

// statistics is a question to a pool's statistics, and its answer.
type statistics struct {
	query.Statistics
	catalog              query.Catalog
	pool                 *query.Pool
	within               timeRange
	chips                []conditionChip
	dimensions, measures []*query.Column
	// dimension is nil if the pool has none.
	dimension *query.Column
	order     query.GroupOrder
	step      time.Duration

	query.Breakdown
	// overall is the sum of the series.
	overall []query.Totals
	total   query.Totals
}

func (v *viewer) readStatistics(r *http.Request) (*statistics, error) {
	within, err := parseRange(r)
	if err != nil {
		return nil, err
	}
	s := &statistics{within: within}
	s.Range = within.WholeBuckets()
	s.step = max(query.Bucket, roundStep(s.Range.To.Sub(s.Range.From), maxStatisticsSteps))
	return s, v.reader.Read(r.Context(), func(tx *store.Tx) (err error) {
		if s.catalog, err = query.ReadCatalog(r.Context(), tx); err != nil {
			return err
		}
		if err := s.parse(r); err != nil {
			return err
		}
		return s.read(r.Context(), tx)
	})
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
	if s.dimension, err = s.pick("dimension", s.dimensions, values.Get("by"), s.nextDimension(nil)); err != nil {
		return err
	}
	usual := s.Table.Column(definition.ColumnDurationMs)
	if !slices.Contains(s.measures, usual) {
		usual = nil
	}
	if s.Measure, err = s.pick("measure", s.measures, values.Get("measure"), usual); err != nil {
		return err
	}
	s.order = cmp.Or(query.GroupOrder(values.Get("sort")), query.ByCount)
	if orders := s.orders(); !slices.Contains(orders, s.order) {
		return badRequest("These statistics cannot be sorted by %q. They have %v.", s.order, orders)
	}
	return nil
}

// pick returns the named column. With no name it is the usual one, or else the first, if there is any.
func (s *statistics) pick(role string, columns []*query.Column, name string, usual *query.Column) (*query.Column, error) {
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
func (s *statistics) nextDimension(after *query.Column) *query.Column {
	start := slices.Index(s.dimensions, after) + 1
	for _, column := range slices.Concat(s.dimensions[start:], s.dimensions[:start]) {
		if !slices.ContainsFunc(s.Conditions, func(c query.Condition) bool { return c.Column == column && c.Operator == query.Equal }) {
			return column
		}
	}
	return nil
}

// orders lists the totals that are kept.
func (s *statistics) orders() []query.GroupOrder {
	orders := []query.GroupOrder{query.ByCount}
	if s.Measure == nil {
		return orders
	}
	orders = append(orders, query.ByMean)
	if s.Measure.Measure.Min {
		orders = append(orders, query.ByMin)
	}
	if s.Measure.Measure.Max {
		orders = append(orders, query.ByMax)
	}
	return append(orders, query.BySum)
}

func (s *statistics) read(ctx context.Context, tx *store.Tx) (err error) {
	s.Breakdown, err = s.Read(ctx, tx, query.Split{
		Step: s.step, Dimension: s.dimension, Order: s.order, MaxGroups: maxStatisticsValues, MaxSeries: chartedValues,
	})
	if err != nil {
		return err
	}
	s.overall = slices.Clone(s.Series[0])
	for _, series := range s.Series[1:] {
		addSeries(s.overall, series)
	}
	s.total = sumOfTotals(s.overall)
	return nil
}

// valueLabel words a dimension's value, also one that has no text.
func valueLabel(dimension *query.Column, value any) string {
	if value == nil {
		return "(none)"
	}
	return cmp.Or(formatCell(dimension, value).Text, "(empty)")
}
