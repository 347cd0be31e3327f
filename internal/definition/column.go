package definition

import (
	"fmt"
	"regexp"
	"slices"
	"time"
)

// Column says how one value of a row comes about. Unless it is standard,
// derived from a Parent, a Formula or a Property, it takes the occurrences of its Selector.
type Column struct {
	Name     string
	Position Position
	Standard bool
	// Included marks a copy of a built-in column. Its occurrences admit no request to the pool.
	Included bool

	Type Type
	// Unit makes a duration a real number of that unit. Zero means whole Ticks.
	Unit time.Duration
	// Length cuts text to that many characters. Zero cuts nothing.
	Length int

	Selector Selector
	Take     Take
	// Value or Param (from 1) gives an occurrence its value. With neither, a
	// duration is the span's own time and a timestamp the occurrence's time.
	Value Expression
	Param int
	// Since makes a duration a block between two occurrences: each one of
	// Selector closes the latest open one of Since.
	Since *Selector
	// NestedOnce leaves out of a sum the blocks that lie inside another of its blocks.
	NestedOnce bool

	// Parent names the column that Categories or Pattern are applied to.
	Parent string
	// Categories are ascending split points. A value on one is in the lower class.
	Categories []float64
	Pattern    *regexp.Regexp
	Group      int

	Formula *Formula

	// Property is an application's property or registration parameter.
	Property string

	Dimension bool
	Measure   Measure
	// Format and ShownAs tell readers how to show a value; they never change it.
	Format     string
	ShownAs    Display
	Anonymized bool
}

// Selects reports whether the column takes occurrences of its own.
func (c *Column) Selects() bool {
	return !c.Standard && c.Parent == "" && c.Formula == nil && c.Property == ""
}

// Admits reports whether an occurrence of the column brings a request into a pool that has no condition.
func (c *Column) Admits() bool { return c.Selects() && !c.Included }

// Inputs returns the names of the columns that this one is computed from.
func (c *Column) Inputs() []string {
	switch {
	case c.Formula != nil:
		return c.Formula.Columns()
	case c.Parent != "":
		return []string{c.Parent}
	}
	return nil
}

// HasValue reports whether the column reads a value from its occurrences.
func (c *Column) HasValue() bool {
	return c.Value.IsSet() || c.Param > 0
}

var perlOnlySyntax = regexp.MustCompile(`\(\?<?[=!]|\\[1-9]`)

// setPattern also picks the first group, or the whole match if there is none.
func (c *Column) setPattern(text string) error {
	pattern, err := regexp.Compile(text)
	if err != nil && perlOnlySyntax.MatchString(text) {
		return fmt.Errorf("%w; Go's syntax has no look-ahead, look-behind or back-reference", err)
	} else if err != nil {
		return err
	}
	c.Pattern, c.Group = pattern, min(1, pattern.NumSubexp())
	return nil
}

// Storage returns the kind of SQL column that holds the values.
func (c *Column) Storage() Storage {
	switch c.Type {
	case TypeString:
		return Text
	case TypeDouble:
		return Real
	case TypeBoolean:
		return Boolean
	case TypeTime:
		return Time
	case TypeDuration:
		if c.Unit != 0 {
			return Real
		}
	case TypeInteger, TypeTimestamp:
	}
	return Integer
}

// Tick is the unit of a duration that names none.
const Tick = 100 * time.Nanosecond

// Type is what a column's values mean.
type Type string

// The types.
const (
	TypeInteger   Type = "integer"
	TypeDouble    Type = "double"
	TypeString    Type = "string"
	TypeBoolean   Type = "boolean"
	TypeDuration  Type = "duration"
	TypeTimestamp Type = "timestamp" // an integer: as sent, or microseconds since 1970
	TypeTime      Type = "time"      // only the standard start_time
)

// Storage is how a column's values are held, in any database.
type Storage string

// The kinds of storage.
const (
	Integer Storage = "integer"
	Real    Storage = "real"
	Text    Storage = "text"
	Boolean Storage = "boolean"
	Time    Storage = "time"
)

// Take is how a column's occurrences become its value.
type Take string

// The calculations.
const (
	TakeFirst    Take = "first"
	TakeLast     Take = "last"
	TakeCount    Take = "count"
	TakeSum      Take = "sum"
	TakeMin      Take = "min"
	TakeMax      Take = "max"
	TakeLongest  Take = "longest" // the value of the longest occurrence
	TakeAny      Take = "any"
	TakeAll      Take = "all"
	TakeDistinct Take = "distinct" // the number of different values
	TakeList     Take = "list"     // those values, as JSON
	TakeElapsed  Take = "elapsed"  // the time during which at least one occurrence ran
	TakeEvery    Take = "every"    // the columns of a detail table
)

// Measure says which statistics are kept of a column. Sum is set on every measure.
type Measure struct {
	Sum, Count, Min, Max bool
	// Percentiles keeps the distribution too. That of duration_ms is always kept.
	Percentiles bool
}

// Display is a way to show a value.
type Display string

// The displays.
const (
	ShownAsIP   Display = "ip"
	ShownAsURL  Display = "url"
	ShownAsText Display = "text"
)

func (t Take) is(takes ...Take) bool { return slices.Contains(takes, t) }
