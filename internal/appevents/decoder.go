// Package appevents decodes the lines of an app.telemetry stream into pdata.
package appevents

import (
	"time"

	"github.com/spanfold/spanfold/internal/apppackage"
	"github.com/spanfold/spanfold/internal/linerule"
	"github.com/spanfold/spanfold/internal/ndjson"
)

// Error says why a line was refused.
type Error = linerule.Error

// Options configure a Decoder. The zero value works.
type Options struct {
	// Packages overwrite what streams register; nil means none.
	Packages *apppackage.Set
	// Now gives the time of arrival; nil means time.Now.
	Now func() time.Time
	// OnRepair, if set, is called for each thing mended in an accepted line,
	// with one of a few fixed words.
	OnRepair func(reason string)
}

// Decoder decodes one stream. It keeps no reference to the lines it is given,
// and is not safe for concurrent use.
type Decoder struct{ options Options }

// NewDecoder returns a decoder for one stream.
func NewDecoder(options Options) *Decoder { return &Decoder{options: options} }

// Metadata reads the stream's first line. Its error is an *Error, and ends the stream.
func (d *Decoder) Metadata(line []byte) error { return d.Event(line) }

// Event reads any later line. Its error is an *Error, and nothing of that line remains.
func (d *Decoder) Event([]byte) error {
	return &Error{Reason: linerule.UnknownKind, Rule: "lines are not decoded yet"}
}

// Take hands over what was decoded, and starts a new batch with the same registrations.
func (d *Decoder) Take() ndjson.Batch { return ndjson.Batch{} }
