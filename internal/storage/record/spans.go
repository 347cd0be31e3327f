package record

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage"
)

// Traces encodes spans that PrepareTraces returned.
func (e *Encoder) Traces(ctx context.Context, traces ptrace.Traces) *Batch {
	b := e.newBuilder()
	b.Spans = make([]Span, 0, traces.SpanCount())
	for _, rs := range traces.ResourceSpans().All() {
		resource := b.shareResource(rs.Resource(), rs.SchemaUrl())
		service := model.Service(rs.Resource())
		servicePrint := textPrint(service)
		for _, ss := range rs.ScopeSpans().All() {
			origin := Origin{Resource: resource, Scope: b.shareScope(ss.Scope(), ss.SchemaUrl())}
			from := e.folder.From(rs, ss)
			for _, span := range ss.Spans().All() {
				encoded := b.span(span, origin, servicePrint)
				encoded.Facts = from.Extract(ctx, span)
				encoded.Errors = b.spanErrors(span, errorSource{service: service, resource: resource, traceID: span.TraceID()})
				encoded.MayBeRoot = model.MayBeRoot(span)
				if encoded.MayBeRoot {
					encoded.Recordings = recordingsOf(span)
				}
				b.Spans = append(b.Spans, encoded)
			}
		}
	}
	return b.Batch
}

func (b *builder) span(span ptrace.Span, origin Origin, service fingerprint) Span {
	b.lossy = false
	b.dropped(span.DroppedAttributesCount() | span.DroppedEventsCount() | span.DroppedLinksCount())
	start := b.nanos(cmp.Or(span.StartTimestamp(), span.EndTimestamp())) // as model.Start
	encoded := Span{
		TraceID:       span.TraceID(),
		ID:            span.SpanID(),
		ParentID:      span.ParentSpanID(),
		Origin:        origin,
		Name:          b.text(span.Name()),
		Kind:          int64(span.Kind()),
		Status:        int64(span.Status().Code()),
		Flags:         int64(span.Flags()),
		Start:         start,
		Duration:      b.nanos(span.EndTimestamp()) - start,
		StatusMessage: b.text(span.Status().Message()),
		TraceState:    b.text(span.TraceState().AsRaw()),
		Attributes:    b.splitAttributes(service.and(textPrint(span.Name())), span.Attributes()),
		Events:        b.events(span.Events()),
		Links:         b.links(span.Links()),
	}
	encoded.Exact = b.exact(func(rs ptrace.ResourceSpans) {
		exact := rs.ScopeSpans().AppendEmpty().Spans().AppendEmpty()
		span.CopyTo(exact)
		exact.Attributes().RemoveIf(func(key string, _ pcommon.Value) bool { return isRowAttribute(key) })
	})
	return encoded
}

func (b *builder) spanErrors(span ptrace.Span, from errorSource) []Error {
	var listed []Error
	for i, event := range span.Events().All() {
		if model.IsErrorEvent(event) {
			listed = append(listed, b.listedError(model.ErrorOfEvent(span, i), from))
		}
	}
	return listed
}

// recordingsOf returns nil for a span that names no stored recording session, as nearly all do.
func recordingsOf(root ptrace.Span) []string {
	sessions, ok := root.Attributes().Get(attrs.Sessions)
	if !ok || sessions.Type() != pcommon.ValueTypeSlice {
		return nil
	}
	var ids []string
	for _, session := range sessions.Slice().All() {
		id := session.Str()
		if len(ids) < storage.MaxRunningRecordings && storage.IsRecordingID(id) && !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	return ids
}

// isRowAttribute reports whether key is spanfold.<table>.<column>: the processor's copy of a row,
// which may lack spans. Every table but the built-in one has an underscore in its name.
func isRowAttribute(key string) bool {
	rest, ours := strings.CutPrefix(key, attrs.RowPrefix)
	if !ours || strings.HasPrefix(key, attrs.AnonymizedPrefix) {
		return false
	}
	dot := strings.LastIndexByte(rest, '.')
	return dot > 0 && (rest[:dot] == definition.BuiltIn || strings.Contains(rest[:dot], "_"))
}

func (w *jsonWriter) events(events ptrace.SpanEventSlice) string {
	if events.Len() == 0 {
		return ""
	}
	w.raw("[")
	for _, event := range events.All() {
		w.dropped(event.DroppedAttributesCount())
		w.comma()
		w.raw(`{"time_ns":`)
		w.int(w.nanos(event.Timestamp()))
		w.key("name")
		w.string(event.Name())
		w.key("attributes")
		w.object(event.Attributes(), 0)
		w.raw("}")
	}
	w.raw("]")
	return w.take()
}

func (w *jsonWriter) links(links ptrace.SpanLinkSlice) string {
	if links.Len() == 0 {
		return ""
	}
	w.raw("[")
	for _, link := range links.All() {
		w.dropped(link.DroppedAttributesCount())
		w.comma()
		w.raw(`{"trace_id":`)
		w.string(link.TraceID().String())
		w.key("span_id")
		w.string(link.SpanID().String())
		w.key("trace_state")
		w.string(link.TraceState().AsRaw())
		w.key("flags")
		w.int(int64(link.Flags()))
		w.key("attributes")
		w.object(link.Attributes(), 0)
		w.raw("}")
	}
	w.raw("]")
	return w.take()
}
