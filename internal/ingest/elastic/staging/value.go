package staging

import (
	"math"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/xpdata"
)

// Extent is a range of bytes in one of the buffer's slices.
type Extent struct{ Start, End int32 }

// Len is the number of bytes.
func (x Extent) Len() int { return int(x.End - x.Start) }

type valueKind uint8

// The kinds of value.
const (
	absent valueKind = iota
	NullValue
	TextValue
	IntValue
	floatValue
	boolValue
	ListValue
	MapValue
	// sharedValue is a string that the buffer refers to without a copy. It can be written to pdata, but not read.
	sharedValue
)

// Value is a checked value of a line. The zero value is absent.
type Value struct {
	Kind valueKind
	Size int32 // of a list or map
	// At is a text's place in Buffer.text, or the first and the last of a
	// container's items in Buffer.items.
	At   Extent
	Bits uint64
}

// item is an element of a list or a member of a map.
type item struct {
	name  Extent
	Value Value
	Next  int32
}

// IntOf returns an integer value.
func IntOf(n int64) Value { return Value{Kind: IntValue, Bits: uint64(n)} }

// FloatOf returns a floating-point value.
func FloatOf(f float64) Value { return Value{Kind: floatValue, Bits: math.Float64bits(f)} }

// BoolOf returns a boolean value.
func BoolOf(b bool) Value {
	if b {
		return Value{Kind: boolValue, Bits: 1}
	}
	return Value{Kind: boolValue}
}

// Present reports whether there is a value, which may be null.
func (v Value) Present() bool { return v.Kind != absent }

// HasText reports whether the value is a string that is not empty.
func (v Value) HasText() bool { return v.Kind == TextValue && v.At.Len() > 0 }

// Int returns an integer value, and 0 for an absent one.
func (v Value) Int() int64 { return int64(v.Bits) }

// Float returns a floating-point value, and 0 for an absent one.
func (v Value) Float() float64 { return math.Float64frombits(v.Bits) }

// Bytes returns a text value. The result is valid until the next append.
func (b *Buffer) Bytes(v Value) []byte { return b.Text[v.At.Start:v.At.End] }

// TextSince returns what was appended to the text since it had that length.
func (b *Buffer) TextSince(start int) Value {
	return Value{Kind: TextValue, At: Extent{Start: int32(start), End: int32(len(b.Text))}}
}

// TextOf copies bytes into a text value.
func (b *Buffer) TextOf(text []byte) Value {
	start := len(b.Text)
	b.Text = append(b.Text, text...)
	return b.TextSince(start)
}

// StringOf copies a string into a text value.
func (b *Buffer) StringOf(s string) Value {
	start := len(b.Text)
	b.Text = append(b.Text, s...)
	return b.TextSince(start)
}

// SharedOf returns a value that refers to s without copying it.
func (b *Buffer) SharedOf(s string) Value {
	b.shared = append(b.shared, s)
	return Value{Kind: sharedValue, Bits: uint64(len(b.shared) - 1)}
}

// Slice returns a part of a text without copying it.
func (v Value) Slice(from, to int) Value {
	v.At = Extent{v.At.Start + int32(from), v.At.Start + int32(to)}
	return v
}

// AppendItem adds an element to a list, or a named member to a map.
func (b *Buffer) AppendItem(container *Value, name Extent, v Value) {
	at := int32(len(b.Items))
	b.Items = append(b.Items, item{})
	b.Items[at].name, b.Items[at].Value = name, v
	if container.Size == 0 {
		container.At.Start = at
	} else {
		b.Items[container.At.End].Next = at
	}
	container.At.End = at
	container.Size++
}

// ItemsOf iterates over a list or map.
func (b *Buffer) ItemsOf(container Value) func(func(item) bool) {
	return func(yield func(item) bool) {
		at := container.At.Start
		for range container.Size {
			if !yield(b.Items[at]) {
				return
			}
			at = b.Items[at].Next
		}
	}
}

// Seal makes the one string that all of the event's pdata strings share.
func (b *Buffer) Seal() { b.sealed = string(b.Text) }

// Str returns a part of the sealed text.
func (b *Buffer) Str(x Extent) string { return b.sealed[x.Start:x.End] }

// Write copies a value of a sealed buffer into pdata.
func (b *Buffer) Write(to pcommon.Value, v Value) {
	switch v.Kind {
	case TextValue:
		b.slab.SetStr(to, b.Str(v.At))
	case sharedValue:
		b.slab.SetStr(to, b.shared[v.Bits])
	case IntValue:
		b.slab.SetInt(to, v.Int())
	case floatValue:
		b.slab.SetDouble(to, v.Float())
	case boolValue:
		to.SetBool(v.Bits != 0)
	case ListValue:
		b.writeList(to, v)
	case MapValue:
		b.writeMap(to, v)
	}
}

func (b *Buffer) writeList(to pcommon.Value, v Value) {
	at := v.At.Start
	if v.Size == 1 && b.Items[at].Value.Kind == TextValue {
		b.slab.SetSingleStr(to, b.Str(b.Items[at].Value.At))
		return
	}
	list := b.slab.SetSlice(to, int(v.Size))
	for i := range int(v.Size) {
		b.Write(list.At(i), b.Items[at].Value)
		at = b.Items[at].Next
	}
}

// writeMap keeps the last of equal keys.
func (b *Buffer) writeMap(to pcommon.Value, v Value) {
	// PutEmpty scans the map, which is the quickest way while it is small.
	const small = 32
	if v.Size <= small {
		members := b.slab.SetMap(to, int(v.Size))
		for member := range b.ItemsOf(v) {
			b.Write(members.PutEmpty(b.Str(member.name)), member.Value)
		}
		return
	}
	last := make(map[string]Value, v.Size)
	for member := range b.ItemsOf(v) {
		last[b.Str(member.name)] = member.Value
	}
	var builder xpdata.MapBuilder
	builder.EnsureCapacity(len(last))
	for member := range b.ItemsOf(v) {
		name := b.Str(member.name)
		if winner, unwritten := last[name]; unwritten {
			b.Write(builder.AppendEmpty(name), winner)
			delete(last, name)
		}
	}
	builder.UnsafeIntoMap(to.SetEmptyMap())
}

// Measure returns how many values and bytes of text a copy of v holds.
func (b *Buffer) Measure(v Value) (values, size int) {
	if v.Kind == TextValue {
		return 1, v.At.Len()
	}
	for member := range b.ItemsOf(v) {
		n, bytes := b.Measure(member.Value)
		values, size = values+n, size+bytes+member.name.Len()
	}
	return values + 1, size
}
