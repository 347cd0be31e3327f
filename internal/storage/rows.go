package storage

import (
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
)

// Operator compares a column with a value.
type Operator string

// The operators. A NULL passes Unequal and Lacks, and fails the others. Contains and Lacks read
// the column as text, and ignore at least the case of ASCII letters.
const (
	Equal    Operator = "="
	Unequal  Operator = "!="
	Greater  Operator = ">"
	AtLeast  Operator = ">="
	Less     Operator = "<"
	AtMost   Operator = "<="
	Contains Operator = "~"
	Lacks    Operator = "!~"
)

// Condition is a test of one column.
type Condition struct {
	Column   *Column
	Operator Operator
	// Values are of the column's kind and never NULL. A column of integers may be compared with
	// floats, and Contains and Lacks always take text.
	//
	// Equal and Unequal take any number of values, and ask whether the column is one of them. With
	// no value they ask whether it is NULL. The other operators take exactly one.
	Values []Value
}

// admits takes the result of comparing a value with the bound of one of the four orderings.
func (o Operator) admits(order int) bool {
	switch o {
	case Greater:
		return order > 0
	case AtLeast:
		return order >= 0
	case Less:
		return order < 0
	default:
		return order <= 0
	}
}

// Holds tests a value of the column.
func (c Condition) Holds(value Value) bool {
	switch c.Operator {
	case Equal, Unequal:
		equal := value.IsNull()
		if len(c.Values) > 0 {
			equal = !equal && slices.ContainsFunc(c.Values, func(v Value) bool { return value.Compare(v) == 0 })
		}
		return equal == (c.Operator == Equal)
	case Contains, Lacks:
		contains := !value.IsNull() && strings.Contains(strings.ToLower(value.String()), strings.ToLower(c.Values[0].Text()))
		return contains == (c.Operator == Contains)
	default:
		return !value.IsNull() && c.Operator.admits(value.Compare(c.Values[0]))
	}
}

// IsOneTrace reports whether the condition picks the rows of a single trace.
func (c Condition) IsOneTrace() bool {
	return c.Column.Name == definition.ColumnTraceID && c.Operator == Equal && len(c.Values) == 1
}

// Conditions must all hold.
type Conditions []Condition

// OnDimensions reports whether they test only dimensions, the columns that stored statistics are split by.
func (cs Conditions) OnDimensions() bool {
	return !slices.ContainsFunc(cs, func(c Condition) bool { return !c.Column.Dimension })
}

// Selection picks the rows of a table that start in a range and pass all conditions.
type Selection struct {
	Table      *Table
	Range      Range
	Conditions Conditions
	// Attributes test the request that a row belongs to.
	Attributes []AttributeCondition
}

// RowSearch is a selection of rows in an order.
type RowSearch struct {
	Selection
	// Sort is a column of the table. NULL comes last in either direction. Rows that sort alike
	// come newest first, and always in the same order.
	Sort       *Column
	Descending bool
	// TextLimit cuts longer text to that many characters; see [Value.Cut]. It must be positive.
	TextLimit int
}

// SortedByTime reports whether the rows come in the order of their start, in either direction.
func (s RowSearch) SortedByTime() bool { return s.Sort.Name == definition.ColumnStartTime }

// RowQuery asks for one page of a search.
type RowQuery struct {
	RowSearch
	// Offset rows are skipped, and at most Limit returned.
	Offset, Limit int
}

// Row has a value for each column of its table, in their order.
type Row []Value

// RowPage is the answer to a [RowQuery].
type RowPage struct {
	Rows []Row
	// More reports whether the range has further rows after this page.
	More bool
}
