package intake

import (
	"encoding/hex"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/model/ids"
)

const originalPrefix = "elastic.original."

var (
	keyTransactionID = newKey(attrs.ElasticTransactionID)
	keyChildIDs      = newKey("elastic.child_ids")

	keyOriginalID            = newKey(originalPrefix + "id")
	keyOriginalTraceID       = newKey(originalPrefix + "trace_id")
	keyOriginalParentID      = newKey(originalPrefix + "parent_id")
	keyOriginalSpanID        = newKey(originalPrefix + "span_id")
	keyOriginalTransactionID = newKey(originalPrefix + "transaction_id")
	keyOriginalChildIDs      = newKey(originalPrefix + "child_ids")
)

// identity holds an event's normalised ids; one that it lacks is zero.
type identity struct {
	trace                   pcommon.TraceID
	id, parent, transaction pcommon.SpanID
}

// resolveTraceID normalises the trace id, and keeps an original that differs.
func (e *event) resolveTraceID() {
	var exact bool
	if e.identity.trace, exact = ids.Trace(e.slotText(slotTraceID)); !exact {
		e.set(&keyOriginalTraceID, e.slots[slotTraceID])
	}
}

func (e *event) spanID(s slot, original *key) pcommon.SpanID {
	id, exact := ids.Span(e.slotText(s))
	if !exact {
		e.set(original, e.slots[s])
	}
	return id
}

// reference is spanID for an id that may be absent or empty.
func (e *event) reference(s slot, original *key) pcommon.SpanID {
	if !e.slots[s].hasText() {
		return pcommon.SpanID{}
	}
	return e.spanID(s, original)
}

func (e *event) resolveTransactionID() {
	e.identity.transaction = e.reference(slotTransactionID, &keyOriginalTransactionID)
	if !e.identity.transaction.IsEmpty() {
		e.set(&keyTransactionID, e.hexOf(e.identity.transaction))
	}
}

func (e *event) resolveChildIDs() {
	children := e.slots[slotChildIDs]
	if children.size == 0 {
		return
	}
	normalised := value{kind: listValue}
	for child := range e.itemsOf(children) {
		id, exact := ids.Span(e.bytes(child.value))
		if !exact {
			e.set(&keyOriginalChildIDs, children)
		}
		e.appendItem(&normalised, extent{}, e.hexOf(id))
	}
	e.set(&keyChildIDs, normalised)
}

func (e *event) hexOf(id pcommon.SpanID) value {
	start := len(e.text)
	e.text = hex.AppendEncode(e.text, id[:])
	return e.textSince(start)
}

type link struct{ trace, span value }

// readLink sets aside a link that lacks one of its ids.
func (e *event) readLink(f *field) value {
	mark := e.scan.Mark()
	clear(e.slots[slotLinkTrace : slotLinkSpan+1])
	e.readMembers(f)
	l := link{e.slots[slotLinkTrace], e.slots[slotLinkSpan]}
	if !l.trace.present() || !l.span.present() {
		return e.setAside(f, e.jsonSince(mark))
	}
	e.links = append(e.links, l)
	return value{}
}

func (e *event) writeLinks(to ptrace.SpanLinkSlice) {
	to.EnsureCapacity(len(e.links))
	for _, l := range e.links {
		out := to.AppendEmpty()
		trace, exact := ids.Trace(e.bytes(l.trace))
		if !exact {
			out.Attributes().PutStr(keyOriginalTraceID.name, e.str(l.trace.at))
		}
		span, exact := ids.Span(e.bytes(l.span))
		if !exact {
			out.Attributes().PutStr(keyOriginalSpanID.name, e.str(l.span.at))
		}
		out.SetTraceID(trace)
		out.SetSpanID(span)
	}
}
