package format

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model/eventformat"
	"github.com/spanfold/spanfold/internal/storage"
)

// Cell is a stored value as it is shown.
type Cell struct {
	Text string
	// Link is set only to an http or https URL.
	Link          string
	Null, Numeric bool
	// time is set if the value is a time. Text then has it in UTC.
	time time.Time
}

// In returns the text for a reader in that time zone.
func (c Cell) In(zone *time.Location) string {
	if c.time.IsZero() {
		return c.Text
	}
	return Time(c.time.In(zone))
}

func timeCell(t time.Time) Cell { return Cell{Text: Time(t.UTC()), time: t} }

// Value shows a value by its column's type and format.
func Value(column *storage.Column, value storage.Value) Cell {
	shown := Cell{Numeric: IsNumeric(column)}
	raw := pcommon.NewValueEmpty()
	switch v := value.Any().(type) {
	case time.Time:
		return timeCell(v)
	case bool:
		return Cell{Text: yesOrNo(v)}
	case int64:
		switch {
		case len(column.Categories) > 0 && column.Format == "":
			return Cell{Text: categoryLabel(column.Categories, v)}
		case column.Type == definition.TypeTimestamp && column.Format == "" && v >= 1e15 && v < 1e16:
			// Other magnitudes are a parameter in a unit that only its sender knows.
			return timeCell(time.UnixMicro(v))
		case column.Type == definition.TypeDuration:
			return Value(column, storage.FloatValue(float64(v)))
		}
		raw.SetInt(v)
	case float64:
		if column.Type == definition.TypeDuration {
			shown.Text = Millis(v * float64(column.Unit) / float64(time.Millisecond))
			return shown
		}
		raw.SetDouble(v)
	case string:
		raw.SetStr(v)
	default:
		shown.Null = true
		return shown
	}
	shown.Text = eventformat.Show(OfColumn(column), raw)
	if column.ShownAs == definition.ShownAsURL || strings.EqualFold(column.Format, "url") {
		shown.Link = WebLink(shown.Text)
	}
	return shown
}

// OfColumn returns the name of the format that a column is shown in, or "" for none.
func OfColumn(column *storage.Column) string {
	if column.ShownAs == definition.ShownAsIP {
		return cmp.Or(column.Format, eventformat.IP)
	}
	return column.Format
}

// IsNumeric tells the columns that are shown as numbers, and so aligned right.
func IsNumeric(column *storage.Column) bool {
	return column.Type == definition.TypeDuration ||
		(column.Type == definition.TypeInteger || column.Type == definition.TypeDouble) && OfColumn(column) == "" && len(column.Categories) == 0
}

func yesOrNo(yes bool) string {
	if yes {
		return "yes"
	}
	return "no"
}

// categoryLabel gives a class with its bounds, which are in the unit of the parent column.
func categoryLabel(splits []float64, class int64) string {
	label := strconv.FormatInt(class, 10)
	switch last := int64(len(splits)); {
	case class < 1 || class > last+1:
		return label
	case class > last:
		return label + " (> " + Number(splits[last-1]) + ")"
	}
	return label + " (≤ " + Number(splits[class-1]) + ")"
}

// ValueLabel words a dimension's value, also one that has no text.
func ValueLabel(dimension *storage.Column, value storage.Value) string {
	if value.IsNull() {
		return "(none)"
	}
	return cmp.Or(Value(dimension, value).Text, "(empty)")
}

// leadingColumns come first in a table, then a definition's own, and the other standard ones last.
var leadingColumns = []string{
	definition.ColumnStartTime, definition.ColumnRequestName, definition.ColumnDurationMs, definition.ColumnFailed, definition.ColumnServiceName,
}

// ColumnOrder returns the columns in the order in which a table shows them.
func ColumnOrder(columns []*storage.Column) []*storage.Column {
	return slices.SortedStableFunc(slices.Values(columns), func(a, b *storage.Column) int { return columnRank(a) - columnRank(b) })
}

func columnRank(column *storage.Column) int {
	switch i := slices.Index(leadingColumns, column.Name); {
	case !column.Standard:
		return len(leadingColumns)
	case i >= 0:
		return i
	case column.Name == definition.ColumnTraceID || column.Name == definition.ColumnRequestID:
		return len(leadingColumns) + 2
	}
	return len(leadingColumns) + 1
}
