package slab

import (
	"reflect"
	"unsafe"

	"go.opentelemetry.io/collector/featuregate"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/xpdata"
)

// anyValue is pdata's AnyValue: an interface, here as its two words, that
// holds a pointer to a wrapper. A wrapper is a struct of one field.
type anyValue struct{ wrapperType, wrapper unsafe.Pointer }

// keyValue is pdata's KeyValue.
type keyValue struct {
	value anyValue
	key   string
	_     int32
}

// container is the wrapper of a list or map, next to the message it points to.
type container[T any] struct {
	wrapper  *[]T
	elements []T
}

// singleString is a list, its one element, and that element's wrapper.
type singleString struct {
	container[anyValue]
	element [1]anyValue
	text    string
}

// valueHandle is pcommon.Value.
type valueHandle struct {
	value *anyValue
	state unsafe.Pointer
}

func valueOf(v pcommon.Value) *anyValue { return (*valueHandle)(unsafe.Pointer(&v)).value }

func pairsOf(builder *xpdata.MapBuilder) *[]keyValue {
	return (*[]keyValue)(unsafe.Add(unsafe.Pointer(builder), pairsOffset))
}

// handleIn returns a builder's value as the builder itself would.
func handleIn(builder *xpdata.MapBuilder, value *anyValue) pcommon.Value {
	return *(*pcommon.Value)(unsafe.Pointer(&valueHandle{value, unsafe.Add(unsafe.Pointer(builder), stateOffset)}))
}

var (
	// These are set only if all of pdata's layout is as this file says.
	layoutMatches bool
	wrapperTypes  struct{ str, integer, double, list, members unsafe.Pointer }
	pairsOffset   uintptr
	stateOffset   uintptr

	// pooling would put single wrappers into pools, and keep their chunks for ever.
	pooling *featuregate.Gate
)

// usable is asked for each chunk, since gates are set after init.
func usable() bool { return layoutMatches && pooling != nil && !pooling.IsEnabled() }

func init() {
	featuregate.GlobalRegistry().VisitAll(func(gate *featuregate.Gate) {
		if gate.ID() == "pdata.useProtoPooling" {
			pooling = gate
		}
	})
	const (
		value = "{any}"
		pairs = "[]{" + value + " string int32}"
	)
	handle := reflect.TypeFor[pcommon.Value]()
	built, _ := reflect.TypeFor[xpdata.MapBuilder]().FieldByName("pairs")
	state, _ := reflect.TypeFor[xpdata.MapBuilder]().FieldByName("state")
	if len(built.Index) != 1 || len(state.Index) != 1 || shape(built.Type) != pairs ||
		handle.Kind() != reflect.Struct || handle.NumField() != 2 ||
		shape(handle.Field(0).Type) != "*"+value || handle.Field(1).Type != reflect.PointerTo(state.Type) {
		return
	}
	pairsOffset, stateOffset, layoutMatches = built.Offset, state.Offset, true
	wrapperTypes.str = wrapperType(pcommon.NewValueStr(""), "*{string}")
	wrapperTypes.integer = wrapperType(pcommon.NewValueInt(0), "*{int64}")
	wrapperTypes.double = wrapperType(pcommon.NewValueDouble(0), "*{float64}")
	wrapperTypes.list = wrapperType(pcommon.NewValueSlice(), "*{*{[]"+value+"}}")
	wrapperTypes.members = wrapperType(pcommon.NewValueMap(), "*{*{"+pairs+"}}")
}

// wrapperType returns the type word of a sample, and notes if its shape is another.
func wrapperType(sample pcommon.Value, expected string) unsafe.Pointer {
	held := reflect.TypeOf(*(*any)(unsafe.Pointer(valueOf(sample))))
	layoutMatches = layoutMatches && held != nil && shape(held) == expected
	return valueOf(sample).wrapperType
}

// shape spells a type without its names. Types of one shape have one layout.
func shape(t reflect.Type) string { return shapeWithin(t, 12) }

// shapeWithin ends at a depth, since a later pdata's types might contain themselves.
func shapeWithin(t reflect.Type, depth int) string {
	switch kind := t.Kind(); {
	case depth == 0:
		return "…"
	case kind == reflect.Pointer:
		return "*" + shapeWithin(t.Elem(), depth-1)
	case kind == reflect.Slice:
		return "[]" + shapeWithin(t.Elem(), depth-1)
	case kind == reflect.Interface && t.NumMethod() == 0:
		return "any"
	case kind != reflect.Struct:
		return kind.String()
	}
	fields := ""
	for i := range t.NumField() {
		if i > 0 {
			fields += " "
		}
		fields += shapeWithin(t.Field(i).Type, depth-1)
	}
	return "{" + fields + "}"
}
