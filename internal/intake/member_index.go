package intake

import (
	"encoding/binary"
	"slices"
)

// memberIndex finds a member by name: a sparse open-addressed table, which
// takes a fraction of a Go map's time for such short keys.
type memberIndex []indexedMember

type indexedMember struct {
	outline
	member *field // nil in an empty entry
}

// outline is a name's length and first bytes, which for most names is all.
type outline struct {
	first, second uint64
	length        int
}

const outlineBytes = 16

// outlineMasks keep so many bytes of an outline's words.
var outlineMasks = func() (masks [outlineBytes + 1]struct{ first, second uint64 }) {
	for n := range masks {
		masks[n].first, masks[n].second = 1<<(8*n)-1, 1<<(8*max(n-8, 0))-1
	}
	return masks
}()

// outlineOf loads whole words and masks them, which takes no branch on the length.
func outlineOf(name []byte) outline {
	n := len(name)
	if cap(name) < outlineBytes {
		var padded [outlineBytes]byte
		copy(padded[:], name)
		name = padded[:]
	}
	name, mask := name[:outlineBytes], &outlineMasks[min(n, outlineBytes)]
	return outline{binary.LittleEndian.Uint64(name) & mask.first, binary.LittleEndian.Uint64(name[8:]) & mask.second, n}
}

func (o outline) hash() int { return int((o.first + 31*o.second) * 0x9e3779b97f4a7c15 >> 48) }

// newMemberIndex keeps the last of members with one spelling.
func newMemberIndex(members []*field) memberIndex {
	size := 4
	for size < 4*len(members) {
		size *= 2
	}
	index := make(memberIndex, size)
	for _, member := range slices.Backward(members) {
		o := outlineOf([]byte(member.spelling))
		at := o.hash() & (size - 1)
		for index[at].member != nil {
			at = (at + 1) & (size - 1)
		}
		index[at] = indexedMember{o, member}
	}
	return index
}

// find returns nil for an unknown name.
func (index memberIndex) find(name []byte) *field {
	o := outlineOf(name)
	for at := o.hash(); ; at++ {
		found := &index[at&(len(index)-1)]
		if found.member == nil || found.outline == o && (len(name) <= outlineBytes || found.member.spelling == string(name)) {
			return found.member
		}
	}
}
