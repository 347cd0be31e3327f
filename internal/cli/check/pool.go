package check

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spanfold/spanfold/internal/definition"
)

func describePool(pool *definition.Pool) string {
	var text strings.Builder
	requests := "of any kind"
	switch {
	case pool.When.Text == "true":
	case pool.When.IsSet():
		requests = "whose root has " + oneLine(pool.When)
	case len(pool.Details) > 0 || slices.ContainsFunc(pool.Base.Columns, (*definition.Column).Admits):
		requests = "in which a column has an occurrence"
	}
	fmt.Fprintf(&text, "log pool %s\n  table %s: a row for each request %s\n", pool.Name, pool.Base.Name, requests)
	writeColumns(&text, pool.Base)
	for _, table := range pool.Details {
		rows := "each occurrence of a column"
		if table.Rows != nil {
			rows = "each of " + occurrences(*table.Rows)
		}
		fmt.Fprintf(&text, "  table %s: a row for %s\n", table.Name, rows)
		writeColumns(&text, table)
	}
	return text.String()
}

// writeColumns gives a standard column a line of its own only if it is flagged.
func writeColumns(text *strings.Builder, table *definition.Table) {
	var standard []string
	var listed []*definition.Column
	var nameWidth, typeWidth int
	for _, column := range table.Columns {
		if column.Standard {
			standard = append(standard, column.Name)
		}
		if !column.Standard || len(flagsOf(column)) > 0 {
			listed = append(listed, column)
			nameWidth, typeWidth = max(nameWidth, utf8.RuneCountInString(column.Name)), max(typeWidth, len(typeOf(column)))
		}
	}
	fmt.Fprintf(text, "    %s\n", strings.Join(standard, ", "))
	for _, column := range listed {
		words := append([]string{originOf(column)}, flagsOf(column)...)
		fmt.Fprintf(text, "    %-*s  %-*s  %s\n", nameWidth, column.Name, typeWidth, typeOf(column), strings.Join(words, "; "))
	}
}

var unitNames = map[time.Duration]string{0: "100 ns", time.Microsecond: "us", time.Millisecond: "ms", time.Second: "s"}

func typeOf(column *definition.Column) string {
	switch {
	case column.Type == definition.TypeDuration:
		return fmt.Sprintf("duration(%s)", unitNames[column.Unit])
	case column.Length > 0:
		return fmt.Sprintf("string(%d)", column.Length)
	}
	return string(column.Type)
}

func originOf(column *definition.Column) string {
	switch {
	case column.Standard:
		return "standard"
	case column.Included:
		return "built in"
	case column.Formula != nil:
		return "formula " + column.Formula.String()
	case column.Property != "":
		return "application property " + column.Property
	case column.Pattern != nil:
		return fmt.Sprintf("group %d of the regular expression %s in %s", column.Group, column.Pattern, column.Parent)
	case column.Parent != "":
		points := make([]string, len(column.Categories))
		for i, point := range column.Categories {
			points[i] = strconv.FormatFloat(point, 'f', -1, 64)
		}
		return fmt.Sprintf("category of %s, split at %s", column.Parent, strings.Join(points, ", "))
	}
	return string(column.Take) + ": " + takenBy(column)
}

func takenBy(column *definition.Column) string {
	picked := occurrences(column.Selector)
	switch {
	case column.Since != nil:
		return fmt.Sprintf("block from %s to %s", occurrences(*column.Since), picked)
	case column.Value.IsSet():
		return oneLine(column.Value) + " of " + picked
	case column.Param > 0:
		return fmt.Sprintf("parameter %d of %s", column.Param, picked)
	case column.Take == definition.TakeCount || column.Type == definition.TypeBoolean:
		return picked
	case column.NestedOnce:
		return "duration of " + picked + ", nested ones once"
	case column.Type == definition.TypeDuration:
		return "duration of " + picked
	}
	return "time of " + picked
}

var sourceNames = map[definition.Source]string{
	definition.FromSpans: "spans", definition.FromRoot: "the root", definition.FromEvents: "span events",
	definition.FromCalls: "calls", definition.FromErrors: "errors",
}

func occurrences(selector definition.Selector) string {
	text := sourceNames[selector.From]
	if selector.Event.IsSet() {
		text = fmt.Sprintf("event %d in %q", selector.Event.ID, selector.Event.Module)
	}
	if selector.When.IsSet() {
		text += " with " + oneLine(selector.When)
	}
	return text
}

func oneLine(expression definition.Expression) string {
	var lines []string
	for line := range strings.Lines(expression.Text) {
		lines = append(lines, strings.TrimSpace(line))
	}
	return strings.Join(lines, " ")
}

func flagsOf(column *definition.Column) []string {
	var words []string
	for _, flag := range []struct {
		set  bool
		word string
	}{
		{column.Dimension, "dimension"},
		{column.Measure.Sum, "measure"},
		{column.Measure.Count, "nullable"},
		{column.Measure.Min, "minimum"},
		{column.Measure.Max, "maximum"},
		{column.Measure.Percentiles, "percentiles"},
		{column.Anonymized, "anonymized"},
		{column.ShownAs != "", "shown as " + string(column.ShownAs)},
		{column.Format != "", "format " + strconv.Quote(column.Format)},
	} {
		if flag.set {
			words = append(words, flag.word)
		}
	}
	return words
}
