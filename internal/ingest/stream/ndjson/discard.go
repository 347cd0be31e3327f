package ndjson

import "fmt"

// A compression bomb is recognised by how much of its text is discarded, as blank, invalid or over-long lines.
// The compression ratio alone would not do: real events can be very repetitive, and agents never send refused ones again.
const (
	// maxDiscardRatio is how many bytes may be discarded for each byte that was received.
	maxDiscardRatio = 100
	// discardCostPerLine stands for the work that even an empty line causes. It is
	// under maxDiscardRatio, so that an uncompressed stream never passes the limit.
	discardCostPerLine = 64
)

// ErrCompressionBomb ends a stream that has passed the limit of [Reader.LimitDiscards].
var ErrCompressionBomb = fmt.Errorf("the stream decompresses to over %d times its size in blank, invalid or over-long lines", maxDiscardRatio)

// discardLimit bounds the text that gives no event. The zero value has no bound.
type discardLimit struct {
	received             func() int64
	allowance, discarded int64
}

// LimitDiscards guards against compression bombs. received returns the bytes that have come so far, before
// decompression. The allowance, and one line of the largest size, may be discarded whatever was received.
func (r *Reader) LimitDiscards(received func() int64, allowance int) {
	r.discards = discardLimit{received: received, allowance: int64(r.maxLine) + int64(allowance)}
}

// Discard counts a line that gave no event. Past the limit, the next call of Next ends the stream.
func (r *Reader) Discard(size int) {
	err := r.discards.add(size + discardCostPerLine)
	if err != nil && r.err == nil {
		r.err = err
	}
}

func (l *discardLimit) add(size int) error {
	if l.received == nil {
		return nil
	}
	l.discarded += int64(size)
	if l.discarded > l.allowance+maxDiscardRatio*l.received() {
		return ErrCompressionBomb
	}
	return nil
}
