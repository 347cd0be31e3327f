package fold

import (
	"cmp"
	"slices"

	"github.com/spanfold/spanfold/internal/definition"
)

// A column says where a row finds one of its values. It repeats what a row needs
// of the definition, so that making a wide row reads little memory.
type column struct {
	*definition.Column
	source source
	// ofHash says that a derived column stems from an anonymized one.
	ofHash bool
	// slot has the column's hits, and cell gathers them.
	slot, cell int
	// inputs has the indexes of the columns that this one is computed from, in the order in which it names them.
	inputs []int
	// unit is the nanoseconds in what a duration column counts, and 0 in any other.
	unit int64
}

type source uint8

const (
	fromChosenHit source = iota // the first, last, least, greatest or longest
	fromAny
	fromDistinct
	fromList
	fromElapsed
	fromCount
	fromSum
	fromSumOfDoubles
	fromSumOfOutermost
	fromBlocks
	fromOwnHit // of a detail row's occurrence
	fromOthers
	fromTraceID
	fromRequestID
	fromStartTime
	fromSpanID
	fromOccurrence
)

var standardSources = map[string]source{
	definition.ColumnTraceID:    fromTraceID,
	definition.ColumnRequestID:  fromRequestID,
	definition.ColumnStartTime:  fromStartTime,
	definition.ColumnSpanID:     fromSpanID,
	definition.ColumnOccurrence: fromOccurrence,
}

var takeSources = map[definition.Take]source{
	definition.TakeCount: fromCount, definition.TakeAny: fromAny, definition.TakeDistinct: fromDistinct,
	definition.TakeList: fromList, definition.TakeElapsed: fromElapsed,
}

// choices say which hit a take keeps. Of booleans, the greatest is whether any is true, and the least whether all are.
var choices = map[definition.Take]gathering{
	definition.TakeFirst: gatherFirst, definition.TakeLast: gatherLast, definition.TakeLongest: gatherLongest,
	definition.TakeMin: gatherLeast, definition.TakeAll: gatherLeast, definition.TakeMax: gatherGreatest, definition.TakeAny: gatherGreatest,
}

func newColumn(of *definition.Table, col *definition.Column) column {
	c := column{Column: col, source: sourceOf(of, col)}
	if col.Type == definition.TypeDuration {
		c.unit = int64(cmp.Or(col.Unit, definition.Tick))
	}
	switch {
	case c.source == fromOthers:
		for _, name := range col.Inputs() {
			c.inputs = append(c.inputs, slices.Index(of.Columns, of.Column(name)))
		}
	case col.Standard && col.Name == definition.ColumnDurationMs:
		c.slot = slotDuration
	case col.Standard && c.source == fromChosenHit:
		c.slot = slices.Index(standardSlots[:], col.Name)
	}
	return c
}

func sourceOf(of *definition.Table, col *definition.Column) source {
	switch {
	case col.Standard:
		return standardSources[col.Name] // the others are in the root's standard slots
	case col.Parent != "" || col.Formula != nil:
		return fromOthers
	case col.Property != "":
		return fromChosenHit
	case col.Since != nil:
		return fromBlocks
	case of.Detail:
		return fromOwnHit
	case col.NestedOnce:
		return fromSumOfOutermost
	case col.Take != definition.TakeSum:
		return takeSources[col.Take] // fromChosenHit for the others
	case col.Type == definition.TypeDouble:
		return fromSumOfDoubles
	}
	return fromSum
}

// gathering returns what a request must keep of the column's hits.
func (c *column) gathering(of *definition.Table) gathering {
	switch {
	case c.source == fromChosenHit || c.source == fromAny:
		return cmp.Or(choices[c.Take], gatherFirst)
	case c.source == fromCount || c.source == fromSum:
		return gatherSum
	case c.source == fromOwnHit && of.Rows == nil:
		return gatherPresence // any column's hit may admit the request to the pool
	case c.source == fromOwnHit:
		return gatherNothing
	}
	return gatherAll // also for doubles, whose sum depends on the order
}

// toUnit turns a duration's nanoseconds into what the column stores.
func (c *column) toUnit(value *Value) {
	switch {
	case c.unit == 0 || value.Null:
	case c.unit == int64(definition.Tick):
		value.Int /= int64(definition.Tick)
	default:
		value.Int, value.Float = 0, float64(value.Int)/float64(c.unit)
	}
}
