// Package terms is a small inverted index of one chunk of traces or log records. It tells in which
// sixty-fourths of the chunk a term may be, so that a search reads only those.
//
// A term is kept as 24 bits of its hash, so a lookup may name a part that lacks it, and never leaves
// out one that has it. The first 8 bits pick a shard, so that a lookup reads a 256th of each chunk's index.
package terms

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// Stored indexes depend on these, and on the hash.
const (
	// Shards is the number of shards, and Parts that of the parts of a chunk.
	Shards, Parts = 1 << shardBits, 1 << partBits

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
type Builder struct{ entries []uint32 }

// Add notes that a term is in a part.
func (b *Builder) Add(term Term, part int) {
	if len(b.entries) == cap(b.entries) && len(b.entries) >= 1<<20 {
		b.compact() // long texts repeat their words
		b.entries = slices.Grow(b.entries, len(b.entries))
	}
	b.entries = append(b.entries, uint32(term)<<partBits|uint32(part))
}

func (b *Builder) compact() {
	slices.Sort(b.entries)
	b.entries = slices.Compact(b.entries)
}

// Encode returns the postings of each shard, which are nil for one with no term.
func (b *Builder) Encode() (shards [Shards][]byte) {
	b.compact()
	for rest := b.entries; len(rest) > 0; {
		term := Term(rest[0] >> partBits)
		var parts PartSet
		for ; len(rest) > 0 && Term(rest[0]>>partBits) == term; rest = rest[1:] {
			parts |= 1 << (rest[0] % Parts)
		}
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
	const short, long = 3, 3 + 8
	for len(postings) > 0 {
		if len(postings) < short || postings[2] == severalParts && len(postings) < long {
			return AllParts
		}
		found := binary.BigEndian.Uint16(postings) == uint16(t)
		switch {
		case postings[2] != severalParts && found:
			return 1 << postings[2]
		case postings[2] != severalParts:
			postings = postings[short:]
		case found:
			return PartSet(binary.BigEndian.Uint64(postings[short:]))
		default:
			postings = postings[long:]
		}
	}
	return 0
}
