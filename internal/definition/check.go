package definition

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spanfold/spanfold/internal/model/eventformat"
)

// The limits of one definition. PostgreSQL's rows end at 1,600 columns, and a
// measure becomes up to four.
const (
	maxColumns      = 350
	maxDetailTables = 100
)

// checkPool holds a pool to the rules that are the same in every syntax.
func checkPool(pool *Pool, faults *Faults) {
	if len(pool.Details) > maxDetailTables {
		faults.Add(pool.Position, "%d detail tables; the limit is %d", len(pool.Details), maxDetailTables)
		return
	}
	for _, table := range pool.Tables() {
		if len(table.Columns) > maxColumns {
			faults.Add(table.Columns[maxColumns].Position, "the table %s has %d columns; the limit is %d", table.Name, len(table.Columns), maxColumns)
			return
		}
		before := faults.Len()
		checkColumnNames(table, faults)
		if !table.Detail && faults.Len() == before {
			checkStatisticsNames(table, faults)
		}
		for _, column := range table.Columns {
			if cause := columnFault(table, column); cause != "" {
				faults.Add(column.Position, "column %q: %s", column.Name, cause)
			}
		}
	}
}

// columnFault returns the first thing wrong with a column, or nothing.
func columnFault(table *Table, column *Column) string {
	if cause := flagFault(column); cause != "" {
		return cause
	}
	if err := eventformat.Check(column.Format, column.is(TypeInteger)); err != nil {
		return "format: " + err.Error()
	}
	switch {
	case column.Parent != "":
		return derivationFault(table, column)
	case column.Formula != nil:
		return formulaFault(table, column)
	case column.Selects():
		return cmp.Or(takeFault(column), calculationFault(column))
	}
	return ""
}

func (c *Column) is(types ...Type) bool { return slices.Contains(types, c.Type) }

func (c *Column) isNumber() bool { return c.is(TypeInteger, TypeDouble, TypeDuration) }

func flagFault(c *Column) string {
	switch {
	case c.Dimension && !c.is(TypeInteger, TypeString, TypeBoolean):
		return fmt.Sprintf("a dimension is an integer, a string or a boolean, not a %s", c.Type)
	case c.Measure.Sum && !c.isNumber():
		return fmt.Sprintf("a measure is a number or a duration, not a %s", c.Type)
	case c.Unit != 0 && !c.is(TypeDuration):
		return "only a duration has a unit"
	case c.Length != 0 && !c.is(TypeString):
		return "only a string has a length"
	case c.Anonymized && !c.is(TypeInteger, TypeString):
		return fmt.Sprintf("an anonymized column is an integer or a string, not a %s", c.Type)
	case c.Anonymized && (c.Take == TakeCount || c.Take == TakeSum || c.Measure.Sum):
		return "an anonymized column holds a hash, so it cannot be a count, a sum or a measure"
	}
	return ""
}

// takeFault covers the takes and sources that only YAML has.
func takeFault(c *Column) string {
	isDerived := func(s *Selector) bool { return s != nil && (s.From == FromCalls || s.From == FromErrors) }
	switch {
	case c.Take.is(TakeMin, TakeMax) && !c.isNumber() && !c.is(TypeTimestamp):
		return fmt.Sprintf("%s needs the type integer, double, duration or timestamp, not %s", c.Take, c.Type)
	case c.Take.is(TakeAny, TakeAll) && !c.is(TypeBoolean):
		return fmt.Sprintf("%s gives a boolean, not a %s", c.Take, c.Type)
	case c.Take == TakeDistinct && !c.is(TypeInteger):
		return fmt.Sprintf("distinct counts the different values, so it is an integer, not a %s", c.Type)
	case c.Take == TakeList && !c.is(TypeString):
		return fmt.Sprintf("a list is a string of JSON, not a %s", c.Type)
	case c.Take.is(TakeDistinct, TakeList) && !c.HasValue():
		return fmt.Sprintf("%s needs a value", c.Take)
	case c.Take == TakeElapsed && (!c.is(TypeDuration) || c.HasValue()):
		return "elapsed is a duration, and takes no value"
	case c.Take == TakeLongest && (c.Selector.From == FromEvents || c.Selector.From == FromErrors):
		return fmt.Sprintf("%s have no duration, so none is the longest", c.Selector.From)
	case c.Since != nil && !c.Take.is(TakeFirst, TakeLast, TakeCount, TakeSum, TakeMin, TakeMax, TakeEvery):
		return fmt.Sprintf("blocks take first, last, count, sum, min or max, not %s", c.Take)
	case c.Since != nil && (isDerived(c.Since) || isDerived(&c.Selector)):
		return "a block lies between spans or events, not calls or errors"
	case c.NestedOnce && isDerived(&c.Selector):
		return "nested applies to spans; of nested calls only the innermost count anyway"
	case c.Anonymized && !c.Take.is(TakeFirst, TakeLast, TakeLongest, TakeEvery):
		return fmt.Sprintf("an anonymized column holds one hash, so it cannot take %s", c.Take)
	case c.Anonymized && c.Selector.From == FromErrors:
		return `an error's column cannot be anonymized; hash its source with from: events and value: spanevent.attributes["exception.message"], which covers log records too`
	}
	return ""
}

