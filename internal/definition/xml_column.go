package definition

import (
	"cmp"
	"math"
	"strconv"
	"strings"
)

// xmlTypes has the types by their number. Int32 and Int64 are both held in 64 bits.
var xmlTypes = [...]Type{1: TypeInteger, 2: TypeInteger, 3: TypeString, 4: TypeDuration, 5: TypeTimestamp, 6: TypeDouble}

func (e *entry) column(table *Table) *Column {
	column := &Column{
		Name:       e.required("name"),
		Position:   e.at,
		Type:       e.columnType(),
		Dimension:  e.flags.has(flagDimension),
		Measure:    e.flags.measure(),
		Format:     e.text("format"),
		ShownAs:    displayOfFlags[e.flags&shownAsMask],
		Anonymized: e.flags.has(flagAnonymized),
	}
	if column.Type == TypeString {
		if !e.has("columnlength") {
			e.fault("a string (type 3) needs a columnlength")
		}
		column.Length = int(e.integer("columnlength", 1, math.MaxInt32))
	}
	if column.Measure.Sum && column.Type == TypeDouble {
		e.fault("a measure is an integer or a duration, not a double")
	}
	if !e.flags.has(flagBlockEnd) {
		e.refuse("needs the flag 4 (start of block) or 8 (end of block)", "block")
	}
	if e.flags.has(genericMask) {
		e.readGeneric(column)
	} else {
		e.readOccurrences(table, column)
	}
	return column
}

func (e *entry) columnType() Type {
	const highest = int64(len(xmlTypes) - 1)
	given, stored := e.integer("type", 0, highest), e.integer("columndatatype", 1, highest)
	// What a count or a generic column reads may be of another type than what it stores.
	calculated := e.flags.has(genericMask) || e.flags.take() == TakeCount
	switch {
	case e.faulty:
	case e.has("type") && given == 0 && (stored == 0 || !calculated):
		e.fault("type 0 is for the start of a block, which has the flag 4")
	case given == 0 && stored == 0:
		e.fault("the attributes type and columndatatype are missing")
	case given != 0 && stored != 0 && given != stored && !calculated:
		e.fault("type %d and columndatatype %d must be equal", given, stored)
	}
	return xmlTypes[cmp.Or(stored, given)]
}

func (e *entry) paramID() int { return int(e.integer("paramid", 0, math.MaxInt32)) }

func (e *entry) readOccurrences(table *Table, column *Column) {
	e.refuse("needs the flag categories (65536), regular expression (131072) or property (262144)", "parent", "calculation")
	column.Selector, column.Take = e.selector(), e.flags.take()
	column.Value, column.Param = e.expression("value"), e.paramID()
	if column.Take == TakeCount {
		column.Param = 0 // an event counts whether or not it has the parameter
	}
	switch {
	case !table.Detail && column.Take == TakeEvery:
		e.fault("every occurrence (flag 16) needs a detail table (tabletype 2); a base table has one row a request")
	case table.Detail && column.Take != TakeFirst && column.Take != TakeEvery:
		e.fault("a detail table has a row for every occurrence; last, count and add belong in the base table (tabletype 1)")
	case table.Detail:
		column.Take = TakeEvery
	}
	needsValue := column.Take != TakeCount && !column.is(TypeDuration, TypeTimestamp) && !e.flags.has(flagBlockEnd)
	if needsValue && !column.HasValue() && !e.faulty {
		e.fault("the entry needs a paramid from 1 up or a value, since it is no count, duration or timestamp")
	}
}

// readGeneric ignores module and eventid, which the format puts on every entry.
func (e *entry) readGeneric(column *Column) {
	e.refuse("does not apply to a column with a parent", "when", "value", "from")
	if e.flags.has(flagProperty) {
		e.refuse("does not apply to a property", "calculation")
		column.Property = e.required("parent")
		return
	}
	column.Parent = e.required("parent")
	switch {
	case e.required("calculation") == "":
	case e.flags.has(flagCategories):
		column.Categories = e.splitPoints()
	default:
		e.readPattern(column)
	}
}

func (e *entry) splitPoints() []float64 {
	var points []float64
	for text := range strings.SplitSeq(strings.TrimSuffix(e.text("calculation"), ";"), ";") {
		point, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || math.IsNaN(point) {
			e.fault("calculation lists split points as in 10;50;150, and %q is no number", text)
			return nil
		}
		points = append(points, point)
	}
	return points
}

func (e *entry) readPattern(column *Column) {
	if err := column.setPattern(e.element.Get("calculation")); err != nil { // spaces around it count
		e.fault("calculation: %s", err)
		return
	}
	if e.has("paramid") {
		column.Group = e.paramID()
	}
}
