package ndjson

import "fmt"

// A compression bomb is known by what it wastes, not by its ratio alone: real
// events can be very repetitive, and agents never resend what is refused.
const (
	// maxWasteRatio is how many bytes a stream may waste for each that it sends.
	maxWasteRatio = 100
	// wastePerLine stands for the work that even an empty line causes. It is
	// under maxWasteRatio, so that an uncompressed stream never passes the limit.
	wastePerLine = 64
	// freeWaste and freePublicWaste come on top, with one line of the largest size.
	freeWaste       = 32 << 20
	freePublicWaste = 256 << 10
)

var errWasteful = fmt.Errorf("the stream decompresses to over %d times its size in blank, invalid or over-long lines", maxWasteRatio)

// wasteLimit bounds the text that gives no event. A nil one has no bound.
type wasteLimit struct {
	body         *body
	free, wasted int64
}

func newWasteLimit(source *body, maxLine int, public bool) *wasteLimit {
	if public {
		return &wasteLimit{body: source, free: int64(maxLine) + freePublicWaste}
	}
	return &wasteLimit{body: source, free: int64(maxLine) + freeWaste}
}

func (w *wasteLimit) add(size int) error {
	if w == nil {
		return nil
	}
	if w.wasted += int64(size); w.wasted > w.free+maxWasteRatio*w.body.received {
		return errWasteful
	}
	return nil
}
