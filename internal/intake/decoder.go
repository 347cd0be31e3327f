// Package intake decodes Elastic APM intake streams into pdata in one pass.
package intake

import (
	"time"

	"github.com/spanfold/spanfold/internal/ndjson"
)

// Options configure a Decoder.
type Options struct {
	Strict   bool
	Now      func() time.Time
	OnRepair func(reason string)
}

// Error says why a line was refused.
type Error struct{ Reason, Field, Rule string }

func (e *Error) Error() string { return e.Field + ": " + e.Rule }

// Decoder decodes one stream.
type Decoder struct{ opts Options }

// NewDecoder returns a decoder for one stream.
func NewDecoder(opts Options) *Decoder { return &Decoder{opts: opts} }

// Metadata reads the first line.
func (d *Decoder) Metadata(line []byte) error {
	return &Error{Reason: "unsupported", Field: "metadata", Rule: "not decoded yet"}
}

// Event reads one event.
func (d *Decoder) Event(line []byte) error {
	return &Error{Reason: "unsupported", Field: "event", Rule: "not decoded yet"}
}

// Take hands over the batch.
func (d *Decoder) Take() ndjson.Batch { return ndjson.Batch{} }
