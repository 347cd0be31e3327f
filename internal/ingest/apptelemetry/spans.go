package apptelemetry

import (
	"cmp"
	"encoding/binary"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/model/ids"
)

// OTLP's span flags for where the parent is.
const (
	flagSaysIfRemote = 0x100
	flagRemoteParent = 0x200
)

// originalPrefix starts the attributes that keep an id which was padded, hashed or replaced.
const originalPrefix = "apptelemetry.original."

func microseconds(t int64) pcommon.Timestamp { return pcommon.Timestamp(t * int64(time.Microsecond)) }

// timeAt turns an offset in the context into a time.
func (r *reader) timeAt(at int64) pcommon.Timestamp {
	return microseconds(r.context.start) + pcommon.Timestamp(at)
}

func (d *Decoder) addContext(r *reader) {
	d.contexts++
	r.nest()
	nodes := r.tree.nodes
	d.addRoot(r)
	for i := range r.events {
		e := &r.events[i]
		switch e.role {
		case leaving:
			continue
		case entering:
			d.addBlock(r, e)
		case plain:
			described, around := d.describe(e.module, e.id), &nodes[e.node]
			added := r.slab.AppendEvent(around.span.Events(), int(around.plainEvents))
			added.SetName(described.Name)
			added.SetTimestamp(r.timeAt(e.at))
			r.writeEvent(added.Attributes(), &described, e, ending{})
			d.addAppearanceOnce(e, added.Attributes())
		}
		if isPredefined(e.id) {
			record, span := d.addRecord(r, e, r.timeAt(e.at)), nodes[e.node].span
			record.SetTraceID(span.TraceID())
			record.SetSpanID(span.SpanID())
		}
	}
	d.addCalls(r)
	d.batch.TraceEvents++
}

func (d *Decoder) addRoot(r *reader) {
	c, n := &r.context, &r.tree.nodes[root]
	span := r.slab.AppendSpan(d.spansOf(nil))
	r.fill(span, cmp.Or(r.str(c.name), "context"), ptrace.SpanKindServer, 0, c.duration, n.failed)
	n.span = span

	to := span.Attributes()
	r.reserve(to, c.attributes.pairs.len()+count(c.filter.len() > 0, c.sessions.len() > 0, c.dropped > 0))
	r.putAttributes(to, c.attributes)
	span.SetDroppedAttributesCount(c.attributes.dropped)
	putText(to, attrs.Filter, r.str(c.filter))
	if c.sessions.len() > 0 {
		r.writeValues(to.PutEmpty(attrs.Sessions), c.sessions)
	}
	if c.dropped > 0 {
		to.PutInt(attrs.Dropped, c.dropped)
	}
	span.SetTraceID(r.traceID(to, c.traceID))
	span.SetSpanID(r.spanID(to, "id", c.id))
	if c.parentID.len() > 0 {
		span.SetParentSpanID(r.spanID(to, "parent_id", c.parentID))
		span.SetFlags(flagSaysIfRemote | flagRemoteParent)
	}
}

func (d *Decoder) addBlock(r *reader, enter *event) {
	n, described := &r.tree.nodes[enter.node], d.describe(enter.module, enter.id)
	span := r.slab.AppendSpan(d.spansOf(enter.module))
	r.fill(span, described.Name, ptrace.SpanKindInternal, enter.at, n.end, n.failed)
	r.setIDs(span, r.derivedID(int(n.enter)), n.parent)
	n.span = span

	end := ending{unclosed: true, sequence: n.endSequence}
	if n.leave != absent {
		leave := &r.events[n.leave]
		end = ending{params: leave.params, flags: leave.flags, sequence: leave.sequence}
	}
	r.writeEvent(span.Attributes(), &described, enter, end)
	d.addAppearanceOnce(enter, span.Attributes())
}

func (d *Decoder) addCalls(r *reader) {
	if len(r.calls) == 0 {
		return
	}
	spans := d.spansOf(nil)
	taken := map[pcommon.SpanID]bool{r.tree.nodes[root].span.SpanID(): true}
	for i := range r.calls {
		c, span := &r.calls[i], r.slab.AppendSpan(spans)
		end := c.at + c.duration
		if c.duration == absent {
			end = max(c.at, c.syncAt)
		}
		r.fill(span, cmp.Or(r.str(c.name), "call"), ptrace.SpanKindClient, c.at, end, c.failed)

		to := span.Attributes()
		const syncAttributes = 3
		r.reserve(to, c.attributes.pairs.len()+syncAttributes*count(c.syncAt != absent))
		r.putAttributes(to, c.attributes)
		span.SetDroppedAttributesCount(c.attributes.dropped)
		if c.syncAt != absent {
			r.slab.SetInt(to.PutEmpty(attrs.SyncTime), int64(r.timeAt(c.syncAt)))
			r.slab.SetInt(to.PutEmpty(attrs.SyncRemoteStart), int64(microseconds(c.remoteStart)))
			r.slab.SetInt(to.PutEmpty(attrs.SyncRemoteEnd), int64(microseconds(c.remoteEnd)))
		}

		id := r.spanID(to, "id", c.id)
		if taken[id] { // one span would replace the other in a store
			r.repair(repairDuplicateID)
			to.PutStr(originalPrefix+"id", r.str(c.id))
			id = r.derivedID(len(r.events) + i)
		}
		taken[id] = true
		r.setIDs(span, id, r.enclosingBlock(c.in, r.topAt(c.at)))
	}
}

// reserve gives an empty map room for n attributes.
func (r *reader) reserve(to pcommon.Map, n int) {
	r.slab.Reserve(&r.builder, n)
	r.builder.UnsafeIntoMap(to)
}

func (r *reader) fill(span ptrace.Span, name string, kind ptrace.SpanKind, start, end int64, failed bool) {
	span.SetName(name)
	span.SetKind(kind)
	span.SetFlags(flagSaysIfRemote)
	span.SetStartTimestamp(r.timeAt(start))
	span.SetEndTimestamp(r.timeAt(end))
	if failed {
		span.Status().SetCode(ptrace.StatusCodeError)
	}
}

func (r *reader) setIDs(span ptrace.Span, id pcommon.SpanID, parent int32) {
	above := r.tree.nodes[parent].span
	span.SetTraceID(above.TraceID())
	span.SetParentSpanID(above.SpanID())
	span.SetSpanID(id)
}

// derivedID is an output of SplitMix64, seeded with the context's id: the same
// for a resent line, and different for each index. Stored spans depend on it.
func (r *reader) derivedID(index int) (id pcommon.SpanID) {
	seed := r.tree.nodes[root].span.SpanID()
	x := binary.BigEndian.Uint64(seed[:]) + uint64(index+1)*0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	binary.BigEndian.PutUint64(id[:], max(1, x^x>>31))
	return id
}

func (r *reader) traceID(originals pcommon.Map, text extent) pcommon.TraceID {
	id, exact := ids.Trace(r.bytes(text))
	if !exact {
		originals.PutStr(originalPrefix+"trace_id", r.str(text))
	}
	return id
}

func (r *reader) spanID(originals pcommon.Map, field string, text extent) pcommon.SpanID {
	id, exact := ids.Span(r.bytes(text))
	if !exact {
		originals.PutStr(originalPrefix+field, r.str(text))
	}
	return id
}
