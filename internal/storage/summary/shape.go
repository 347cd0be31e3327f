// Package summary sums requests up so that statistics and calls over a long range need not read their rows.
//
// A [Part] has the groups of some requests of one bucket, and is stored as two blobs: one of the
// requests' totals, and one of their calls. [Statistics] and [Calls] answer a question from any mix
// of such blobs and of single requests. The package knows no database.
package summary

import (
	"errors"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
)

// ErrNeedsRows means that a blob lacks what a question needs: a column, or values that overflowed.
var ErrNeedsRows = errors.New("the summary cannot answer this question")

// Shape says which columns of a base table its summaries keep.
type Shape struct {
	// Dimensions starts with fixedDimensions.
	Dimensions, Measures []*storage.Column
}

// fixedDimensions are kept whatever a definition flags. The first few stay exact where a service has too many groups.
var fixedDimensions = []string{
	definition.ColumnFailed, definition.ColumnServiceName, definition.ColumnEnvironment, definition.ColumnServiceVersion,
	definition.ColumnRequestName,
}

// Places in fixedDimensions.
const (
	atFailed = iota
	atService
	atEnvironment
	atVersion
	atName
)

// ShapeOf returns the shape of a base table's summaries.
func ShapeOf(table *storage.Table) Shape {
	var shape Shape
	for _, name := range fixedDimensions {
		shape.Dimensions = append(shape.Dimensions, table.Column(name))
	}
	for _, column := range table.Columns {
		if column.Dimension && !slices.Contains(fixedDimensions, column.Name) {
			shape.Dimensions = append(shape.Dimensions, column)
		}
		if column.Measure.Sum || column.Name == definition.ColumnDurationMs {
			shape.Measures = append(shape.Measures, column)
		}
	}
	return shape
}

// Columns returns the dimensions and then the measures: the order of a [Request]'s values.
func (s Shape) Columns() []*storage.Column { return slices.Concat(s.Dimensions, s.Measures) }

// Covers reports whether summaries know all that a selection tests.
func (s Shape) Covers(selection storage.Selection) bool {
	return len(selection.Attributes) == 0 &&
		!slices.ContainsFunc(selection.Conditions, func(c storage.Condition) bool { return !has(s.Dimensions, c.Column) })
}

// Answers reports whether summaries know all that a question asks.
func (s Shape) Answers(query storage.StatisticsQuery) bool {
	return s.Covers(query.Selection) && query.ByAttribute == "" && (query.By == nil || has(s.Dimensions, query.By)) &&
		(query.Measure == nil || has(s.Measures, query.Measure) && (keepsDistribution(query.Measure) || !query.Distribution))
}

func has(columns []*storage.Column, wanted *storage.Column) bool {
	return slices.ContainsFunc(columns, func(c *storage.Column) bool { return c.Name == wanted.Name })
}

func keepsDistribution(measure *storage.Column) bool {
	return measure.Measure.Percentiles || measure.Name == definition.ColumnDurationMs
}

// Request is one row of a base table.
type Request struct {
	Start  time.Time
	Weight float64
	// Values are those of [Shape.Columns].
	Values []storage.Value
	// Calls is nil if they are not known yet. Trace is what examples of them are to carry.
	Calls *model.RequestCalls
	Trace [16]byte
}
