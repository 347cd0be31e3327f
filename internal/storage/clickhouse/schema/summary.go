package schema

import (
	"math"
	"slices"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
)

// FieldKind says what a [Field] holds. summaries.sql has the type and the formula of each.
type FieldKind string

// The kinds that are of a column.
const (
	Dimension FieldKind = "dimension"
	Sum       FieldKind = "sum"
	Count     FieldKind = "count"
	Min       FieldKind = "min"
	Max       FieldKind = "max"
	Histogram FieldKind = "histogram"
)

var (
	requestTotals = fieldsOf("stored", "weighted", "failed", "weighted_failed")
	callKey       = fieldsOf("type", "callee", "to_service", "statement")
	callTotals    = fieldsOf("calls", "failed_calls", "call_ms", "weighted_calls", "weighted_failed_calls", "weighted_call_ms",
		"callee_requests", "statement_requests", "call_histogram", "slowest", "slowest_failed")
)

func fieldsOf(kinds ...FieldKind) []Field {
	fields := make([]Field, len(kinds))
	for i, kind := range kinds {
		fields[i].Kind = kind
	}
	return fields
}

// Field is one value of a group.
type Field struct {
	Kind FieldKind
	// Column is nil for a kind that is not of a column.
	Column *storage.Column
}

// Name is the field's column. A dimension has the name that it has in the rows, so that conditions suit both.
func (f Field) Name() string {
	switch {
	case f.Column == nil:
		return string(f.Kind)
	case f.Kind == Dimension:
		return chsql.Column(f.Column)
	}
	return string(f.Kind) + "_of_" + chsql.Slug(f.Column.Name)
}

// PublicName is that of a measure's total in the view of statistics.
func (f Field) PublicName() string { return f.Column.Name + "_" + string(f.Kind) }

// Merge names the aggregate that makes one total of several.
func (f Field) Merge() string {
	switch f.Kind {
	case Min:
		return "min"
	case Max, "slowest", "slowest_failed":
		return "max"
	case Histogram, "call_histogram":
		return "sumMap"
	}
	return "sum"
}

// Overflows reports whether the field becomes [storage.Other] in a group that a summary has no room for.
func (f Field) Overflows() bool {
	if f.Column == nil {
		return f.Kind == "callee" || f.Kind == "statement"
	}
	name := f.Column.Name
	return f.Column.Storage == definition.Text && name != definition.ColumnServiceName && name != definition.ColumnEnvironment
}

// Summary is the groups that are kept of a base table's requests, or of their calls, for each bucket.
type Summary struct {
	Table              *storage.Table
	OfCalls            bool
	Dimensions, Totals []Field
}

// IsDimension reports whether summaries are split by the column.
func IsDimension(column *storage.Column) bool {
	always := column.Name == definition.ColumnServiceVersion || column.Name == definition.ColumnFailed
	return !chsql.IsKey(column) && (column.Dimension || always)
}

// IsMeasure reports whether summaries have the column's totals.
func IsMeasure(column *storage.Column) bool {
	return column.Measure != definition.Measure{} || column.Name == definition.ColumnDurationMs
}

// HasHistogram reports whether summaries have the column's distribution.
func HasHistogram(column *storage.Column) bool {
	return column.Measure.Percentiles || column.Name == definition.ColumnDurationMs
}

// MeasureFields returns the totals of a column.
func MeasureFields(column *storage.Column, histogram bool) []Field {
	fields := []Field{{Kind: Count, Column: column}, {Kind: Sum, Column: column}, {Kind: Min, Column: column}, {Kind: Max, Column: column}}
	if histogram {
		fields = append(fields, Field{Kind: Histogram, Column: column})
	}
	return fields
}

// Requests returns a summary of a table's requests with only those dimensions and totals of measures.
func Requests(table *storage.Table, dimensions []*storage.Column, measured []Field) Summary {
	return Summary{Table: table, Dimensions: dimensionFields(dimensions), Totals: slices.Concat(requestTotals, measured)}
}

// Calls returns a summary of the built-in table's calls with only those dimensions of their requests.
func Calls(table *storage.Table, dimensions []*storage.Column) Summary {
	return Summary{Table: table, OfCalls: true, Dimensions: append(dimensionFields(dimensions), callKey...), Totals: callTotals}
}

func dimensionFields(columns []*storage.Column) []Field {
	var fields []Field
	for _, column := range columns {
		if !slices.ContainsFunc(fields, func(f Field) bool { return f.Column.Name == column.Name }) {
			fields = append(fields, Field{Kind: Dimension, Column: column})
		}
	}
	return fields
}

// Summaries returns those that are stored of a base table.
func Summaries(table *storage.Table) []Summary {
	var dimensions []*storage.Column
	var measured []Field
	for _, column := range table.Columns {
		if IsDimension(column) {
			dimensions = append(dimensions, column)
		}
		if IsMeasure(column) {
			measured = append(measured, MeasureFields(column, HasHistogram(column))...)
		}
	}
	summaries := []Summary{Requests(table, dimensions, measured)}
	if table.Name == definition.BuiltIn {
		summaries = append(summaries, Calls(table, dimensions))
	}
	return summaries
}

// SummaryPrefix starts the names of the summaries that outlive their rows.
const SummaryPrefix = "spanfold_summary_"

// Name is the summary's table.
func (s Summary) Name() string {
	if s.OfCalls {
		return "spanfold_calls"
	}
	return SummaryPrefix + chsql.Slug(s.Table.Name)
}

// Fields returns the dimensions and then the totals.
func (s Summary) Fields() []Field { return slices.Concat(s.Dimensions, s.Totals) }

// HasCalls reports whether the table's own rows list their calls. Those of other tables are joined with them.
func (s Summary) HasCalls() bool { return s.Table.Name == definition.BuiltIn }

// Size names the total that every group has, and that tells how large it is.
func (s Summary) Size() string { return s.Totals[0].Name() }

// Groups are those of a summary in the buckets from From up to, but without, To.
type Groups struct {
	Summary
	From, To uint32
	// StoredOnly leaves out the requests whose rows are gone. Their calls are always left out.
	StoredOnly bool
}

func (s Summary) allGroups() Groups { return Groups{Summary: s, To: math.MaxUint32} }
