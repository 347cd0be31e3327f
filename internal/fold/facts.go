package fold

import (
	"encoding/binary"
	"hash/maphash"
	"math"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model"
)

// Facts is what one span adds to its request's rows. It keeps nothing of the span alive.
type Facts struct {
	id, parent pcommon.SpanID
	// transaction is the root that an Elastic span names, for when a link in its chain of parents is missing.
	transaction pcommon.SpanID
	start       int64
	// hits is packed: held for every recent span, it is most of the state.
	hits string
	rare *rareFacts
	// resource is 0 for a span that can neither nest another nor be nested.
	resource model.ResourceID
	content  Fingerprint

	kind        uint8
	entry       model.Entry
	callType    model.CallType
	unconfirmed bool
}

// rareFacts is what few spans have.
type rareFacts struct {
	errors []ErrorFacts
	// source is the span as protobuf, from which its hits were last extracted as a call of calledService.
	source        []byte
	calledService string
}

// MayBeRoot reports whether the span starts a request, unless its parent turns out to say otherwise.
func (f *Facts) MayBeRoot() bool { return f.entry != model.NoRoot }

// Fingerprint returns that of the span.
func (f *Facts) Fingerprint() Fingerprint { return f.content }

// A Fingerprint tells a span's repeat from another span with the same ids. It holds within one process.
type Fingerprint uint32

var fingerprintSeed = maphash.MakeSeed()

// FingerprintOf takes what a store can read back cheaply. The times are in nanoseconds.
func FingerprintOf(parent pcommon.SpanID, start, duration int64) Fingerprint {
	type content struct {
		parent          pcommon.SpanID
		start, duration int64
	}
	return Fingerprint(maphash.Comparable(fingerprintSeed, content{parent, start, max(duration, 0)}))
}

// A role is what a span must turn out to be for a hit to count. Each is a bit.
type role uint8

const (
	asRoot role = 1 << iota
	asCall
	roleBits = 2
)

// A hit is an occurrence that a probe matched.
type hit struct {
	slot int
	role role
	// occurrence is 0 for the span itself, n for its nth event, and negative for an error or a dropped call.
	occurrence int
	at         int64
	// tie orders hits of the same time.
	tie   int64
	value Value
	span  pcommon.SpanID
}

// A packed hit is its slot and role, a byte of these flags, and then the parts that they announce.
const (
	hasOccurrence = 1 << iota
	hasOffset
	hasTie
	isNull
	hasInt
	hasFloat
	hasStr
)

func appendHit(packed []byte, h *hit, spanStart int64) []byte {
	packed = append(binary.AppendUvarint(packed, uint64(h.slot)<<roleBits|uint64(h.role)), 0)
	flagsAt := len(packed) - 1
	put := func(flag byte, number int64) {
		if number != 0 {
			packed[flagsAt] |= flag
			packed = binary.AppendUvarint(packed, uint64(number))
		}
	}
	put(hasOccurrence, int64(h.occurrence))
	put(hasOffset, h.at-spanStart)
	put(hasTie, h.tie)
	put(hasInt, h.value.Int)
	put(hasFloat, int64(math.Float64bits(h.value.Float)))
	put(hasStr, int64(len(h.value.Str)))
	if h.value.Null {
		packed[flagsAt] |= isNull
	}
	return append(packed, h.value.Str...)
}

// hitReader unpacks the hits of one span in the order they were recorded,
// which keeps those of an occurrence together.
type hitReader struct {
	span  pcommon.SpanID
	start int64
	// roles are those that the span has. Hits for another are skipped.
	roles role
	rest  string
	flags byte
}

func (n *node) readHits() hitReader {
	r := hitReader{span: n.id, start: n.start, rest: n.hits}
	if n.root {
		r.roles |= asRoot
	}
	if n.isCall {
		r.roles |= asCall
	}
	return r
}

func (r *hitReader) next(h *hit) bool {
	for r.rest != "" {
		r.unpack(h)
		if h.role&^r.roles == 0 {
			return true
		}
	}
	return false
}

func (r *hitReader) unpack(h *hit) {
	head := r.uvarint()
	h.slot, h.role, h.span = int(head>>roleBits), role(head&(1<<roleBits-1)), r.span
	r.flags, r.rest = r.rest[0], r.rest[1:]
	h.occurrence = int(r.part(hasOccurrence))
	h.at = r.start + r.part(hasOffset)
	h.tie = r.part(hasTie)
	h.value.Null = r.flags&isNull != 0
	h.value.Int = r.part(hasInt)
	h.value.Float = math.Float64frombits(uint64(r.part(hasFloat)))
	length := r.part(hasStr)
	h.value.Str, r.rest = r.rest[:length], r.rest[length:]
}

func (r *hitReader) part(flag byte) int64 {
	if r.flags&flag == 0 {
		return 0
	}
	return int64(r.uvarint())
}

func (r *hitReader) uvarint() uint64 {
	var number uint64
	for i := 0; ; i++ {
		b := r.rest[i]
		number |= uint64(b&0x7f) << (7 * i)
		if b < 0x80 {
			r.rest = r.rest[i+1:]
			return number
		}
	}
}
