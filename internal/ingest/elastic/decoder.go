// Package elastic decodes the lines of an Elastic APM intake stream into pdata.
//
// One table of fields (table.go) says what each value may be and where it goes. Version 3 of the
// RUM intake is the same table under short names (table_v3.go). docs/intake-mapping.md is written from both.
//
// A line takes three steps. Package field reads it once against the table, checks and repairs its values, and
// leaves them in the pooled memory of package staging. The line's kind then finishes the event: it checks what
// spans several fields, and derives attributes. Only an event that was not refused is emitted as pdata.
package elastic

import (
	"bytes"
	"fmt"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
	"github.com/spanfold/spanfold/internal/ingest/starttime"
	"github.com/spanfold/spanfold/internal/slab"
)

// Error says why a line was refused.
type Error = linerule.Error

// Decoder decodes one stream. It keeps no reference to the lines it is given,
// and is not safe for concurrent use.
type Decoder struct {
	options Options
	version *version
	metadata

	batch        ingest.Batch
	slab         slab.Slab
	eventsInLine int
	copied       int
	// own is the metadata's resource, and others are those of context.service.
	own          group
	others       map[string]*group
	transactions []transactionStart
	relative     []relativeSpan
	errors       []reportedError
	// sender identifies the process, which repeats its metadata line in each stream.
	sender starttime.Series

	// The last sample rate and its trace state: a stream seldom has two.
	sampleRate float64
	traceState string
}

// NewDecoder returns a decoder for one stream.
func NewDecoder(options Options) *Decoder {
	if options.Now == nil {
		options.Now = time.Now
	}
	options.UserAgent = string(field.FirstCharacters([]byte(strings.ToValidUTF8(options.UserAgent, "\ufffd")), field.MaxKeywordLength))
	if options.V3 {
		return &Decoder{options: options, version: version3}
	}
	return &Decoder{options: options, version: version2}
}

// Service returns the service that the metadata names.
func (d *Decoder) Service() string { return d.service }

// Metadata reads the stream's first line. Its error is an *Error or that of
// Options.Allow, and ends the stream.
func (d *Decoder) Metadata(line []byte) error {
	e := d.acquireEvent(line)
	defer e.release()
	e.IsMetadata = true
	e.UseSlab(new(slab.Slab)) // the metadata outlives batches
	if err := e.readLine(d.version); err != nil {
		return err
	}
	e.kind.finish(e)
	if e.Refusal != nil {
		return e.Refusal
	}
	e.defaultEnvironment(d.options.DefaultEnvironment)
	e.NameRepairs(&e.Resource)
	e.Seal()
	m := newMetadata(e)
	if d.options.Allow != nil {
		if err := d.options.Allow(m.agent, m.service); err != nil {
			return err
		}
	}
	d.metadata, d.own, d.others = m, group{}, nil
	d.sender = starttime.Series(0).With(line)
	d.countRepairs(e)
	return nil
}

// Event appends a line's events to the batch. Its error is an *Error or that
// of Options.Allow, and nothing of that line remains.
func (d *Decoder) Event(line []byte) error {
	d.eventsInLine, d.copied = 1, 0
	if d.values == 0 {
		return errNoMetadata()
	}
	e := d.acquireEvent(line)
	defer e.release()
	refusal := e.readLine(d.version)
	d.eventsInLine += len(e.nestedSpans) + len(e.nestedMetricsets)
	if refusal != nil {
		return refusal
	}
	if err := d.finish(e); err != nil {
		return err
	}
	if d.eventsInLine > 1 {
		return d.emitWithNested(e)
	}
	return d.emit(e)
}

// finish checks and completes an event that was read without a refusal.
func (d *Decoder) finish(e *event) error {
	if len(e.Resource.List) > 0 {
		if d.options.Allow != nil {
			if err := d.options.Allow(e.serviceFieldOr(&keyAgentName, d.agent), e.serviceFieldOr(&keyServiceName, d.service)); err != nil {
				return err
			}
		}
		e.defaultEnvironment(d.options.DefaultEnvironment)
	}
	if len(e.frames) > 0 {
		d.resolveFrames(e)
	}
	e.kind.finish(e)
	if e.Refusal != nil {
		return e.Refusal
	}
	if e.failed {
		d.deriveErrorType(e)
	}
	return nil
}

