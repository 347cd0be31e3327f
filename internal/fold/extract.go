package fold

import (
	"context"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold/expr"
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
	folder *Folder
	expr.Occurrence
	start  int64
	packed []byte
	quiet  bool

	// These are of the occurrence at hand.
	at        int64
	duration  int64
	verdicts  []verdict
	triggered []uint64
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

// Source extracts the spans of one scope, and works out only once what they share. One goroutine uses it.
type Source struct {
	folder   *Folder
	resource ptrace.ResourceSpans
	scope    ptrace.ScopeSpans
	// resourceID is 0 until a span needs it.
	resourceID model.ResourceID
}

// From returns the Source of a scope's spans.
func (f *Folder) From(resource ptrace.ResourceSpans, scope ptrace.ScopeSpans) Source {
	return Source{folder: f, resource: resource, scope: scope}
}

// Extract runs the pools' selectors on a span, its events, its calls and its errors.
func (s *Source) Extract(ctx context.Context, span ptrace.Span) Facts {
	return s.extract(ctx, span, "")
}

func (s *Source) extract(ctx context.Context, span ptrace.Span, calledService string) Facts {
	f, duration := s.folder, model.Duration(span)
	e := f.beginExtraction(s.resource, s.scope, span)
	defer e.end()
	e.quiet = calledService != "" // the first extraction has counted the bad values
	e.Call = expr.Call{Call: model.CallOf(span), CalledService: calledService}
	facts := Facts{
		id: span.SpanID(), parent: span.ParentSpanID(), start: e.start, content: FingerprintOf(span.ParentSpanID(), e.start, duration),
		kind: uint8(span.Kind()), entry: model.EntryOf(span), callType: e.Call.Type, unconfirmed: e.Call.Unconfirmed,
	}
	if span.Kind() != ptrace.SpanKindClient && span.Kind() != ptrace.SpanKindProducer {
		if s.resourceID == 0 {
			s.resourceID = model.IdentifyResource(s.resource.Resource())
		}
		facts.resource = s.resourceID
	}
	if facts.entry != model.Root {
		facts.transaction = model.Transaction(span)
	}
	e.moveTo(0, span.Attributes(), e.start, duration)
	e.runSpan(ctx, facts.MayBeRoot())
	facts.hits = string(e.packed)

	var rare rareFacts
	if span.Events().Len() > 0 {
		rare.errors = e.runErrorEvents(ctx)
	}
	if f.readsCallee && facts.callType != 0 && calledService == "" {
		rare.source = keepSource(s, span)
	}
	if rare.errors != nil || rare.source != nil {
		facts.rare = &rareFacts{errors: rare.errors, source: rare.source}
	}
	return facts
}

// runSpan keeps the hits of each occurrence together, as detail rows need them.
func (e *extraction) runSpan(ctx context.Context, mayBeRoot bool) {
	f := e.folder
	if mayBeRoot {
		for slot, value := range f.standardValues(e.Resource.Resource(), e.Span) {
			e.packed = appendHit(e.packed, &hit{slot: slot, role: asRoot, at: e.start, value: value}, e.start)
		}
		e.runIndexed(ctx, f.ofRoots)
	} else {
		e.runIndexed(ctx, f.ofSpans)
	}
	e.runNamedEvent(ctx)
	if e.Call.Type != 0 {
		e.runCall(ctx)
	}
	if len(f.ofEvents.probes) > 0 || len(f.namedEventProbes) > 0 {
		e.runEvents(ctx)
	}
	if !mayBeRoot {
		return
	}
	if dropped := model.DroppedCalls(e.Span); dropped != nil {
		e.runDroppedCalls(ctx, dropped)
	}
}

func (f *Folder) beginExtraction(resource ptrace.ResourceSpans, scope ptrace.ScopeSpans, span ptrace.Span) *extraction {
	e, reused := f.extractions.Get().(*extraction)
	if !reused {
		e = &extraction{verdicts: make([]verdict, len(f.conditions))}
	}
	e.folder, e.Resource, e.Scope, e.Span, e.start = f, resource, scope, span, model.Start(span)
	return e
}

const maxReusedBytes = 64 << 10

// end keeps neither the batch nor a buffer that one large span has grown.
func (e *extraction) end() {
	e.Close()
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
	e.MoveTo(occurrence, attributes)
	e.at, e.duration = at, duration
	e.sequence.known, e.calls.known, e.timeInCalls.known = false, false, false
	clear(e.verdicts)
}

func (e *extraction) runEvents(ctx context.Context) {
	for i, event := range e.Span.Events().All() {
		e.moveTo(i+1, event.Attributes(), model.Nanoseconds(event.Timestamp()), 0)
		e.runIndexed(ctx, e.folder.ofEvents)
		e.runNamedEvent(ctx)
	}
}

func (e *extraction) runNamedEvent(ctx context.Context) {
	if len(e.folder.namedEventProbes) > 0 {
		for _, p := range e.folder.namedEventProbes[eventOf(e.Attributes)] {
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
	h := hit{slot: p.slot, role: p.role, occurrence: e.Number, at: e.at}
	if p.role == asCall && e.Number < 0 {
		h.role = asRoot // a dropped call has no span, and counts with the root that tells of it
	}
	if e.record(ctx, p, &h) {
		e.packed = appendHit(e.packed, &h, e.start)
	}
}

func (e *extraction) matches(ctx context.Context, p *probe) bool {
	for _, c := range p.conditions {
		if !e.holds(ctx, p, c) {
			return false
		}
	}
	return true
}

func (e *extraction) holds(ctx context.Context, p *probe, c *expr.Condition) bool {
	if e.verdicts[c.Index] == unknown {
		e.verdicts[c.Index] = e.judge(ctx, p, c)
	}
	return e.verdicts[c.Index] == holds
}

func (e *extraction) judge(ctx context.Context, p *probe, c *expr.Condition) verdict {
	if len(e.folder.secrets) > 0 {
		if note, ok := e.notesOf(c).Get(e.folder.notes[c.Index]); ok && note.Bool() {
			return holds
		} else if ok {
			return fails
		}
	}
	held, err := c.Holds(ctx, &e.Occurrence)
	if err != nil {
		e.reportBadValue(p)
	}
	if err != nil || !held {
		return fails
	}
	return holds
}
