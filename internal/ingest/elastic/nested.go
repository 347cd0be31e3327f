package elastic

import (
	"fmt"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

// A transaction of version 3 holds its spans and metricsets. Each is read
// twice: first to validate the line and learn the spans' ids, then into the
// batch. That takes one event's memory, however many there are.

var (
	keyTransactionName = staging.NewKey("elastic.transaction.name")
	keyTransactionType = staging.NewKey("elastic.transaction.type")
	keyInvalidIndex    = staging.NewKey(field.InvalidPrefix + "parent_index")
)

func (e *event) readNestedSpans(f *field.Field) staging.Value {
	e.discardElements(f, e.nestedSpans)
	e.nestedSpans = e.locateElements(f, len(e.nestedMetricsets))
	return staging.Value{}
}

func (e *event) readNestedMetricsets(f *field.Field) staging.Value {
	e.discardElements(f, e.nestedMetricsets)
	e.nestedMetricsets = e.locateElements(f, len(e.nestedSpans))
	return staging.Value{}
}

// discardElements is for a list that a repeated key replaces. Its elements are never read, so a NaN in them is reported here.
func (e *event) discardElements(f *field.Field, earlier [][]byte) {
	if len(earlier) > 0 && e.Scan.NonFinite() > 0 {
		e.NotFinite(f)
	}
}

func (e *event) locateElements(f *field.Field, others int) (elements [][]byte) {
	for e.Scan.EnterArray(); e.Scan.NextElement(); {
		mark, rest := e.Scan.Mark(), e.Scan.Rest()
		e.Scan.Skip()
		if others+len(elements) < maxNestedEvents {
			elements = append(elements, rest[:e.Scan.SizeSince(mark)])
		} else if e.Refusal == nil {
			e.Refuse(f.Path, linerule.OverLimit, fmt.Sprintf("too many: the limit is %d spans and metricsets", maxNestedEvents))
		}
	}
	return elements
}

// nestedDecoder decodes the spans and metricsets inside one finished transaction.
type nestedDecoder struct {
	*Decoder
	transaction *event
	// spanIDs is nil in the first reading, and zero for a span set aside.
	spanIDs []pcommon.SpanID
}

func (d *Decoder) emitWithNested(transaction *event) error {
	n := nestedDecoder{Decoder: d, transaction: transaction}
	spanIDs, err := n.validate(nestedSpanKind, "spans", transaction.nestedSpans)
	if err != nil {
		return err
	}
	if _, err := n.validate(nestedMetricsetKind, "metricsets", transaction.nestedMetricsets); err != nil {
		return err
	}
	if err := d.emit(transaction); err != nil {
		return err
	}
	n.spanIDs = spanIDs
	n.emitAll(nestedSpanKind, transaction.nestedSpans)
	n.emitAll(nestedMetricsetKind, transaction.nestedMetricsets)
	return nil
}

// validate is the first reading. It returns the elements' ids, and replaces each element that it sets aside with nil.
func (n *nestedDecoder) validate(kind *lineKind, name string, elements [][]byte) ([]pcommon.SpanID, error) {
	ids := make([]pcommon.SpanID, len(elements))
	for i, element := range elements {
		e := n.acquireEvent(element)
		e.keepsFrames = false
		err := n.read(e, kind, i)
		if err == nil {
			_, err = n.place(e)
		}
		id, refusal := e.identity.id, e.Refusal
		e.release()
		switch path := name + "." + strconv.Itoa(i); {
		case err == nil:
			ids[i] = id
		case refusal == nil: // Options.Allow said no
			return nil, err
		case n.options.Strict:
			n.transaction.Refuse(path+strings.TrimPrefix(refusal.Field, kind.fields.Name), refusal.Reason, refusal.Rule)
			return nil, n.transaction.Refusal
		default:
			n.transaction.setNestedAside(path, refusal.Reason, element)
			elements[i] = nil
		}
	}
	return ids, nil
}

func (e *event) setNestedAside(path, reason string, element []byte) {
	e.RepairedAt(path, reason)
	admitted := e.AdmitExtra(e.kind.fields, len(element))
	if !admitted {
		return
	}
	var scan jsonscan.Scanner
	scan.Reset(element, field.MaxDepth)
	start := len(e.Text)
	e.Text = field.AppendWithLongNames(e.Text, &scan, nil)
	e.PutExtra(e.kind.fields, field.InvalidPrefix, path, e.TextSince(start))
}

func (n *nestedDecoder) emitAll(kind *lineKind, elements [][]byte) {
	for i, element := range elements {
		if element == nil {
			continue
		}
		e := n.acquireEvent(element)
		if err := n.read(e, kind, i); err == nil {
			_ = n.emit(e) // cannot fail: validate has accepted the same bytes, and made their resource
		}
		e.release()
	}
}

// read reads and finishes a nested event, with what version 2 would repeat in it.
func (n *nestedDecoder) read(e *event, kind *lineKind, index int) error {
	e.kind = kind
	e.readEvent()
	if e.Refusal != nil {
		return e.Refusal
	}
	t := n.transaction
	if kind.isSeries {
		e.Set(&keyTransactionName, e.TextOf(t.SlotText(slotName)))
		if t.Slots[slotType].Present() {
			e.Set(&keyTransactionType, e.TextOf(t.SlotText(slotType)))
		}
		return n.finish(e)
	}
	e.Slots[slotTraceID], e.Slots[slotTransactionID] = e.StringOf(t.identity.trace.String()), e.hexOf(t.identity.id)
	if !e.Slots[slotParentID].HasText() {
		e.Slots[slotParentID] = e.hexOf(n.parentByIndex(e, index))
	}
	return n.finish(e)
}

func (n *nestedDecoder) parentByIndex(span *event, own int) pcommon.SpanID {
	if index := span.Slots[slotParentIndex]; index.Present() && n.spanIDs != nil {
		if at := index.Int(); at >= 0 && at < int64(len(n.spanIDs)) && at != int64(own) && !n.spanIDs[at].IsEmpty() {
			return n.spanIDs[at]
		}
		span.RepairedAt("parent_index", linerule.OutOfRange)
		span.Set(&keyInvalidIndex, index)
	}
	return n.transaction.identity.id
}
