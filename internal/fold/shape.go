package fold

import (
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
)

// Most conditions and values have a few plain shapes. Those are evaluated here, with OTTL's
// meaning, and they tell which attributes an occurrence needs in order to match.

// A subject is what a plain condition looks at.
type subject uint8

const (
	ownAttribute subject = iota // of the span or event at hand
	ownName
	resourceAttribute
	spanKind
	spanStatus
	textVariable
)

type operator uint8

const (
	allOf operator = iota // true with no parts
	anyOf                 // false with no parts
	negation
	equality
)

// plainCondition combines its parts, or compares a subject with a constant.
type plainCondition struct {
	operator operator
	parts    []plainCondition
	subject  subject
	key      string
	variable *variable
	// constant is empty for nil.
	constant pcommon.Value
}

func (c *plainCondition) holds(e *extraction) bool {
	switch c.operator {
	case negation:
		return !c.parts[0].holds(e)
	case equality:
		return c.isEqual(e)
	case allOf, anyOf:
	}
	deciding := c.operator == anyOf
	for i := range c.parts {
		if c.parts[i].holds(e) == deciding {
			return deciding
		}
	}
	return !deciding
}

func (c *plainCondition) isEqual(e *extraction) bool {
	attributes := e.attributes
	switch c.subject {
	case ownName:
		return e.name() == c.constant.Str()
	case textVariable:
		return c.variable.text(e) == c.constant.Str()
	case spanKind:
		return int64(e.span.Kind()) == c.constant.Int()
	case spanStatus:
		return int64(e.span.Status().Code()) == c.constant.Int()
	case resourceAttribute:
		attributes = e.resource.Resource().Attributes()
	case ownAttribute:
	}
	value, ok := attributes.Get(c.key)
	switch {
	case !ok, value.Type() == pcommon.ValueTypeBytes && value.Bytes().Len() == 0: // to OTTL, no bytes are nil
		return c.constant.Type() == pcommon.ValueTypeEmpty
	case value.Type() == pcommon.ValueTypeDouble && c.constant.Type() == pcommon.ValueTypeInt:
		return value.Double() == float64(c.constant.Int())
	}
	return value.Equal(c.constant)
}

// triggers returns some of which an occurrence must have one for the condition to hold, or nil if there are none.
func (c *plainCondition) triggers() (needed []trigger) {
	switch c.operator {
	case allOf:
		for i := range c.parts {
			needed = narrower(needed, c.parts[i].triggers())
		}
	case anyOf:
		for i := range c.parts {
			more := c.parts[i].triggers()
			if more == nil {
				return nil
			}
			needed = append(needed, more...)
		}
	case negation:
		if of := &c.parts[0]; of.operator == equality && of.subject == ownAttribute && of.constant.Type() == pcommon.ValueTypeEmpty {
			return []trigger{{key: of.key}}
		}
	case equality:
		if c.subject == ownName {
			return []trigger{{isName: true, text: c.constant.Str()}}
		}
		if c.subject == ownAttribute && c.constant.Type() != pcommon.ValueTypeEmpty {
			return []trigger{{key: c.key, text: c.constant.Str()}}
		}
	}
	return needed
}

// narrower picks from two sets of triggers that are both needed. One that asks for a text is met less often.
func narrower(a, b []trigger) []trigger {
	isWide := func(t trigger) bool { return t.text == "" }
	if a == nil || b != nil && slices.ContainsFunc(a, isWide) && !slices.ContainsFunc(b, isWide) {
		return b
	}
	return a
}

// plainValue is the first of the occurrence's attributes that is set, or else a constant.
type plainValue struct {
	keys []string
	// otherwise has OTTL's form, and may be nil.
	otherwise any
}

// read reports false for a map, a list or bytes, which are left to OTTL.
func (v *plainValue) read(attributes pcommon.Map) (any, bool) {
	value, ok := firstOf(attributes, v.keys...)
	if !ok {
		return v.otherwise, true
	}
	if kind := value.Type(); kind == pcommon.ValueTypeMap || kind == pcommon.ValueTypeSlice || kind == pcommon.ValueTypeBytes {
		return nil, false
	}
	return value.AsRaw(), true
}

// readAsItIs reads a text or an integer for a column of that type, and reports false for anything
// else. That is the usual case, and it saves the allocation of OTTL's form.
func (v *plainValue) readAsItIs(attributes pcommon.Map, column *definition.Column, into *Value) bool {
	switch value, ok := firstOf(attributes, v.keys...); {
	case ok && value.Type() == pcommon.ValueTypeStr && column.Type == definition.TypeString:
		into.Str = cut(value.Str(), column.Length)
	case ok && value.Type() == pcommon.ValueTypeInt && column.Type == definition.TypeInteger:
		into.Int = value.Int()
	default:
		return false
	}
	return true
}

func (v *plainValue) triggers() (needed []trigger) {
	if v.otherwise == nil {
		for _, key := range v.keys {
			needed = append(needed, trigger{key: key})
		}
	}
	return needed
}
