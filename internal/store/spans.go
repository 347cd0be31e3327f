package store

import (
	"cmp"
	"context"
	"encoding/binary"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage/rejection"
)

// pendingSpan is a span on its way to the writer.
type pendingSpan struct {
	traceID pcommon.TraceID
	id      int64
	root    bool
	facts   fold.Facts
	// values[0] is the trace's key, which the writer fills in.
	values record
	// recorded is nil unless stored recording sessions recorded the request.
	recorded *recordedBy
	errors   []record
}

// WriteTraces stores the spans and their requests' rows, and returns after the commit.
// A span that is already stored changes nothing.
func (s *Store) WriteTraces(ctx context.Context, traces ptrace.Traces) error {
	leave, err := s.admit(traces.SpanCount())
	if err != nil {
		return err
	}
	defer leave()
	traces = scrubbed(ctx, traces, ptrace.NewTraces, s.folder.ScrubbingOfTraces)
	if model.LacksIDs(traces) {
		given := traces
		traces = ptrace.NewTraces() // other exporters may be reading the given ones
		given.CopyTo(traces)
		model.DeriveIDs(traces)
	}
	return rejection.Traces.Write(ctx, signalWriter[ptrace.Traces]{s, s.spanBatch}, traces)
}

func spanBatch(ctx context.Context, folder *fold.Folder, shared *sharing, traces ptrace.Traces) *batch {
	b := newBatch()
	b.spans = make([]pendingSpan, 0, traces.SpanCount())
	for _, rs := range traces.ResourceSpans().All() {
		var resource any = b.shareResource(rs.Resource(), rs.SchemaUrl())
		name := serviceName(rs.Resource())
		service := textPrint(name)
		for _, ss := range rs.ScopeSpans().All() {
			var scope any = b.shareScope(ss.Scope(), ss.SchemaUrl())
			from := folder.From(rs, ss)
			for _, span := range ss.Spans().All() {
				b.spans = append(b.spans, pendingSpan{
					traceID: span.TraceID(),
					id:      spanKey(span.SpanID()),
					root:    model.MayBeRoot(span),
					facts:   from.Extract(ctx, span),
					values:  b.spanRecord(shared, service, span, resource, scope),
					errors:  b.spanErrors(name, resource, span),
				})
				if added := &b.spans[len(b.spans)-1]; added.root {
					added.recorded = b.recordedByOf(span)
				}
			}
		}
	}
	return b
}

// isRowAttribute reports whether key is spanfold.<table>.<column>: the processor's copy of a row,
// which may be short. Every table but the built-in one has an underscore in its name.
func isRowAttribute(key string) bool {
	rest, ours := strings.CutPrefix(key, attrs.RowPrefix)
	if !ours || strings.HasPrefix(key, attrs.AnonymizedPrefix) {
		return false
	}
	dot := strings.LastIndexByte(rest, '.')
	return dot > 0 && (rest[:dot] == definition.BuiltIn || strings.Contains(rest[:dot], "_"))
}

func spanKey(id pcommon.SpanID) int64 { return int64(binary.BigEndian.Uint64(id[:])) }

func spanID(key int64) (id pcommon.SpanID) {
	binary.BigEndian.PutUint64(id[:], uint64(key))
	return id
}

func (b *batch) spanRecord(shared *sharing, service fingerprint, span ptrace.Span, resource, scope any) record {
	b.lossy = false
	b.dropped(span.DroppedAttributesCount() | span.DroppedEventsCount() | span.DroppedLinksCount())
	var parent any
	if !span.ParentSpanID().IsEmpty() {
		parent = spanKey(span.ParentSpanID())
	}
	start := b.nanos(cmp.Or(span.StartTimestamp(), span.EndTimestamp())) // as model.Start
	attributes := b.splitAttributes(shared, service.and(textPrint(span.Name())), span.Attributes(), isRowAttribute)
	return record{
		nil, spanKey(span.SpanID()), parent, resource, scope, attributes.common, attributes.stack,
		b.text(span.Name()), int64(span.Kind()), start, b.nanos(span.EndTimestamp()) - start,
		int64(span.Status().Code()), b.optionalText(span.Status().Message()),
		int64(span.Flags()), b.optionalText(span.TraceState().AsRaw()),
		attributes.own, b.events(span.Events()), b.links(span.Links()),
		b.exact(func(rs ptrace.ResourceSpans) {
			exact := rs.ScopeSpans().AppendEmpty().Spans().AppendEmpty()
			span.CopyTo(exact)
			exact.Attributes().RemoveIf(func(key string, _ pcommon.Value) bool { return isRowAttribute(key) })
		}),
	}
}

func (e *encoder) events(events ptrace.SpanEventSlice) any {
	if events.Len() == 0 {
		return nil
	}
	e.raw("[")
	for _, event := range events.All() {
		e.dropped(event.DroppedAttributesCount())
		e.comma()
		e.raw(`{"time_ns":`)
		e.int(e.nanos(event.Timestamp()))
		e.key("name")
		e.string(event.Name())
		e.key("attributes")
		e.object(event.Attributes(), 0)
		e.raw("}")
	}
	e.raw("]")
	return e.take()
}

func (e *encoder) links(links ptrace.SpanLinkSlice) any {
	if links.Len() == 0 {
		return nil
	}
	e.raw("[")
	for _, link := range links.All() {
		e.dropped(link.DroppedAttributesCount())
		e.comma()
		e.raw(`{"trace_id":`)
		e.string(link.TraceID().String())
		e.key("span_id")
		e.string(link.SpanID().String())
		e.key("trace_state")
		e.string(link.TraceState().AsRaw())
		e.key("flags")
		e.int(int64(link.Flags()))
		e.key("attributes")
		e.object(link.Attributes(), 0)
		e.raw("}")
	}
	e.raw("]")
	return e.take()
}
