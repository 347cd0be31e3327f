package stream

import (
	"net/http"

	"github.com/spanfold/spanfold/internal/ingest"
)

// Protocol is what a route's lines mean.
type Protocol interface {
	// NewDecoder returns the decoder of one request, which calls onRepair for each value that it mends.
	NewDecoder(r *http.Request, onRepair func(reason string)) ingest.Decoder
	// Explain words a decoder's error for the client. It is called only for
	// the few errors that an answer shows, so it may be slow.
	Explain(line []byte, err error) string
}

// Public marks a [Protocol] whose clients are anonymous. They are not told why the pipeline
// refused, since that may name a file or a host, and their limits on discarded text and on metadata are lower.
type Public interface {
	IsPublic()
}

// Role says whether the decoder keeps a line until the stream ends, and so how its memory is counted.
type Role int

const (
	// RoleEvent is a line that leaves with its batch.
	RoleEvent Role = iota
	// RoleMetadata is kept in place of the stream's first line.
	RoleMetadata
	// RoleRegistration is kept beside all earlier lines.
	RoleRegistration
)

// Stateful is a [Protocol] whose decoder keeps more lines than the first.
type Stateful interface {
	// Role is asked about every later line, so it must be quick.
	Role(line []byte) Role
}
