package staging

import (
	"hash/maphash"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/slab"
)

var keySeed = maphash.MakeSeed()

// Key is an attribute's name: a constant, or a part of the buffer's text.
type Key struct {
	Name string
	At   Extent
	Hash uint32
}

// NewKey returns the key of a constant name.
func NewKey(name string) Key { return Key{Name: name, Hash: uint32(maphash.String(keySeed, name))} }

// KeySince makes a key of what was appended to the text since it had that length.
func (b *Buffer) KeySince(start int) Key {
	return Key{At: b.TextSince(start).At, Hash: uint32(maphash.Bytes(keySeed, b.Text[start:]))}
}

// PrefixedKey makes a key of a prefix and a name from the line.
func (b *Buffer) PrefixedKey(prefix string, name []byte) Key {
	start := len(b.Text)
	b.Text = append(append(b.Text, prefix...), name...)
	return b.KeySince(start)
}

func (b *Buffer) sameKey(x, y *Key) bool {
	switch {
	case x.Hash != y.Hash:
		return false
	case x.Name != "" && y.Name != "":
		return x.Name == y.Name
	case x.Name != "":
		return x.Name == string(b.Text[y.At.Start:y.At.End])
	case y.Name != "":
		return y.Name == string(b.Text[x.At.Start:x.At.End])
	}
	return string(b.Text[x.At.Start:x.At.End]) == string(b.Text[y.At.Start:y.At.End])
}

// KeyName returns the name of a key of a sealed buffer.
func (b *Buffer) KeyName(k *Key) string {
	if k.Name != "" {
		return k.Name
	}
	return b.Str(k.At)
}

// Rank decides between values for one attribute, whatever their order in the
// line: the lowest wins, and among equals the last.
type Rank uint8

// The ranks, from the strongest on: a field proper, an agent's own spelling of it, an attribute from
// otel.attributes, one that the decoder derives, and an unknown field.
const (
	RankField Rank = iota
	RankSecondChoice
	RankBridged
	RankDerived
	RankUnknown
)

// Attribute is one member of an [AttributeSet].
type Attribute struct {
	Key   Key
	Value Value
	rank  Rank
}

// AttributeSet holds attributes in order, each key once, at a constant cost
// for each.
type AttributeSet struct {
	List []Attribute
	// table is open-addressed; an entry is a position in list plus one.
	table []int32
}

const initialTableSize = 128

// Reset empties the set. A new set must be reset before its first use.
func (s *AttributeSet) Reset() {
	if len(s.List) > 0 || s.table == nil {
		s.List = s.List[:0]
		s.resize(initialTableSize)
	}
}

// DeleteFunc removes the attributes for which unwanted is true.
func (s *AttributeSet) DeleteFunc(unwanted func(Attribute) bool) {
	s.List = slices.DeleteFunc(s.List, unwanted)
	s.resize(len(s.table))
}

func (s *AttributeSet) resize(size int) {
	s.table = append(s.table[:0], make([]int32, size)...)
	for i := range s.List {
		at := int(s.List[i].Key.Hash) & (size - 1)
		for s.table[at] != 0 {
			at = (at + 1) & (size - 1)
		}
		s.table[at] = int32(i + 1)
	}
}

// entry returns the table's entry for k, which is 0 if k is not in the set.
func (b *Buffer) entry(s *AttributeSet, k *Key) *int32 {
	mask := len(s.table) - 1
	at := int(k.Hash) & mask
	for s.table[at] != 0 && !b.sameKey(&s.List[s.table[at]-1].Key, k) {
		at = (at + 1) & mask
	}
	return &s.table[at]
}

// Get returns the value of a key, which is absent if the set lacks it.
func (b *Buffer) Get(s *AttributeSet, k *Key) Value {
	if at := *b.entry(s, k); at != 0 {
		return s.List[at-1].Value
	}
	return Value{}
}

// Put sets an attribute, unless v is absent or outranked.
func (b *Buffer) Put(s *AttributeSet, k *Key, v Value, r Rank) {
	if !v.Present() {
		return
	}
	entry := &s.table[int(k.Hash)&(len(s.table)-1)]
	if *entry != 0 { // only a collision or a repeated key needs the full search
		entry = b.entry(s, k)
	}
	if *entry != 0 {
		if old := &s.List[*entry-1]; r <= old.rank {
			old.Value, old.rank = v, r
		}
		return
	}
	// Filled in place: a literal would be built on the stack and copied, at twice the cost.
	s.List = slices.Grow(s.List, 1)[:len(s.List)+1]
	added := &s.List[len(s.List)-1]
	added.Key, added.Value, added.rank = *k, v, r
	*entry = int32(len(s.List))
	if 2*len(s.List) > len(s.table) {
		s.resize(2 * len(s.table))
	}
}

// WriteAttributes replaces the contents of a map with a set of a sealed buffer.
func (b *Buffer) WriteAttributes(to pcommon.Map, s *AttributeSet) {
	b.slab.Reserve(&b.builder, len(s.List))
	for i := range s.List {
		a := &s.List[i]
		to := slab.Append(&b.builder, b.KeyName(&a.Key))
		if a.Value.Kind == TextValue {
			b.slab.SetStr(to, b.Str(a.Value.At))
		} else {
			b.Write(to, a.Value)
		}
	}
	b.builder.UnsafeIntoMap(to)
}
