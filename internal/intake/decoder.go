// Package intake decodes the lines of an Elastic APM intake stream into pdata.
//
// One table of fields (table.go) says what each value may be and where it
// goes. A line is read once, against that table, into pooled memory; if the
// event stands, its pdata is then allocated at its exact size, with one string
// that all its text shares. docs/intake-mapping.md is written from the table.
package intake

import (
	"bytes"
	"fmt"
	"time"

	"github.com/spanfold/spanfold/internal/jsonscan"
	"github.com/spanfold/spanfold/internal/linerule"
	"github.com/spanfold/spanfold/internal/ndjson"
)

// Decoder decodes one stream. It keeps no reference to the lines it is given,
// and is not safe for concurrent use.
type Decoder struct {
	options Options
	metadata

	batch        ndjson.Batch
	eventsInLine int
	// own is the metadata's resource, and others are those of context.service.
	own          group
	others       map[string]*group
	transactions []transactionStart
	relative     []relativeSpan

	// The last sample rate and its trace state: a stream seldom has two.
	sampleRate float64
	traceState string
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
	e := acquireEvent(line, d.options.Strict)
	defer e.release()
	e.isMetadata = true
	if err := e.readLine(); err != nil {
		return err
	}
	e.nameRepairs(&e.resource)
	e.seal()
	d.metadata, d.own, d.others = newMetadata(e), group{}, nil
	d.countRepairs(e)
	return nil
}

// Event appends a line's event to the batch. Its error is an *Error, and
// nothing of that line remains.
func (d *Decoder) Event(line []byte) error {
	d.eventsInLine = 1
	if d.values == 0 {
		return errNoMetadata()
	}
	e := acquireEvent(line, d.options.Strict)
	defer e.release()
	e.isMetadata = false
	if err := e.readLine(); err != nil {
		return err
	}
	e.nameRepairs(&e.attributes)
	e.seal()
	g := d.groupOf(e)
	if g == nil {
		e.refuse("", reasonLimit, "too many different services at once for metadata of this size")
		return e.refusal
	}
	e.kind.emit(d, e, g)
	d.countRepairs(e)
	return nil
}

// EventsInLine returns how many events the line last given to Event held,
// accepted or not: one, and in version 3 the spans and metricsets inside it.
func (d *Decoder) EventsInLine() int { return d.eventsInLine }

// Take hands over what was decoded, and starts a new batch with the same metadata.
func (d *Decoder) Take() ndjson.Batch {
	d.placeRelativeSpans()
	batch := d.batch
	d.batch, d.own, d.others = ndjson.Batch{}, group{}, nil
	return batch
}

func (d *Decoder) countRepairs(e *event) {
	if d.options.OnRepair != nil {
		for _, r := range e.repairs {
			d.options.OnRepair(r.reason)
		}
	}
}

func errNoMetadata() *Error {
	return &Error{Reason: reasonNoMetadata, Field: "metadata", Rule: "must be the stream's first line"}
}

// readLine reads and finishes the line's one event.
func (e *event) readLine() *Error {
	e.scan.EnterObject()
	name, ok := e.scan.NextKey()
	if e.kind = e.kindNamed(name); e.kind != nil {
		e.readEvent()
	} else {
		for ; ok; _, ok = e.scan.NextKey() {
			e.scan.Skip()
		}
	}
	e.readLineEnd()

	switch err := e.scan.Err(); {
	case err != nil && err.TooDeep:
		return &Error{Reason: reasonLimit, Rule: fmt.Sprintf("%v: the limit is %d levels", err, maxDepth)}
	case err != nil:
		return &Error{Reason: reasonInvalidJSON, Rule: "invalid JSON: " + err.Error()}
	case e.kind == nil && e.isMetadata:
		return errNoMetadata()
	case e.kind == nil:
		return &Error{
			Reason: reasonUnknownKind, Field: linerule.Quotable(name),
			Rule: "unknown kind of event: expected transaction, span, error, metricset or log",
		}
	case e.refusal == nil:
		e.kind.finish(e)
	}
	return e.refusal
}

func (e *event) kindNamed(name []byte) *lineKind {
	kinds := eventKinds
	if e.isMetadata {
		kinds = []*lineKind{metadataKind}
	}
	for _, kind := range kinds {
		if kind.fields.name == string(name) {
			return kind
		}
	}
	return nil
}

func (e *event) readEvent() {
	e.keepsInvalid = e.kind != metricsetKind
	if e.scan.Peek() == jsonscan.Object {
		e.readMembers(e.kind.fields)
	} else {
		e.refuse("", reasonWrongType, "must be of type object")
		e.scan.Skip()
	}
	for _, more := e.scan.NextKey(); more; _, more = e.scan.NextKey() {
		e.refuse("", reasonUnknownKind, "must be the line's only key")
		e.scan.Skip()
	}
}

// readLineEnd forgives one stray punctuation mark after the event, which APM
// Server takes too. Anything more may be the remains of another event.
func (e *event) readLineEnd() {
	rest := bytes.TrimSpace(e.scan.Rest())
	if e.kind != nil && !e.strict && len(rest) == 1 && bytes.ContainsAny(rest, "`';") {
		e.mendedAt("", reasonInvalidJSON)
		return
	}
	e.scan.End()
}