func formulaFault(table *Table, c *Column) string {
	for _, name := range c.Inputs() {
		switch input := table.Column(name); {
		case input == nil && (table.Detail || table.Column("db_calls") != nil): // the hint below would not help
			return fmt.Sprintf("its formula reads %q, which is no column of the table %s", name, table.Name)
		case input == nil:
			return fmt.Sprintf("its formula reads %q, which is no column of the table %s; include: requests brings in the built-in ones", name, table.Name)
		case !input.isNumber() && !input.is(TypeBoolean, TypeTimestamp):
			return fmt.Sprintf("its formula reads %q, which is a %s and no number", name, input.Type)
		}
	}
	switch {
	case !c.isNumber():
		return fmt.Sprintf("a formula gives a number or a duration, not a %s", c.Type)
	case dependsOnItself(table, c):
		return "its formula leads back to itself"
	}
	return ""
}

func dependsOnItself(table *Table, c *Column) bool {
	seen := map[*Column]bool{}
	for pending := c.Inputs(); len(pending) > 0; pending = pending[1:] {
		if input := table.Column(pending[0]); input != nil && !seen[input] {
			seen[input] = true
			pending = append(pending, input.Inputs()...)
		}
	}
	return seen[c]
}

func calculationFault(c *Column) string {
	switch {
	case c.Value.IsSet() && c.Param > 0:
		return "the value comes from an expression or from a parameter, not both"
	case c.Param > 0 && !c.Selector.Event.IsSet():
		return "a parameter needs the module and the event that it belongs to"
	case c.Take == TakeCount && !c.is(TypeInteger):
		return fmt.Sprintf("a count is an integer, not a %s", c.Type)
	case c.Take == TakeSum && !c.isNumber():
		return fmt.Sprintf("a sum needs the type integer, double or duration, not %s", c.Type)
	case c.Since != nil && (c.HasValue() || c.Take != TakeCount && !c.is(TypeDuration)):
		return "a block gives a duration or a count, and takes no value"
	case c.NestedOnce && (c.Take != TakeSum || !c.is(TypeDuration) || c.HasValue()):
		return "only a sum of the spans' own durations can count nested ones once"
	case c.Take.is(TakeCount, TakeAny, TakeAll) || c.HasValue() || c.Since != nil:
		return ""
	case !c.is(TypeDuration, TypeTimestamp):
		return "it needs a value, since it is no count, duration or timestamp"
	case c.is(TypeDuration) && c.Selector.From == FromEvents:
		return "an event has no duration of its own; give a value"
	case c.is(TypeDuration) && c.Selector.From == FromErrors:
		return "an error has no duration of its own; give a value"
	}
	return ""
}

func derivationFault(table *Table, c *Column) string {
	parent := table.Column(c.Parent)
	if parent == nil {
		return fmt.Sprintf("its parent %q is no column of the table %s", c.Parent, table.Name)
	}
	for ancestor, steps := parent, 0; ancestor != nil && ancestor.Parent != ""; steps++ {
		if steps > len(table.Columns) {
			return "its parents form a cycle"
		}
		ancestor = table.Column(ancestor.Parent)
	}
	switch {
	case (c.Pattern == nil) == (c.Categories == nil):
		return "a column with a parent needs either categories or a regular expression"
	case c.Pattern != nil && c.Group > c.Pattern.NumSubexp():
		return fmt.Sprintf("it asks for group %d, but the regular expression has %d", c.Group, c.Pattern.NumSubexp())
	case c.Pattern != nil:
		return ""
	case !parent.isNumber() && !parent.is(TypeTimestamp):
		return fmt.Sprintf("categories need a number, but %q is a %s", parent.Name, parent.Type)
	case !c.is(TypeInteger, TypeString):
		return fmt.Sprintf("a category is an integer, not a %s", c.Type)
	}
	for i := 1; i < len(c.Categories); i++ {
		if c.Categories[i] <= c.Categories[i-1] {
			return "the split points must ascend"
		}
	}
	return ""
}
