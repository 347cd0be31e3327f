package fold

import (
	"encoding/binary"
	"math"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// Facts is what one span adds to its request's rows. It keeps nothing of the span alive.
type Facts struct {
	id, parent pcommon.SpanID
	// transaction is the root that an Elastic span names, for when a link in its chain of parents is missing.
	transaction pcommon.SpanID
	start       int64
	// hits is packed: held for every recent span, it is most of the state.
	hits string
	root bool
	// anchored is the trace's: the chain of parents confirms the request. Here it takes no space.
	anchored bool
}

// A hit is an occurrence that a probe matched.
type hit struct {
	slot int
	// occurrence is 0 for the span itself, and n for its nth event.
	occurrence int
	at         int64
	// tie orders hits of the same time.
	tie   int64
	value Value
	span  pcommon.SpanID
}

// A packed hit is its slot, a byte of these flags, and then the parts that they announce.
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
	packed = append(binary.AppendUvarint(packed, uint64(h.slot)), 0)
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
	facts *Facts
	rest  string
	flags byte
}

func (f *Facts) readHits() hitReader { return hitReader{facts: f, rest: f.hits} }

func (r *hitReader) next(h *hit) bool {
	if r.rest == "" {
		return false
	}
	h.slot, h.span = int(r.uvarint()), r.facts.id
	r.flags, r.rest = r.rest[0], r.rest[1:]
	h.occurrence = int(r.part(hasOccurrence))
	h.at = r.facts.start + r.part(hasOffset)
	h.tie = r.part(hasTie)
	h.value.Null = r.flags&isNull != 0
	h.value.Int = r.part(hasInt)
	h.value.Float = math.Float64frombits(uint64(r.part(hasFloat)))
	length := r.part(hasStr)
	h.value.Str, r.rest = r.rest[:length], r.rest[length:]
	return true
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
