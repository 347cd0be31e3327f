package elastic

import (
	"encoding/hex"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/model/ids"
)

const originalPrefix = "elastic.original."

var (
	keyTransactionID = staging.NewKey(attrs.ElasticTransactionID)
	keyChildIDs      = staging.NewKey("elastic.child_ids")

	keyOriginalID            = staging.NewKey(originalPrefix + "id")
	keyOriginalTraceID       = staging.NewKey(originalPrefix + "trace_id")
	keyOriginalParentID      = staging.NewKey(originalPrefix + "parent_id")
	keyOriginalSpanID        = staging.NewKey(originalPrefix + "span_id")
	keyOriginalTransactionID = staging.NewKey(originalPrefix + "transaction_id")
	keyOriginalChildIDs      = staging.NewKey(originalPrefix + "child_ids")
)

// identity holds an event's normalised ids; one that it lacks is zero.
type identity struct {
	trace                   pcommon.TraceID
	id, parent, transaction pcommon.SpanID
}

// resolveTraceID normalises the trace id, and keeps an original that differs.
func (e *event) resolveTraceID() {
	var exact bool
	e.identity.trace, exact = ids.Trace(e.SlotText(slotTraceID))
	if !exact {
		e.Set(&keyOriginalTraceID, e.Slots[slotTraceID])
	}
}

func (e *event) spanID(s field.Slot, original *staging.Key) pcommon.SpanID {
	id, exact := ids.Span(e.SlotText(s))
	if !exact {
		e.Set(original, e.Slots[s])
	}
	return id
}

// reference is spanID for an id that may be absent or empty.
func (e *event) reference(s field.Slot, original *staging.Key) pcommon.SpanID {
	if !e.Slots[s].HasText() {
		return pcommon.SpanID{}
	}
	return e.spanID(s, original)
}

func (e *event) resolveTransactionID() {
	e.identity.transaction = e.reference(slotTransactionID, &keyOriginalTransactionID)
	if !e.identity.transaction.IsEmpty() {
		e.Set(&keyTransactionID, e.hexOf(e.identity.transaction))
	}
}

func (e *event) resolveChildIDs() {
	children := e.Slots[slotChildIDs]
	if children.Size == 0 {
		return
	}
	normalised := staging.Value{Kind: staging.ListValue}
	for child := range e.ItemsOf(children) {
		id, exact := ids.Span(e.Bytes(child.Value))
		if !exact {
			e.Set(&keyOriginalChildIDs, children)
		}
		e.AppendItem(&normalised, staging.Extent{}, e.hexOf(id))
	}
	e.Set(&keyChildIDs, normalised)
}

func (e *event) hexOf(id pcommon.SpanID) staging.Value {
	start := len(e.Text)
	e.Text = hex.AppendEncode(e.Text, id[:])
	return e.TextSince(start)
}

type link struct{ trace, span staging.Value }

// readLink sets aside a link that lacks one of its ids.
func (e *event) readLink(f *field.Field) staging.Value {
	mark := e.Scan.Mark()
	clear(e.Slots[slotLinkTrace : slotLinkSpan+1])
	e.ReadMembers(f)
	l := link{trace: e.Slots[slotLinkTrace], span: e.Slots[slotLinkSpan]}
	if !l.trace.Present() || !l.span.Present() {
		return e.SetAside(f, e.JSONSince(mark))
	}
	e.links = append(e.links, l)
	return staging.Value{}
}

func (e *event) writeLinks(to ptrace.SpanLinkSlice) {
	to.EnsureCapacity(len(e.links))
	for _, l := range e.links {
		out := to.AppendEmpty()
		trace, exact := ids.Trace(e.Bytes(l.trace))
		if !exact {
			out.Attributes().PutStr(keyOriginalTraceID.Name, e.Str(l.trace.At))
		}
		span, exact := ids.Span(e.Bytes(l.span))
		if !exact {
			out.Attributes().PutStr(keyOriginalSpanID.Name, e.Str(l.span.At))
		}
		out.SetTraceID(trace)
		out.SetSpanID(span)
	}
}
