package fold

import (
	"context"

	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/ottl/contexts/ottlspan"
	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/ottl/contexts/ottlspanevent"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

type verdict uint8

const (
	unknown verdict = iota
	holds
	fails
)

// extraction is the work on one span, an occurrence at a time.
type extraction struct {
	folder   *Folder
	resource ptrace.ResourceSpans
	scope    ptrace.ScopeSpans
	span     ptrace.Span
	start    int64
	packed   []byte
	quiet    bool

	spanContext  spanContext
	eventContext eventContext

	occurrence int
	attributes pcommon.Map
	at         int64
	duration   int64
	verdicts   []verdict
	triggered  []uint64
	// These take a search of the attributes, which many columns would repeat.
	sequence, calls, timeInCalls remembered
}

type remembered struct {
	value int64
	known bool
}

func (r *remembered) or(find func() int64) int64 {
	if !r.known {
		r.value, r.known = find(), true
	}
	return r.value
}

// Extract runs the pools' selectors on a span and its events.
func (f *Folder) Extract(ctx context.Context, resource ptrace.ResourceSpans, scope ptrace.ScopeSpans, span ptrace.Span) Facts {
	facts := Facts{id: span.SpanID(), parent: span.ParentSpanID(), start: model.Nanoseconds(span.StartTimestamp()), root: model.IsRoot(span)}

	e := f.beginExtraction(resource, scope, span)
	defer e.end()
	e.moveTo(0, span.Attributes(), facts.start, model.Duration(span))
	if facts.root {
		for slot, value := range standardValues(resource.Resource().Attributes(), span) {
			e.packed = appendHit(e.packed, &hit{slot: slot, at: facts.start, value: value}, facts.start)
		}
		e.runIndexed(ctx, f.ofRoots)
	} else {
		facts.transaction = model.Transaction(span)
		e.runIndexed(ctx, f.ofSpans)
	}
	e.runNamedEvent(ctx)
	if len(f.ofEvents.probes) > 0 || len(f.namedEventProbes) > 0 {
		e.runEvents(ctx)
	}

	facts.hits = string(e.packed)
	return facts
}

func (f *Folder) beginExtraction(resource ptrace.ResourceSpans, scope ptrace.ScopeSpans, span ptrace.Span) *extraction {
	e, reused := f.extractions.Get().(*extraction)
	if !reused {
		e = &extraction{verdicts: make([]verdict, len(f.conditions))}
	}
	e.folder, e.resource, e.scope, e.span, e.start = f, resource, scope, span, model.Nanoseconds(span.StartTimestamp())
	return e
}

// inSpan and inEvent make OTTL's contexts, which most occurrences never need.
func (e *extraction) inSpan() spanContext {
	if e.spanContext == nil {
		e.spanContext = ottlspan.NewTransformContext(e.resource, e.scope, e.span)
	}
	return e.spanContext
}

func (e *extraction) inEvent() eventContext {
	if i := e.occurrence - 1; e.eventContext == nil {
		e.eventContext = ottlspanevent.NewTransformContext(e.resource, e.scope, e.span, e.span.Events().At(i), ottlspanevent.WithEventIndex(int64(i)))
	}
	return e.eventContext
}

func (e *extraction) leaveEvent() {
	if e.eventContext != nil {
		e.eventContext.Close()
		e.eventContext = nil
	}
}

func (e *extraction) name() string {
	if e.occurrence > 0 {
		return e.span.Events().At(e.occurrence - 1).Name()
	}
	return e.span.Name()
}

const maxReusedBytes = 64 << 10

// end keeps neither the batch nor a buffer that one large span has grown.
func (e *extraction) end() {
	e.leaveEvent()
	if e.spanContext != nil {
		e.spanContext.Close()
	}
	if cap(e.packed) > maxReusedBytes {
		e.packed = nil
	}
	pool := &e.folder.extractions
	*e = extraction{packed: e.packed[:0], verdicts: e.verdicts, triggered: e.triggered}
	pool.Put(e)
}

func (e *extraction) reportBadValue(p *probe) {
	if !e.quiet {
		e.folder.onBadValue(p.table, p.column)
	}
}

func (e *extraction) moveTo(occurrence int, attributes pcommon.Map, at, duration int64) {
	e.occurrence, e.attributes, e.at, e.duration = occurrence, attributes, at, duration
	e.sequence.known, e.calls.known, e.timeInCalls.known = false, false, false
	e.leaveEvent()
	clear(e.verdicts)
}

func (e *extraction) runEvents(ctx context.Context) {
	for i, event := range e.span.Events().All() {
		e.moveTo(i+1, event.Attributes(), model.Nanoseconds(event.Timestamp()), 0)
		e.runIndexed(ctx, e.folder.ofEvents)
		e.runNamedEvent(ctx)
	}
}

func (e *extraction) runNamedEvent(ctx context.Context) {
	if len(e.folder.namedEventProbes) > 0 {
		for _, p := range e.folder.namedEventProbes[eventOf(e.attributes)] {
			e.run(ctx, p)
		}
	}
}

func eventOf(attributes pcommon.Map) definition.Event {
	module, hasModule := attributes.Get(attrs.Module)
	id, hasID := attributes.Get(attrs.EventID)
	if !hasModule || !hasID {
		return definition.Event{}
	}
	return definition.Event{Module: module.Str(), ID: id.Int()}
}

func (e *extraction) run(ctx context.Context, p *probe) {
	if !e.matches(ctx, p) {
		return
	}
	h := hit{slot: p.slot, occurrence: e.occurrence, at: e.at}
	if e.record(ctx, p, &h) {
		e.packed = appendHit(e.packed, &h, e.start)
	}
}

func (e *extraction) matches(ctx context.Context, p *probe) bool {
	for _, c := range p.conditions {
		if e.verdicts[c.index] == unknown {
			e.verdicts[c.index] = e.judge(ctx, p, c)
		}
		if e.verdicts[c.index] == fails {
			return false
		}
	}
	return true
}

func (e *extraction) judge(ctx context.Context, p *probe, c *condition) verdict {
	if len(e.folder.secrets) > 0 {
		if note, ok := e.notesOf(c).Get(c.note); ok && note.Bool() {
			return holds
		} else if ok {
			return fails
		}
	}
	var held bool
	var err error
	switch {
	// A detail table's condition on spans may be asked at an event.
	case c.plain != nil && (c.ofEvent != nil) == (e.occurrence > 0):
		held = c.plain.holds(e)
	case c.ofEvent != nil:
		held, err = c.ofEvent.Eval(ctx, e.inEvent())
	default:
		held, err = c.ofSpan.Eval(ctx, e.inSpan())
	}
	if err != nil {
		e.reportBadValue(p)
	}
	if err != nil || !held {
		return fails
	}
	return holds
}
