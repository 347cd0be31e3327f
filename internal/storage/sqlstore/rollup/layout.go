package rollup

import (
	"fmt"
	"slices"

	"github.com/spanfold/spanfold/internal/definition"
)

// Layout says how the statistics of a base table are stored. It is kept in the database and read
// for each step, so that a collector with older definitions, or without the pool, still keeps them right.
type Layout struct {
	Table int64
	// View is empty once the pool has another base table.
	View               string
	Dimensions, Totals []Field
	// Archived names every field of the archive, those of earlier flags too.
	Archived []string
	// Percentiles names the measures whose summaries have a distribution.
	Percentiles []string
	Version     int
	// EarlyUntil is the last second in which groups were archived before there were summaries, or 0.
	EarlyUntil int64
}

// ArchivedAt returns the time to give a group that is archived now. It is after EarlyUntil even if the clock was set back.
func (l *Layout) ArchivedAt(now int64) int64 { return max(now, l.EarlyUntil+1) }

// Field is one stored value of a group.
type Field struct {
	Kind fieldKind
	// ID and Column are the source column's, in the catalog.
	ID      int64
	Column  string
	Storage definition.Storage
	// Name is a total's column in the view. It is empty for the high half of a sum, which the view adds to the low half.
	Name string
}

type fieldKind string

const (
	fieldDimension fieldKind = "dimension"
	fieldRows      fieldKind = "rows"
	fieldWeight    fieldKind = "weight"
	fieldSum       fieldKind = "sum"
	fieldHigh      fieldKind = "high"
	fieldLow       fieldKind = "low"
	fieldCount     fieldKind = "count"
	fieldMin       fieldKind = "min"
	fieldMax       fieldKind = "max"
)

// Field is the field's column in the tables of statistics.
func (p Field) Field() string { return fmt.Sprintf("%s%d", p.Kind, p.ID) }

// IsSum reports whether the field adds up a column's values.
func (p Field) IsSum() bool {
	return p.Kind == fieldWeight || p.Kind == fieldSum || p.Kind == fieldHigh || p.Kind == fieldLow
}

// Merge names the SQL aggregate that makes one total of several.
func (p Field) Merge() string {
	if p.Kind == fieldMin || p.Kind == fieldMax {
		return string(p.Kind)
	}
	return "sum"
}

// Fields returns the dimensions and then the totals.
func (l *Layout) Fields() []Field { return slices.Concat(l.Dimensions, l.Totals) }

// Sources names the columns that the fields read.
func (l *Layout) Sources() []string {
	var names []string
	for _, p := range l.Fields() {
		if p.Kind != fieldRows && !slices.Contains(names, p.Column) {
			names = append(names, p.Column)
		}
	}
	return names
}

// addMeasure adds the totals of a column. With inHalves, an integer's upper and lower 32 bits are summed apart.
func (l *Layout) addMeasure(column Field, measure definition.Measure, inHalves bool) {
	add := func(flagged bool, kind fieldKind, storage definition.Storage, name string) {
		if flagged {
			l.Totals = append(l.Totals, Field{Kind: kind, ID: column.ID, Column: column.Column, Storage: storage, Name: name})
		}
	}
	inHalves = inHalves && column.Storage == definition.Integer
	add(measure.Sum && inHalves, fieldHigh, column.Storage, "")
	add(measure.Sum && inHalves, fieldLow, column.Storage, column.Column+"_sum")
	add(measure.Sum && !inHalves, fieldSum, column.Storage, column.Column+"_sum")
	add(measure.Count, fieldCount, definition.Integer, column.Column+"_count")
	add(measure.Min, fieldMin, column.Storage, column.Column+"_min")
	add(measure.Max, fieldMax, column.Storage, column.Column+"_max")
}
