// Package slab gives pdata's attributes and messages their memory in chunks. pdata's
// own API allocates once for each value and three times for a list, which is most
// of what a decoder allocates. Without this package, the whole process takes 28% more CPU time
// for an Elastic event on its way to the nop exporter, and 5% more to otlp_http with gzip (docs/performance.md).
//
// The types in question are internal to pdata, so this package has its own of
// the same layout (layout.go). It uses pdata's API instead, with the same
// result, if the pdata in the build has another layout or pools its messages.
//
// Lifetime: a chunk is an ordinary Go slice whose element type has pointers
// exactly where pdata's has. pdata points into it, which keeps it alive and
// scanned. Each element is handed out once and nothing is freed or reused, so
// no two values share memory, and each may be changed, moved or copied at will.
// A list's capacity ends where its neighbour begins, so appending reallocates.
//
// The price is that a value kept alive may keep all that came from its Slab.
// So a Slab serves one batch, and is then replaced by a zero one.
package slab

import (
	"slices"
	"unsafe"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/xpdata"
)

// Slab holds the unused rest of its chunks. The zero value works. Its methods
// take only mutable pdata, and are not safe for concurrent use.
type Slab struct {
	strings chunk[string]
	ints    chunk[int64]
	doubles chunk[float64]
	lists   chunk[container[anyValue]]
	maps    chunk[container[keyValue]]
	values  chunk[anyValue]
	pairs   chunk[keyValue]
	singles chunk[singleString]

	pointers                       chunk[unsafe.Pointer]
	spans, events, metrics, points messageChunk
}

type chunk[T any] struct {
	elements []T
	used     int
	// total counts the elements of all chunks so far.
	total int
}

// has reports whether n elements can be taken.
func (c *chunk[T]) has(n int) bool { return n <= len(c.elements)-c.used || c.refill(n) }

// chunkLength makes chunks that grow with the batch, so that a small one wastes little.
func chunkLength(elementSize, total, least int) int {
	const maxBytes = 32<<10 - 8 // with the allocator's header of 8 bytes, this fills a size class
	return min(least+total/4, maxBytes/elementSize)
}

func (c *chunk[T]) refill(n int) bool {
	if !usable() {
		return false
	}
	var element T
	size := max(n, chunkLength(int(unsafe.Sizeof(element)), c.total, 32))
	elements := slices.Grow([]T(nil), size) // with what the allocator rounds up
	c.elements, c.used, c.total = elements[:cap(elements)], 0, c.total+size
	return true
}

func (c *chunk[T]) one() *T {
	c.used++
	return &c.elements[c.used-1]
}

func (c *chunk[T]) take(n int) []T {
	c.used += n
	return c.elements[c.used-n : c.used : c.used]
}

// SetStr is to.SetStr.
func (s *Slab) SetStr(to pcommon.Value, v string) {
	if !s.strings.has(1) {
		to.SetStr(v)
		return
	}
	wrapper := s.strings.one()
	*wrapper = v
	*valueOf(to) = anyValue{wrapperTypes.str, unsafe.Pointer(wrapper)}
}

// SetInt is to.SetInt.
func (s *Slab) SetInt(to pcommon.Value, v int64) {
	if !s.ints.has(1) {
		to.SetInt(v)
		return
	}
	wrapper := s.ints.one()
	*wrapper = v
	*valueOf(to) = anyValue{wrapperTypes.integer, unsafe.Pointer(wrapper)}
}

// SetDouble is to.SetDouble.
func (s *Slab) SetDouble(to pcommon.Value, v float64) {
	if !s.doubles.has(1) {
		to.SetDouble(v)
		return
	}
	wrapper := s.doubles.one()
	*wrapper = v
	*valueOf(to) = anyValue{wrapperTypes.double, unsafe.Pointer(wrapper)}
}

// SetSlice makes to a list of n empty values.
func (s *Slab) SetSlice(to pcommon.Value, n int) pcommon.Slice {
	if n == 0 || !s.lists.has(1) || !s.values.has(n) {
		list := to.SetEmptySlice()
		list.EnsureCapacity(n)
		for range n {
			list.AppendEmpty()
		}
		return list
	}
	list := s.lists.one()
	list.wrapper, list.elements = &list.elements, s.values.take(n)
	*valueOf(to) = anyValue{wrapperTypes.list, unsafe.Pointer(&list.wrapper)}
	return to.Slice()
}

// SetSingleStr makes to a list of one string, which is what nearly every HTTP header is.
func (s *Slab) SetSingleStr(to pcommon.Value, v string) {
	if !s.singles.has(1) {
		to.SetEmptySlice().AppendEmpty().SetStr(v)
		return
	}
	list := s.singles.one()
	list.text = v
	list.element[0] = anyValue{wrapperTypes.str, unsafe.Pointer(&list.text)}
	list.wrapper, list.elements = &list.elements, list.element[:]
	*valueOf(to) = anyValue{wrapperTypes.list, unsafe.Pointer(&list.wrapper)}
}

// SetMap makes to an empty map with room for n members.
func (s *Slab) SetMap(to pcommon.Value, n int) pcommon.Map {
	if n == 0 || !s.maps.has(1) || !s.pairs.has(n) {
		members := to.SetEmptyMap()
		members.EnsureCapacity(n)
		return members
	}
	members := s.maps.one()
	members.wrapper, members.elements = &members.elements, s.pairs.take(n)[:0]
	*valueOf(to) = anyValue{wrapperTypes.members, unsafe.Pointer(&members.wrapper)}
	return to.Map()
}

// Reserve gives an empty builder room for n members.
func (s *Slab) Reserve(builder *xpdata.MapBuilder, n int) {
	if n == 0 || !s.pairs.has(n) {
		builder.EnsureCapacity(n)
		return
	}
	*pairsOf(builder) = s.pairs.take(n)[:0]
}

// Append is builder.AppendEmpty, which builds the member on the stack and stalls on copying it.
func Append(builder *xpdata.MapBuilder, key string) pcommon.Value {
	if !layoutMatches {
		return builder.AppendEmpty(key)
	}
	pairs := pairsOf(builder)
	if len(*pairs) == cap(*pairs) {
		return builder.AppendEmpty(key)
	}
	*pairs = (*pairs)[:len(*pairs)+1] // a builder's spare capacity is always zero
	added := &(*pairs)[len(*pairs)-1]
	added.key = key
	return handleIn(builder, &added.value)
}
