// Package terms is a small inverted index of one chunk of traces or log records. It tells in which
// sixty-fourths of the chunk a term may be, so that a search reads only those.
//
// A term is kept as 24 bits of its hash, so a lookup may name a part that lacks it, and never leaves
// out one that has it. The first 8 bits pick a shard, so that a lookup reads a 256th of each chunk's index.
package terms

import (
	"encoding/binary"
	"iter"
	"maps"
	"math/bits"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// Stored indexes depend on these, and on the hash.
const (
	// Shards is the number of shards.
	Shards = 1 << shardBits
	// Parts is the number of parts of a chunk.
	Parts = 1 << partBits

	shardBits, printBits, partBits = 8, 16, 6
	// severalParts stands in a posting where a single part would, and is followed by a PartSet.
	severalParts = 0xff
)

// Term is the hash of a key with one of its values.
type Term uint32

// Key is the hashed name of an attribute, or of another field.
type Key uint64

// NewKey hashes a name.
func NewKey(name []byte) Key { return Key(xxhash.Sum64(name)) }

// With returns the term of a value under the key.
func (k Key) With(value []byte) Term {
	const goldenRatio = 0x9e3779b97f4a7c15
	return Term((bits.RotateLeft64(uint64(k), 31) ^ xxhash.Sum64(value)) * goldenRatio >> (64 - shardBits - printBits))
}

// Shard returns the shard that has the term.
func (t Term) Shard() int { return int(t >> printBits) }

// PartSet has a bit for each part of a chunk.
type PartSet uint64

// AllParts is the whole chunk.
const AllParts = ^PartSet(0)

// All yields the parts in their order.
func (s PartSet) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := uint64(s); rest != 0; rest &= rest - 1 {
			if !yield(bits.TrailingZeros64(rest)) {
				return
			}
		}
	}
}

// Builder makes the index of a chunk. The zero value is empty.
type Builder struct{ parts map[Term]PartSet }

// Add notes that a term is in some parts.
func (b *Builder) Add(term Term, parts PartSet) {
	if b.parts == nil {
		b.parts = map[Term]PartSet{}
	}
	b.parts[term] |= parts
}

// Len returns the number of terms.
func (b *Builder) Len() int { return len(b.parts) }

// Encode returns the postings of each shard, which are nil for one with no term.
func (b *Builder) Encode() (shards [Shards][]byte) {
	for _, term := range slices.Sorted(maps.Keys(b.parts)) {
		parts := b.parts[term]
		postings := binary.BigEndian.AppendUint16(shards[term.Shard()], uint16(term))
		if parts&(parts-1) == 0 {
			postings = append(postings, byte(bits.TrailingZeros64(uint64(parts))))
		} else {
			postings = binary.BigEndian.AppendUint64(append(postings, severalParts), uint64(parts))
		}
		shards[term.Shard()] = postings
	}
	return shards
}

// Find returns the parts in which a term may be, given the postings of its shard. Malformed postings rule out none.
func (t Term) Find(postings []byte) PartSet {
	for len(postings) > 0 {
		low, parts, rest, ok := nextPosting(postings)
		if !ok {
			return AllParts
		}
		if low == uint16(t) {
			return parts
		}
		postings = rest
	}
	return 0
}

// AddEncoded adds what an earlier [Builder.Encode] gave for a shard. It reports false if that is malformed.
func (b *Builder) AddEncoded(shard int, postings []byte) bool {
	for len(postings) > 0 {
		low, parts, rest, ok := nextPosting(postings)
		if !ok {
			return false
		}
		b.Add(Term(shard)<<printBits|Term(low), parts)
		postings = rest
	}
	return true
}

// nextPosting returns the bits of the first term below those of its shard, and its parts.
func nextPosting(postings []byte) (low uint16, parts PartSet, rest []byte, ok bool) {
	const short, long = 3, 3 + 8
	switch {
	case len(postings) >= short && postings[2] < Parts:
		return binary.BigEndian.Uint16(postings), 1 << postings[2], postings[short:], true
	case len(postings) >= long && postings[2] == severalParts:
		return binary.BigEndian.Uint16(postings), PartSet(binary.BigEndian.Uint64(postings[short:])), postings[long:], true
	}
	return 0, 0, nil, false
}
