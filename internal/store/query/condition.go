package query

import (
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/store"
)

// Operator compares a column with a value.
type Operator string

// The operators. Unequal and Lacks hold for NULL; Contains and Lacks ignore case.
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
	// Values are of the column's kind: bool, int64, float64, string or time.Time. Equal and
	// Unequal take any number, with none standing for NULL; the other operators take one.
	Values []any
}

// Conditions must all hold.
type Conditions []Condition

// sql returns the conditions for a table's rows, or for its statistics if they are OnDimensions.
func (cs Conditions) sql(tx *store.Tx, args *parameters) string {
	tests := []string{"TRUE"}
	for _, c := range cs {
		tests = append(tests, c.sql(tx, args))
	}
	return strings.Join(tests, " AND ")
}

// OnDimensions reports whether the statistics know all the columns.
func (cs Conditions) OnDimensions() bool {
	for _, c := range cs {
		if !c.Column.Dimension {
			return false
		}
	}
	return true
}

func (c Condition) isOneTrace() bool {
	return c.Column.Name == definition.ColumnTraceID && c.Operator == Equal && len(c.Values) == 1
}

func (c Condition) sql(tx *store.Tx, args *parameters) string {
	values := make([]string, len(c.Values))
	for i, value := range c.Values {
		switch v := value.(type) {
		case time.Time:
			values[i] = args.time(tx, v)
		case float64:
			values[i] = "CAST(" + args.add(v) + " AS DOUBLE PRECISION)"
		default:
			values[i] = args.add(v)
		}
	}
	column, list := c.Column.expression(), strings.Join(values, ", ")
	switch {
	case c.isOneTrace():
		return "spanfold_trace = (SELECT id FROM spanfold_traces WHERE trace_id = " + list + ")"
	case c.Operator == Equal && list == "":
		return column + " IS NULL"
	case c.Operator == Unequal && list == "":
		return column + " IS NOT NULL"
	case c.Operator == Equal:
		return column + " IN (" + list + ")"
	case c.Operator == Unequal:
		return "(" + column + " IS NULL OR " + column + " NOT IN (" + list + "))"
	case c.Operator == Contains || c.Operator == Lacks:
		find, outcome := "instr", " > 0"
		if tx.Postgres() {
			find = "strpos"
		}
		if c.Operator == Lacks {
			outcome = " = 0"
		}
		return "coalesce(" + find + "(lower(CAST(" + column + " AS TEXT)), lower(" + list + ")), 0)" + outcome
	}
	return column + " " + string(c.Operator) + " " + list
}

// expression gives the column's value in a query on [Table.rows].
func (c *Column) expression() string {
	if c.Name == definition.ColumnTraceID {
		return "(SELECT t.trace_id FROM spanfold_traces t WHERE t.id = spanfold_trace)"
	}
	return store.Quote(c.Name)
}
