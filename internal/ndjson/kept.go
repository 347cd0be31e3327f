package ndjson

import (
	"bytes"
	"fmt"
	"net/http"
)

const (
	// bytesPerValue is about what pdata takes for an attribute, beside its text.
	bytesPerValue = 64
	// freeKeptBytes is many times an ordinary agent's metadata, which thus never depends on room.
	freeKeptBytes = 32 << 10
)

// decodedSize estimates the memory that a line will take, before it is decoded.
func decodedSize(line []byte) int {
	return len(line) + bytesPerValue*bytes.Count(line, []byte(","))
}

// Role says whether a line stays with the decoder until the stream ends.
type Role int

const (
	// Passes is an event, which leaves with its batch.
	Passes Role = iota
	// ReplacesMetadata stays in place of the first line.
	ReplacesMetadata
	// Registers stays beside all earlier lines.
	Registers
)

// Keeper is a [Protocol] in which not only the first line stays with the decoder.
type Keeper interface {
	// Role is asked about every later line, so it must be quick.
	Role(line []byte) Role
}

// kept is one stream's part of the room for metadata. Nobody waits for that
// room, since streams may rightly hold it for any time.
type kept struct {
	room   room
	public bool // anonymous streams get none, or they could take it from the others

	metadata, registered int
	held                 int
}

// add takes room for a line before it is decoded, or returns a [Refusal].
func (k *kept) add(line []byte, role Role) error {
	size := decodedSize(line)
	if role == Registers {
		k.registered += size
	} else {
		k.metadata = max(k.metadata, size) // the decoder may refuse the new line, and keep the old
	}
	total := k.metadata + k.registered
	need := total - freeKeptBytes - k.held
	switch {
	case need <= 0:
		return nil
	case k.public:
		return keptRefusal(http.StatusRequestEntityTooLarge, total, fmt.Sprintf("and the limit for anonymous clients is %d", freeKeptBytes))
	case k.held+need > k.room.size:
		return keptRefusal(http.StatusRequestEntityTooLarge, total, fmt.Sprintf("and the limit is %d (max_metadata_bytes)", k.room.size))
	case !k.room.tryTake(need):
		return keptRefusal(http.StatusServiceUnavailable, total, "and other streams hold the room for it (max_metadata_bytes)")
	}
	k.held += need
	return nil
}

func (k *kept) release() {
	if k.held > 0 {
		k.room.give(k.held)
		k.held = 0
	}
}

func keptRefusal(status, size int, limit string) *Refusal {
	return &Refusal{Status: status, Reason: reasonMetadataRoom, Message: fmt.Sprintf("the stream's metadata would take about %d bytes of memory, %s", size, limit)}
}
