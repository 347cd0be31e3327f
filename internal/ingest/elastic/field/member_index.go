package field

import (
	"encoding/binary"
	"slices"
)

// memberIndex finds a member by name: a sparse open-addressed table, which
// takes a fraction of a Go map's time for such short keys.
type memberIndex []indexedMember

type indexedMember struct {
	fingerprint
	member *Field // nil in an empty entry
}

// fingerprint is a name's length and first bytes, which for most names is the whole name.
type fingerprint struct {
	first, second uint64
	length        int
}

const fingerprintBytes = 16

// fingerprintMasks keep so many bytes of a fingerprint's words.
var fingerprintMasks = func() (masks [fingerprintBytes + 1]struct{ first, second uint64 }) {
	for n := range masks {
		masks[n].first, masks[n].second = 1<<(8*n)-1, 1<<(8*max(n-8, 0))-1
	}
	return masks
}()

// fingerprintOf loads whole words and masks them, which takes no branch on the length.
func fingerprintOf(name []byte) fingerprint {
	n := len(name)
	if cap(name) < fingerprintBytes {
		var padded [fingerprintBytes]byte
		copy(padded[:], name)
		name = padded[:]
	}
	name, mask := name[:fingerprintBytes], &fingerprintMasks[min(n, fingerprintBytes)]
	return fingerprint{binary.LittleEndian.Uint64(name) & mask.first, binary.LittleEndian.Uint64(name[8:]) & mask.second, n}
}

func (o fingerprint) hash() int { return int((o.first + 31*o.second) * 0x9e3779b97f4a7c15 >> 48) }

// newMemberIndex keeps the last of members with one spelling.
func newMemberIndex(members []*Field) memberIndex {
	size := 4
	for size < 4*len(members) {
		size *= 2
	}
	index := make(memberIndex, size)
	for _, member := range slices.Backward(members) {
		o := fingerprintOf([]byte(member.Spelling))
		at := o.hash() & (size - 1)
		for index[at].member != nil {
			at = (at + 1) & (size - 1)
		}
		index[at] = indexedMember{o, member}
	}
	return index
}

// find returns nil for an unknown name.
func (index memberIndex) find(name []byte) *Field {
	o := fingerprintOf(name)
	for at := o.hash(); ; at++ {
		found := &index[at&(len(index)-1)]
		if found.member == nil || found.fingerprint == o && (len(name) <= fingerprintBytes || found.member.Spelling == string(name)) {
			return found.member
		}
	}
}
