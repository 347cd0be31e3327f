package intake

import (
	"hash/maphash"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/slab"
)

var keySeed = maphash.MakeSeed()

// key is an attribute's name: a constant, or a part of the event's text.
type key struct {
	name string
	at   extent
	hash uint32
}

func newKey(name string) key { return key{name: name, hash: uint32(maphash.String(keySeed, name))} }

// keySince makes a key of what was appended to the text since it had that length.
func (e *event) keySince(start int) key {
	return key{at: e.textSince(start).at, hash: uint32(maphash.Bytes(keySeed, e.text[start:]))}
}

func (e *event) prefixedKey(prefix string, name []byte) key {
	start := len(e.text)
	e.text = append(append(e.text, prefix...), name...)
	return e.keySince(start)
}

func (e *event) sameKey(a, b *key) bool {
	switch {
	case a.hash != b.hash:
		return false
	case a.name != "" && b.name != "":
		return a.name == b.name
	case a.name != "":
		return a.name == string(e.text[b.at.start:b.at.end])
	case b.name != "":
		return b.name == string(e.text[a.at.start:a.at.end])
	}
	return string(e.text[a.at.start:a.at.end]) == string(e.text[b.at.start:b.at.end])
}

// keyName returns the name of a key of a sealed event.
func (e *event) keyName(k *key) string {
	if k.name != "" {
		return k.name
	}
	return e.str(k.at)
}

// rank decides between values for one attribute, whatever their order in the
// line: the lowest wins, and among equals the last.
type rank uint8

const (
	rankField rank = iota
	rankSecondChoice
	rankBridged
	rankDerived
	rankUnknown
)

type attribute struct {
	key   key
	value value
	rank  rank
}

// attributeSet holds attributes in order, each key once, at a constant cost
// for each.
type attributeSet struct {
	list []attribute
	// table is open-addressed; an entry is a position in list plus one.
	table []int32
}

const initialTableSize = 128

func (s *attributeSet) reset() {
	if len(s.list) > 0 || s.table == nil {
		s.list = s.list[:0]
		s.resize(initialTableSize)
	}
}

func (s *attributeSet) resize(size int) {
	s.table = append(s.table[:0], make([]int32, size)...)
	for i := range s.list {
		at := int(s.list[i].key.hash) & (size - 1)
		for s.table[at] != 0 {
			at = (at + 1) & (size - 1)
		}
		s.table[at] = int32(i + 1)
	}
}

// entry returns the table's entry for k, which is 0 if k is not in the set.
func (e *event) entry(s *attributeSet, k *key) *int32 {
	mask := len(s.table) - 1
	at := int(k.hash) & mask
	for s.table[at] != 0 && !e.sameKey(&s.list[s.table[at]-1].key, k) {
		at = (at + 1) & mask
	}
	return &s.table[at]
}

func (e *event) get(s *attributeSet, k *key) value {
	if at := *e.entry(s, k); at != 0 {
		return s.list[at-1].value
	}
	return value{}
}

// put sets an attribute, unless v is absent or outranked.
func (e *event) put(s *attributeSet, k *key, v value, r rank) {
	if !v.present() {
		return
	}
	entry := &s.table[int(k.hash)&(len(s.table)-1)]
	if *entry != 0 { // seldom, so the call is mostly saved
		entry = e.entry(s, k)
	}
	if *entry != 0 {
		if old := &s.list[*entry-1]; r <= old.rank {
			old.value, old.rank = v, r
		}
		return
	}
	// Filled in place: a literal would be built on the stack and copied, at twice the cost.
	s.list = slices.Grow(s.list, 1)[:len(s.list)+1]
	added := &s.list[len(s.list)-1]
	added.key, added.value, added.rank = *k, v, r
	*entry = int32(len(s.list))
	if 2*len(s.list) > len(s.table) {
		s.resize(2 * len(s.table))
	}
}

// set gives the event an attribute that stands for one of its fields.
func (e *event) set(k *key, v value) { e.put(&e.attributes, k, v, rankField) }

// derive gives the event an attribute unless the agent sent it.
func (e *event) derive(k *key, v value) { e.put(&e.attributes, k, v, rankDerived) }

func (e *event) setFor(f *field) *attributeSet {
	switch f.place {
	case onResource:
		return &e.resource
	case onExemplar:
		return &e.exemplar
	}
	return &e.attributes
}

// writeAttributes replaces the contents of a map with a set of a sealed event.
func (e *event) writeAttributes(to pcommon.Map, s *attributeSet) {
	e.memory.slab.Reserve(&e.builder, len(s.list))
	for i := range s.list {
		a := &s.list[i]
		if to := slab.Append(&e.builder, e.keyName(&a.key)); a.value.kind == textValue {
			e.memory.slab.SetStr(to, e.str(a.value.at))
		} else {
			e.write(to, a.value)
		}
	}
	e.builder.UnsafeIntoMap(to)
}
