// Package expr compiles and evaluates the conditions and values of log definitions.
//
// They are OTTL, with variables such as call.type added. The usual shapes are evaluated without OTTL's interpreter.
package expr

import (
	"context"

	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/ottl"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
)

// A Trigger is an attribute, with that text unless it is empty, or a name that an occurrence may have.
type Trigger struct {
	IsName    bool
	Key, Text string
}

// Condition is compiled either for spans or for span events.
type Condition struct {
	Text string
	// Index is the condition's place in [Compiler.Conditions]. Equal conditions are one.
	Index int
	// From is calls or errors if the condition needs one, and else empty.
	From definition.Source

	ofSpan  *ottl.Condition[spanContext]
	ofEvent *ottl.Condition[eventContext]
	// plain is nil unless the text has one of the shapes that need no OTTL.
	plain *plainCondition
}

// IsOfEvent reports whether the condition is about span events.
func (c *Condition) IsOfEvent() bool { return c.ofEvent != nil }

// Holds evaluates the condition. One on spans may be asked at an event, and is then about the event's span.
func (c *Condition) Holds(ctx context.Context, o *Occurrence) (bool, error) {
	switch {
	case c.plain != nil && c.IsOfEvent() == o.IsEvent():
		return c.plain.holds(o), nil
	case c.IsOfEvent():
		return c.ofEvent.Eval(ctx, o.inEvent())
	}
	return c.ofSpan.Eval(withVariables(ctx, o), o.inSpan())
}

// Triggers returns some of which an occurrence must have one for the condition to hold, or nil if there are none.
func (c *Condition) Triggers() []Trigger {
	if c.plain == nil {
		return nil
	}
	return c.plain.triggers()
}

// Value is the expression of a column, compiled either for spans or for span events.
type Value struct {
	// Comparison, if set, is the whole value. The caller evaluates it, as it may know the verdict already.
	Comparison *Condition

	ofSpan  *ottl.ValueExpression[spanContext]
	ofEvent *ottl.ValueExpression[eventContext]
	plain   *plainValue
	// variable is set if the expression is a variable alone.
	variable *variable
}

// isPlainAt is false for an expression on spans at an event, whose attributes are not the ones meant.
func (v *Value) isPlainAt(o *Occurrence) bool {
	return v.plain != nil && (v.ofEvent != nil) == o.IsEvent()
}

// Attribute returns the attribute that is the value, if that is plain to see. It saves the allocation of [Value.Read].
func (v *Value) Attribute(o *Occurrence) (pcommon.Value, bool) {
	if !v.isPlainAt(o) {
		return pcommon.Value{}, false
	}
	return FirstOf(o.Attributes, v.plain.keys...)
}

// Read returns the value in the form that OTTL has for it, or nil if there is none.
func (v *Value) Read(ctx context.Context, o *Occurrence) (found any, err error) {
	if v.isPlainAt(o) {
		if found, ok := v.plain.read(o.Attributes); ok {
			return found, nil
		}
	}
	switch {
	case v.variable != nil:
		found = v.variable.read(o)
	case v.ofEvent != nil:
		found, err = v.ofEvent.Eval(ctx, o.inEvent())
	default:
		found, err = v.ofSpan.Eval(withVariables(ctx, o), o.inSpan())
	}
	if value, ok := found.(pcommon.Value); ok {
		return value.AsRaw(), err
	}
	return found, err
}

// Triggers returns some of which an occurrence must have one to give a value, or nil if there are none.
func (v *Value) Triggers() (needed []Trigger) {
	if v.plain != nil && v.plain.otherwise == nil {
		for _, key := range v.plain.keys {
			needed = append(needed, Trigger{Key: key})
		}
	}
	return needed
}

// FirstOf returns the first of the attributes that has a value.
func FirstOf(attributes pcommon.Map, keys ...string) (pcommon.Value, bool) {
	for _, key := range keys {
		if value, ok := attributes.Get(key); ok && value.Type() != pcommon.ValueTypeEmpty {
			return value, true
		}
	}
	return pcommon.Value{}, false
}
