// Package ids turns the text that a client sends as an id into an
// OpenTelemetry id. Hex of the right length is taken as it is, shorter hex is
// padded with zeros on the left, and anything else is hashed. The result
// depends on the text alone, so references between events survive, and it is
// never zero.
package ids

import (
	"crypto/sha256"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// Trace returns the trace id for text. When exact is false the id does not
// spell text, and the caller should keep the original.
func Trace(text []byte) (id pcommon.TraceID, exact bool) {
	exact = fill(id[:], text)
	return id, exact
}

// Span is Trace for a span id.
func Span(text []byte) (id pcommon.SpanID, exact bool) {
	exact = fill(id[:], text)
	return id, exact
}

func fill(id, text []byte) (exact bool) {
	if decodeHex(id, text) {
		return len(text) == 2*len(id)
	}
	sum := sha256.Sum256(text)
	copy(id, sum[:])
	if [8]byte(id) == [8]byte{} {
		id[0] = 1
	}
	return false
}

const notHex = 0xff

var nibbles = func() (table [256]byte) {
	for i := range table {
		table[i] = notHex
	}
	for i := range byte(16) {
		table["0123456789abcdef"[i]] = i
		table["0123456789ABCDEF"[i]] = i
	}
	return table
}()

// decodeHex right-aligns text in the zeroed id, and reports whether it was hex
// that fits and is not zero.
func decodeHex(id, text []byte) bool {
	padding := 2*len(id) - len(text)
	if padding < 0 {
		return false
	}
	var all byte
	if padding%2 == 1 {
		all = nibbles[text[0]]
		id[padding/2], text = all, text[1:]
	}
	id = id[len(id)-len(text)/2:]
	for i := range id {
		high, low := nibbles[text[2*i]], nibbles[text[2*i+1]]
		id[i], all = high<<4|low, all|high|low
	}
	return all != 0 && all != notHex
}
