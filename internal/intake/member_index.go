package intake

import "encoding/binary"

// memberIndex finds a member by name: a sparse open-addressed table, which
// takes a fraction of a Go map's time for such short keys.
type memberIndex struct {
	// table's entries are a position in members plus one.
	table   []uint16
	members []indexedMember
}

type indexedMember struct {
	outline
	member *field
}

// outline is a name's length and first bytes, which for most names is all.
type outline struct {
	first, second uint64
	length        int
}

const outlineBytes = 16

// outlineOf loads whole words and masks them, which takes no branch on the length.
func outlineOf(name []byte) outline {
	n := len(name)
	if cap(name) < outlineBytes {
		var padded [outlineBytes]byte
		copy(padded[:], name)
		name = padded[:]
	}
	name = name[:outlineBytes]
	return outline{
		first:  binary.LittleEndian.Uint64(name) & (1<<uint(8*n) - 1),
		second: binary.LittleEndian.Uint64(name[8:]) & (1<<uint(8*max(n-8, 0)) - 1),
		length: n,
	}
}

func (o outline) hash() int { return int((o.first + 31*o.second) * 0x9e3779b97f4a7c15 >> 48) }

// newMemberIndex keeps the last of members with one spelling.
func newMemberIndex(members []*field) memberIndex {
	size := 4
	for size < 8*len(members) {
		size *= 2
	}
	index := memberIndex{table: make([]uint16, size)}
	for i := len(members) - 1; i >= 0; i-- {
		o := outlineOf([]byte(members[i].spelling))
		at := o.hash() & (size - 1)
		for index.table[at] != 0 {
			at = (at + 1) & (size - 1)
		}
		index.members = append(index.members, indexedMember{o, members[i]})
		index.table[at] = uint16(len(index.members))
	}
	return index
}

// find returns nil for an unknown name.
func (index *memberIndex) find(name []byte) *field {
	o, mask := outlineOf(name), len(index.table)-1
	for at := o.hash() & mask; index.table[at] != 0; at = (at + 1) & mask {
		found := &index.members[index.table[at]-1]
		if found.outline == o && (len(name) <= outlineBytes || found.member.spelling == string(name)) {
			return found.member
		}
	}
	return nil
}
