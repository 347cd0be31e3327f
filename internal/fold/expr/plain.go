package expr

import (
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"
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

func (c *plainCondition) holds(o *Occurrence) bool {
	switch c.operator {
	case negation:
		return !c.parts[0].holds(o)
	case equality:
		return c.isEqual(o)
	case allOf, anyOf:
	}
	deciding := c.operator == anyOf
	for i := range c.parts {
		if c.parts[i].holds(o) == deciding {
			return deciding
		}
	}
	return !deciding
}

func (c *plainCondition) isEqual(o *Occurrence) bool {
	attributes := o.Attributes
	switch c.subject {
	case ownName:
		return o.Name() == c.constant.Str()
	case textVariable:
		return c.variable.text(o) == c.constant.Str()
	case spanKind:
		return int64(o.Span.Kind()) == c.constant.Int()
	case spanStatus:
		return int64(o.Span.Status().Code()) == c.constant.Int()
	case resourceAttribute:
		attributes = o.Resource.Resource().Attributes()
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
func (c *plainCondition) triggers() (needed []Trigger) {
	switch c.operator {
	case allOf:
		for i := range c.parts {
			needed = Narrower(needed, c.parts[i].triggers())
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
			return []Trigger{{Key: of.key}}
		}
	case equality:
		if c.subject == ownName {
			return []Trigger{{IsName: true, Text: c.constant.Str()}}
		}
		if c.subject == ownAttribute && c.constant.Type() != pcommon.ValueTypeEmpty {
			return []Trigger{{Key: c.key, Text: c.constant.Str()}}
		}
	}
	return needed
}

// Narrower picks from two sets of triggers that are both needed. One that asks for a text is met less often.
func Narrower(a, b []Trigger) []Trigger {
	isWide := func(t Trigger) bool { return t.Text == "" }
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
	value, ok := FirstOf(attributes, v.keys...)
	if !ok {
		return v.otherwise, true
	}
	if kind := value.Type(); kind == pcommon.ValueTypeMap || kind == pcommon.ValueTypeSlice || kind == pcommon.ValueTypeBytes {
		return nil, false
	}
	return value.AsRaw(), true
}
