package storage

import (
	"slices"
	"strconv"
	"strings"
)

// MaxAttributeConditions is the most that a question may have.
const MaxAttributeConditions = 16

// AttributeCondition tests an attribute of a request, or of a log record. The values that it looks at
// are those under Key on each of the request's spans and on their resources, or on the record and its resource.
// Each item of a list is a value, and values are compared as the text that pcommon.Value.AsString gives.
//
// The condition holds if some value passes. Unequal and Lacks are the opposites of Equal and Contains:
// they hold if no value is equal, or contains the text. The four orderings compare numbers if Value
// is one, and then pass over values that are not; otherwise they compare text.
type AttributeCondition struct {
	Key      string
	Operator Operator
	Value    string
	// Null, with Equal, asks that there is no value, and with Unequal that there is one.
	Null bool
}

// IsNegative reports whether the condition holds when no value passes, rather than when one does.
func (c AttributeCondition) IsNegative() bool {
	if c.Null {
		return c.Operator == Equal
	}
	return c.Operator == Unequal || c.Operator == Lacks
}

// passes tests one value, without the negation of [AttributeCondition.IsNegative].
func (c AttributeCondition) passes(value string) bool {
	switch {
	case c.Null:
		return true
	case c.Operator == Equal || c.Operator == Unequal:
		return value == c.Value
	case c.Operator == Contains || c.Operator == Lacks:
		return strings.Contains(strings.ToLower(value), strings.ToLower(c.Value))
	}
	bound, err := strconv.ParseFloat(c.Value, 64)
	if err != nil {
		return c.Operator.admits(TextValue(value).Compare(TextValue(c.Value)))
	}
	number, err := strconv.ParseFloat(value, 64)
	return err == nil && c.Operator.admits(FloatValue(number).Compare(FloatValue(bound)))
}

// Holds tests all the values that a request or log record has under the key.
func (c AttributeCondition) Holds(values []string) bool {
	return slices.ContainsFunc(values, c.passes) != c.IsNegative()
}
