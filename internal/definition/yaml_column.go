package definition

import (
	"slices"
	"strings"
	"time"
)

var (
	selectorKeys   = []string{"from", "when", "module", "event"}
	occurrenceKeys = slices.Concat(selectorKeys, []string{"value", "param", "take", "since", "nested"})
	derivationKeys = []string{"categories", "pattern", "group"}
	columnKeys     = slices.Concat(
		[]string{"name", "type", "unit", "length", "dimension", "measure", "format", "shown_as", "anonymized", "parent", "property", "formula"},
		occurrenceKeys, derivationKeys)

	units = map[string]time.Duration{"us": time.Microsecond, "ms": time.Millisecond, "s": time.Second}
)

func readYAMLColumns(table *Table, columns node, inherited Selector) {
	for _, item := range columns.list() {
		before := item.faults.Len()
		column := readYAMLColumn(table, item.mapping(columnKeys...), inherited)
		// Checking a half-read column would report the same mistake in other words.
		if item.faults.Len() == before {
			table.Columns = append(table.Columns, column)
		}
	}
}

func readYAMLColumn(table *Table, keys mapping, inherited Selector) *Column {
	column := &Column{
		Name:       keys.get("name").text(),
		Position:   keys.position(),
		Unit:       units[oneOf(keys.get("unit"), "", "us", "ms", "s")],
		Length:     keys.get("length").atLeast(1),
		Parent:     keys.get("parent").text(),
		Property:   keys.get("property").text(),
		Dimension:  keys.get("dimension").boolean(),
		Measure:    readYAMLMeasure(keys.get("measure")),
		Format:     keys.get("format").text(),
		ShownAs:    oneOf(keys.get("shown_as"), "", ShownAsIP, ShownAsURL, ShownAsText),
		Anonymized: keys.get("anonymized").boolean(),
	}
	switch {
	case keys.get("formula").isSet():
		keys.refuse("does not apply to a formula", slices.Concat(occurrenceKeys, derivationKeys, []string{"parent", "property", "anonymized"}))
		column.Formula = readYAMLFormula(keys.get("formula"))
	case column.Parent != "":
		keys.refuse("does not apply to a column with a parent", slices.Concat(occurrenceKeys, []string{"property"}))
		readYAMLDerivation(column, keys)
	case column.Property != "":
		keys.refuse("does not apply to a property", slices.Concat(occurrenceKeys, derivationKeys))
	default:
		keys.refuse("needs a parent", derivationKeys)
		readYAMLOccurrences(table, column, keys, inherited)
	}
	column.Type = oneOf(keys.get("type"), impliedType(column),
		TypeString, TypeInteger, TypeDouble, TypeBoolean, TypeDuration, TypeTimestamp)
	return column
}

func impliedType(column *Column) Type {
	switch {
	case column.Take.is(TakeCount, TakeDistinct) || column.Categories != nil:
		return TypeInteger
	case column.Take.is(TakeAny, TakeAll):
		return TypeBoolean
	case column.Take == TakeList:
		return TypeString
	case column.Since != nil || column.Unit != 0 || column.Take == TakeElapsed || column.Value.Text == "call.duration",
		column.Take.is(TakeMin, TakeMax, TakeLongest) && !column.HasValue():
		return TypeDuration
	case column.Value.Text == "call.failed":
		return TypeBoolean
	case column.Formula != nil || column.Take.is(TakeMin, TakeMax):
		return TypeDouble
	}
	return TypeString
}

func readYAMLFormula(value node) *Formula {
	formula, err := parseFormula(value.expression().Text)
	if err != nil {
		value.fault("formula: %s", err)
	}
	return formula
}

func readYAMLOccurrences(table *Table, column *Column, keys mapping, inherited Selector) {
	column.Selector = readYAMLSelector(keys, inherited)
	column.Value = keys.get("value").expression()
	column.Param = keys.get("param").atLeast(1)
	column.NestedOnce = oneOf(keys.get("nested"), "each", "each", "once") == "once"
	if table.Detail {
		column.Take = oneOf(keys.get("take"), TakeEvery, TakeEvery)
	} else {
		column.Take = oneOf(keys.get("take"), TakeFirst, TakeFirst, TakeLast, TakeCount, TakeSum,
			TakeMin, TakeMax, TakeLongest, TakeAny, TakeAll, TakeDistinct, TakeList, TakeElapsed)
	}
	if table.Rows != nil {
		keys.refuse("is set by the detail table", []string{"from", "module", "event"})
	}
	if since := keys.get("since"); since.isSet() {
		start := readYAMLSelector(since.mapping(selectorKeys...), Selector{From: FromSpans})
		column.Since = &start
		if !column.NestedOnce {
			keys.refuse("is always once in a sum of blocks", []string{"nested"})
		}
	}
}

func readYAMLDerivation(column *Column, keys mapping) {
	for _, point := range keys.get("categories").list() {
		column.Categories = append(column.Categories, point.number())
	}
	pattern := keys.get("pattern")
	if !pattern.isSet() {
		keys.refuse("needs a pattern", []string{"group"})
		return
	}
	if err := column.setPattern(pattern.text()); err != nil {
		pattern.fault("%s", err)
		return
	}
	if group := keys.get("group"); group.isSet() {
		column.Group = group.atLeast(0)
	}
}

func readYAMLMeasure(value node) Measure {
	words := []string{"sum", "count", "nullable", "min", "max", "percentiles"}
	items := []node{value}
	if value.isList() {
		items = value.list()
	} else if !slices.Contains(words, strings.ToLower(value.text())) {
		return Measure{Sum: value.boolean()}
	}
	measure := Measure{Sum: true}
	for _, item := range items {
		switch oneOf(item, "", words...) {
		case "count", "nullable":
			measure.Count = true
		case "min":
			measure.Min = true
		case "max":
			measure.Max = true
		case "percentiles":
			measure.Percentiles = true
		}
	}
	return measure
}
