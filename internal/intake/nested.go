package intake

import (
	"fmt"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// A transaction of version 3 holds its spans and metricsets. Each is read
// twice: first to judge the line and learn the spans' ids, then into the
// batch. That takes one event's memory, however many there are.

var (
	keyTransactionName = newKey("elastic.transaction.name")
	keyTransactionType = newKey("elastic.transaction.type")
	keyInvalidIndex    = newKey(invalidPrefix + "parent_index")
)

func (e *event) readNestedSpans(f *field) value {
	e.discardElements(f, e.nestedSpans)
	e.nestedSpans = e.locateElements(f, len(e.nestedMetricsets))
	return value{}
}

func (e *event) readNestedMetricsets(f *field) value {
	e.discardElements(f, e.nestedMetricsets)
	e.nestedMetricsets = e.locateElements(f, len(e.nestedSpans))
	return value{}
}

// discardElements is for a list that a repeated key replaces, and that is so never judged.
func (e *event) discardElements(f *field, earlier [][]byte) {
	if len(earlier) > 0 && e.scan.NonFinite() > 0 {
		e.notFinite(f)
	}
}

func (e *event) locateElements(f *field, others int) (elements [][]byte) {
	for e.scan.EnterArray(); e.scan.NextElement(); {
		mark, rest := e.scan.Mark(), e.scan.Rest()
		e.scan.Skip()
		if others+len(elements) < maxNestedEvents {
			elements = append(elements, rest[:e.scan.SizeSince(mark)])
		} else if e.refusal == nil {
			e.refuse(f.path, reasonLimit, fmt.Sprintf("too many: the limit is %d spans and metricsets", maxNestedEvents))
		}
	}
	return elements
}

// family is a finished transaction with what its nested events need of it.
type family struct {
	*Decoder
	transaction *event
	// spanIDs is nil in the first reading, and zero for a span set aside.
	spanIDs []pcommon.SpanID
}

func (d *Decoder) emitWithNested(transaction *event) error {
	f := family{Decoder: d, transaction: transaction}
	spanIDs, err := f.judge(nestedSpanKind, "spans", transaction.nestedSpans)
	if err != nil {
		return err
	}
	if _, err := f.judge(nestedMetricsetKind, "metricsets", transaction.nestedMetricsets); err != nil {
		return err
	}
	if err := d.emit(transaction); err != nil {
		return err
	}
	f.spanIDs = spanIDs
	f.emitAll(nestedSpanKind, transaction.nestedSpans)
	f.emitAll(nestedMetricsetKind, transaction.nestedMetricsets)
	return nil
}

// judge returns the elements' ids, and makes nil those that it sets aside.
func (f *family) judge(kind *lineKind, name string, elements [][]byte) ([]pcommon.SpanID, error) {
	ids := make([]pcommon.SpanID, len(elements))
	for i, element := range elements {
		e := f.acquireEvent(element)
		e.keepsFrames = false
		err := f.read(e, kind, i)
		if err == nil {
			_, err = f.place(e)
		}
		id, refusal := e.identity.id, e.refusal
		e.release()
		switch path := name + "." + strconv.Itoa(i); {
		case err == nil:
			ids[i] = id
		case refusal == nil: // Options.Allow said no
			return nil, err
		case f.options.Strict:
			f.transaction.refuse(path+strings.TrimPrefix(refusal.Field, kind.fields.name), refusal.Reason, refusal.Rule)
			return nil, f.transaction.refusal
		default:
			f.transaction.setNestedAside(path, refusal.Reason, element)
			elements[i] = nil
		}
	}
	return ids, nil
}

func (e *event) setNestedAside(path, reason string, element []byte) {
	e.mendedAt(path, reason)
	if !e.roomForExtra(e.kind.fields, len(element)) {
		return
	}
	var scan jsonscan.Scanner
	scan.Reset(element, maxDepth)
	start := len(e.text)
	e.text = appendWithLongNames(e.text, &scan, nil)
	e.putExtra(e.kind.fields, invalidPrefix, path, e.textSince(start))
}

func (f *family) emitAll(kind *lineKind, elements [][]byte) {
	for i, element := range elements {
		if element == nil {
			continue
		}
		e := f.acquireEvent(element)
		if f.read(e, kind, i) == nil {
			_ = f.emit(e) // it has stood once, and its resource is there
		}
		e.release()
	}
}

// read reads and finishes a nested event, with what version 2 would repeat in it.
func (f *family) read(e *event, kind *lineKind, index int) error {
	e.kind = kind
	if e.readEvent(); e.refusal != nil {
		return e.refusal
	}
	t := f.transaction
	if kind.isSeries {
		e.set(&keyTransactionName, e.textOf(t.slotText(slotName)))
		if t.slots[slotType].present() {
			e.set(&keyTransactionType, e.textOf(t.slotText(slotType)))
		}
		return f.finish(e)
	}
	e.slots[slotTraceID], e.slots[slotTransactionID] = e.stringOf(t.identity.trace.String()), e.hexOf(t.identity.id)
	if !e.slots[slotParentID].hasText() {
		e.slots[slotParentID] = e.hexOf(f.parentByIndex(e, index))
	}
	return f.finish(e)
}

func (f *family) parentByIndex(span *event, own int) pcommon.SpanID {
	if index := span.slots[slotParentIndex]; index.present() && f.spanIDs != nil {
		if at := index.int(); at >= 0 && at < int64(len(f.spanIDs)) && at != int64(own) && !f.spanIDs[at].IsEmpty() {
			return f.spanIDs[at]
		}
		span.mendedAt("parent_index", reasonOutOfRange)
		span.set(&keyInvalidIndex, index)
	}
	return f.transaction.identity.id
}
