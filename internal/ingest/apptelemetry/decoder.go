// Package apptelemetry decodes the lines of an app.telemetry stream into pdata.
// docs/apptelemetry-protocol.md describes the lines and what they become.
//
// A line is read once, into pooled memory. If it is accepted, its pdata is then
// taken from the batch's slab, with one string that all its text shares.
package apptelemetry

import (
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/apppackage"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
	"github.com/spanfold/spanfold/internal/ingest/starttime"
	"github.com/spanfold/spanfold/internal/slab"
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
	// StartTimes, if set, remembers the counters from one stream to the next.
	StartTimes *starttime.Tracker
}

// Decoder decodes one stream. It keeps no reference to the lines it is given,
// and is not safe for concurrent use.
type Decoder struct {
	options     Options
	application *application
	// applications and contexts count those lines so far.
	applications, contexts int
	registry               registry

	batch ingest.Batch
	group group
	slab  slab.Slab
}

// NewDecoder returns a decoder for one stream.
func NewDecoder(options Options) *Decoder {
	if options.Now == nil {
		options.Now = time.Now
	}
	return &Decoder{options: options}
}

// Metadata reads the stream's first line. Its error is an *Error, and ends the stream.
func (d *Decoder) Metadata(line []byte) error {
	d.application = nil
	return d.Event(line)
}

// Event reads any later line. Its error is an *Error, and nothing of that line remains.
func (d *Decoder) Event(line []byte) error {
	r := acquireReader(line, &d.registry, &d.slab)
	defer r.release()
	kind, err := r.readLine()
	switch {
	case d.application == nil && kind != applicationKind && r.scan.Err() == nil:
		return &Error{Reason: linerule.NoMetadata, Field: applicationKind.name, Rule: "must be the stream's first line"}
	case err != nil:
		return err
	}
	r.sealed = string(r.text)
	kind.apply(d, r)
	if d.options.OnRepair != nil {
		for _, reason := range r.repairs {
			d.options.OnRepair(reason)
		}
	}
	return nil
}

// Take hands over what was decoded, and starts a new batch with the same
// registrations.
func (d *Decoder) Take() ingest.Batch {
	batch := d.batch
	d.batch, d.group, d.slab = ingest.Batch{}, group{}, slab.Slab{}
	return batch
}

func (d *Decoder) now() pcommon.Timestamp { return pcommon.NewTimestampFromTime(d.options.Now()) }

// A lineKind reads the members of a line's object, and applies an accepted line.
type lineKind struct {
	name  string
	read  func(*reader)
	apply func(*Decoder, *reader)
}

var (
	applicationKind = &lineKind{name: "application", read: (*reader).readApplication, apply: (*Decoder).setApplication}

	kinds = []*lineKind{
		{name: "context", read: (*reader).readContext, apply: (*Decoder).addContext},
		{name: "log", read: (*reader).readLog, apply: (*Decoder).addLog},
		{name: "counter", read: (*reader).readCounter, apply: (*Decoder).addCounter},
		{name: "module", read: (*reader).readModule, apply: (*Decoder).registerModule},
		applicationKind,
	}
)

func kindNamed(name []byte) *lineKind {
	for _, kind := range kinds {
		if kind.name == string(name) {
			return kind
		}
	}
	return nil
}