// place seals a finished event, after which no value can be added, and finds its resource.
func (d *Decoder) place(e *event) (*group, error) {
	if d.options.Browser && !e.kind.isSeries {
		e.describeBrowser(&d.options)
	}
	if e.kind.isSeries {
		e.NameRepairs(&e.Exemplar)
	} else {
		e.NameRepairs(&e.Attributes)
	}
	e.Seal()
	g := d.groupOf(e)
	if g == nil {
		e.Refuse("", linerule.OverLimit, "too many different services at once for metadata of this size")
		return nil, e.Refusal
	}
	return g, nil
}

func (d *Decoder) emit(e *event) error {
	g, err := d.place(e)
	if err == nil {
		e.kind.emit(d, e, g)
		d.countRepairs(e)
	}
	return err
}

// EventsInLine returns how many events the line last given to Event held,
// accepted or not: one, and in version 3 the spans and metricsets inside it.
func (d *Decoder) EventsInLine() int { return d.eventsInLine }

// Copied estimates the bytes that the last line's data points take for their copies of its tags.
func (d *Decoder) Copied() int { return d.copied }

// Take hands over what was decoded, and starts a new batch with the same metadata.
func (d *Decoder) Take() ingest.Batch {
	d.placeRelativeSpans()
	batch := d.batch
	d.batch, d.slab, d.own, d.others = ingest.Batch{}, slab.Slab{}, group{}, nil
	return batch
}

func (d *Decoder) countRepairs(e *event) {
	if d.options.OnRepair != nil {
		for _, r := range e.Repairs {
			d.options.OnRepair(r.Reason)
		}
	}
}

func errNoMetadata() *Error {
	return &Error{Reason: linerule.NoMetadata, Field: "metadata", Rule: "must be the stream's first line"}
}

// readLine reads the line's one event.
func (e *event) readLine(v *version) *Error {
	e.Scan.EnterObject()
	name, ok := e.Scan.NextKey()
	e.kind = e.kindNamed(v, name)
	if e.kind != nil {
		e.readEvent()
		for _, more := e.Scan.NextKey(); more; _, more = e.Scan.NextKey() {
			e.Refuse("", linerule.UnknownKind, "must be the line's only key")
			e.Scan.Skip()
		}
	} else {
		for ; ok; _, ok = e.Scan.NextKey() {
			e.Scan.Skip()
		}
	}
	e.readLineEnd()

	switch err := e.Scan.Err(); {
	case err != nil && err.TooDeep:
		return &Error{Reason: linerule.OverLimit, Rule: fmt.Sprintf("%v: the limit is %d levels", err, field.MaxDepth)}
	case err != nil:
		return &Error{Reason: linerule.InvalidJSON, Rule: "invalid JSON: " + err.Error()}
	case e.kind == nil && e.IsMetadata:
		return errNoMetadata()
	case e.kind == nil:
		return &Error{
			Reason: linerule.UnknownKind, Field: linerule.Quotable(name),
			Rule: "unknown kind of event: expected " + v.expected,
		}
	}
	return e.Refusal
}

func (e *event) kindNamed(v *version, name []byte) *lineKind {
	kinds := v.events
	if e.IsMetadata {
		kinds = v.metadata
	}
	for _, kind := range kinds {
		if kind.fields.Spelling == string(name) {
			return kind
		}
	}
	return nil
}

func (e *event) readEvent() {
	e.Root = e.kind.fields
	e.KeepsInvalid = !e.kind.isSeries
	if e.Scan.Peek() == jsonscan.Object {
		e.ReadMembers(e.kind.fields)
	} else {
		e.Refuse("", linerule.WrongType, "must be of type object")
		e.Scan.Skip()
	}
}

// readLineEnd forgives one stray punctuation mark after the event, which APM
// Server takes too. Anything more may be the remains of another event.
func (e *event) readLineEnd() {
	rest := bytes.TrimSpace(e.Scan.Rest())
	if e.kind != nil && !e.Strict && len(rest) == 1 && bytes.ContainsAny(rest, "`';") {
		e.RepairedAt("", linerule.InvalidJSON)
		return
	}
	e.Scan.End()
}
