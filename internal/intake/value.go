package intake

import (
	"math"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/xpdata"
)

// extent is a range of bytes in one of the event's buffers.
type extent struct{ start, end int32 }

func (x extent) len() int { return int(x.end - x.start) }

type valueKind uint8

const (
	absent valueKind = iota
	nullValue
	textValue
	intValue
	floatValue
	boolValue
	listValue
	mapValue
	// sharedValue is a text in event.shared, which is only ever written out.
	sharedValue
)

// value is a checked value that waits for the end of its line: only then is
// it known whether the event stands, and how much to allocate for it.
type value struct {
	kind valueKind
	size int32 // of a list or map
	// at is a text's place in event.text, or the first and the last of a
	// container's items in event.items.
	at   extent
	bits uint64
}

// item is an element of a list or a member of a map.
type item struct {
	name  extent
	value value
	next  int32
}

func intOf(n int64) value     { return value{kind: intValue, bits: uint64(n)} }
func floatOf(f float64) value { return value{kind: floatValue, bits: math.Float64bits(f)} }

func boolOf(b bool) value {
	if b {
		return value{kind: boolValue, bits: 1}
	}
	return value{kind: boolValue}
}

func (v value) present() bool  { return v.kind != absent }
func (v value) hasText() bool  { return v.kind == textValue && v.at.len() > 0 }
func (v value) int() int64     { return int64(v.bits) }
func (v value) float() float64 { return math.Float64frombits(v.bits) }

func (e *event) bytes(v value) []byte { return e.text[v.at.start:v.at.end] }

// slotText returns the slot's text, which is empty if the slot is.
func (e *event) slotText(s slot) []byte { return e.bytes(e.slots[s]) }

// firstText returns the first of the slots' values that is not empty.
func (e *event) firstText(slots ...slot) value {
	for _, s := range slots {
		if e.slots[s].hasText() {
			return e.slots[s]
		}
	}
	return value{}
}

// textSince returns what was appended to the text since it had that length.
func (e *event) textSince(start int) value {
	return value{kind: textValue, at: extent{int32(start), int32(len(e.text))}}
}

func (e *event) textOf(b []byte) value {
	start := len(e.text)
	e.text = append(e.text, b...)
	return e.textSince(start)
}

func (e *event) stringOf(s string) value {
	start := len(e.text)
	e.text = append(e.text, s...)
	return e.textSince(start)
}

func (e *event) sharedOf(s string) value {
	e.shared = append(e.shared, s)
	return value{kind: sharedValue, bits: uint64(len(e.shared) - 1)}
}

// slice returns a part of a text without copying it.
func (v value) slice(from, to int) value {
	v.at = extent{v.at.start + int32(from), v.at.start + int32(to)}
	return v
}

func (e *event) appendItem(container *value, name extent, v value) {
	at := int32(len(e.items))
	e.items = append(e.items, item{})
	e.items[at].name, e.items[at].value = name, v
	if container.size == 0 {
		container.at.start = at
	} else {
		e.items[container.at.end].next = at
	}
	container.at.end = at
	container.size++
}

// itemsOf iterates over a list or map.
func (e *event) itemsOf(container value) func(func(item) bool) {
	return func(yield func(item) bool) {
		at := container.at.start
		for range container.size {
			if !yield(e.items[at]) {
				return
			}
			at = e.items[at].next
		}
	}
}

// seal makes the one string that all of the event's pdata strings share.
func (e *event) seal() { e.sealed = string(e.text) }

func (e *event) str(x extent) string { return e.sealed[x.start:x.end] }

// write copies a value of a sealed event into pdata.
func (e *event) write(to pcommon.Value, v value) {
	slab := &e.memory.slab
	switch v.kind {
	case textValue:
		slab.SetStr(to, e.str(v.at))
	case sharedValue:
		slab.SetStr(to, e.shared[v.bits])
	case intValue:
		slab.SetInt(to, v.int())
	case floatValue:
		slab.SetDouble(to, v.float())
	case boolValue:
		to.SetBool(v.bits != 0)
	case listValue:
		list, at := slab.SetSlice(to, int(v.size)), v.at.start
		for i := range int(v.size) {
			e.write(list.At(i), e.items[at].value)
			at = e.items[at].next
		}
	case mapValue:
		e.writeMap(to, v)
	}
}

// writeMap keeps the last of equal keys.
func (e *event) writeMap(to pcommon.Value, v value) {
	// PutEmpty scans the map, which is the quickest way while it is small.
	const small = 32
	if v.size <= small {
		members := e.memory.slab.SetMap(to, int(v.size))
		for member := range e.itemsOf(v) {
			e.write(members.PutEmpty(e.str(member.name)), member.value)
		}
		return
	}
	last := make(map[string]value, v.size)
	for member := range e.itemsOf(v) {
		last[e.str(member.name)] = member.value
	}
	var builder xpdata.MapBuilder
	builder.EnsureCapacity(len(last))
	for member := range e.itemsOf(v) {
		name := e.str(member.name)
		if winner, unwritten := last[name]; unwritten {
			e.write(builder.AppendEmpty(name), winner)
			delete(last, name)
		}
	}
	builder.UnsafeIntoMap(to.SetEmptyMap())
}

// weigh returns how many values and bytes of text a copy of v holds.
func (e *event) weigh(v value) (values, size int) {
	if v.kind == textValue {
		return 1, v.at.len()
	}
	for member := range e.itemsOf(v) {
		n, bytes := e.weigh(member.value)
		values, size = values+n, size+bytes+member.name.len()
	}
	return values + 1, size
}
