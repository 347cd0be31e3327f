package fold

import (
	"context"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold/expr"
	"github.com/spanfold/spanfold/internal/model"
)

// Scrubbing is the work of taking the clear values of anonymized columns out of
// one batch. Finding it changes nothing, so a reader that may not write copies
// the batch only if there is work.
//
// Spans are scrubbed before they are folded, so that they give the same rows
// when they are folded again.
type Scrubbing struct {
	folder  *Folder
	targets []target
	spans   []witnessedSpan
}

type target struct {
	item  anonymize.Item
	place anonymize.Place
}

// A witnessedSpan has what the expressions gave on the clear values, in the order of the occurrences.
type witnessedSpan struct {
	resource ptrace.ResourceSpans
	scope    ptrace.ScopeSpans
	span     ptrace.Span
	findings []finding
}

// A finding is a condition's verdict, or an anonymized column's outcome.
type finding struct {
	occurrence int
	condition  *expr.Condition
	verdict    verdict
	probe      *probe
	outcome    outcome
}

// IsEmpty reports whether the batch has nothing to scrub.
func (s *Scrubbing) IsEmpty() bool { return len(s.targets) == 0 }

// Apply changes the batch. Where an expression then gives something else, it notes what that gave before.
func (s *Scrubbing) Apply(ctx context.Context) {
	for _, t := range s.targets {
		t.item.Scrub(t.place, s.folder.key)
	}
	for _, w := range s.spans {
		rest := w.findings
		s.folder.visitOccurrences(w.resource, w.scope, w.span, func(e *extraction) {
			for ; len(rest) > 0 && rest[0].occurrence == e.Number; rest = rest[1:] {
				was := rest[0]
				if was.condition != nil && e.judge(ctx, nil, was.condition) != was.verdict {
					e.notesOf(was.condition).PutBool(s.folder.notes[was.condition.Index], was.verdict == holds)
				} else if was.probe != nil && e.outcomeOf(ctx, was.probe) != was.outcome {
					e.Attributes.PutStr(was.probe.secret.note, string(was.outcome))
				}
			}
		})
	}
}

// ScrubbingOfTraces finds what there is to scrub in a batch of spans.
func (f *Folder) ScrubbingOfTraces(ctx context.Context, traces ptrace.Traces) Scrubbing {
	s := Scrubbing{folder: f}
	if !f.scrubs() {
		return s
	}
	for _, resource := range traces.ResourceSpans().All() {
		inResource := s.addShared(anonymize.OfResource, resource.Resource().Attributes())
		for _, scope := range resource.ScopeSpans().All() {
			inScope := s.addShared(anonymize.OfScope, scope.Scope().Attributes())
			for _, span := range scope.Spans().All() {
				s.addSpan(ctx, witnessedSpan{resource: resource, scope: scope, span: span}, inResource || inScope)
			}
		}
	}
	return s
}

// ScrubbingOfLogs finds what there is to scrub in a batch of log records.
// Conditions are about spans, so a record is scrubbed as if they all held.
func (f *Folder) ScrubbingOfLogs(_ context.Context, logs plog.Logs) Scrubbing {
	s := Scrubbing{folder: f}
	if !f.scrubs() {
		return s
	}
	for _, resource := range logs.ResourceLogs().All() {
		s.addShared(anonymize.OfResource, resource.Resource().Attributes())
		for _, scope := range resource.ScopeLogs().All() {
			s.addShared(anonymize.OfScope, scope.Scope().Attributes())
			for _, log := range scope.LogRecords().All() {
				event := eventOf(log.Attributes())
				for _, p := range f.secrets {
					if wanted := p.secret.selector.Event; !wanted.IsSet() || wanted == event {
						s.addOwn(p, func(anonymize.Owner) anonymize.Item { return anonymize.Log(log) })
					}
				}
			}
		}
	}
	return s
}

// ScrubbingOfMetrics finds what there is to scrub in the resources and scopes of metrics.
func (f *Folder) ScrubbingOfMetrics(_ context.Context, metrics pmetric.Metrics) Scrubbing {
	s := Scrubbing{folder: f}
	if !f.scrubs() {
		return s
	}
	for _, resource := range metrics.ResourceMetrics().All() {
		s.addShared(anonymize.OfResource, resource.Resource().Attributes())
		for _, scope := range resource.ScopeMetrics().All() {
			s.addShared(anonymize.OfScope, scope.Scope().Attributes())
		}
	}
	return s
}

func (f *Folder) scrubs() bool { return len(f.secrets) > 0 && f.key != nil }

// addShared asks no condition: which spans share a resource or scope depends on the batching.
func (s *Scrubbing) addShared(owner anonymize.Owner, attributes pcommon.Map) (added bool) {
	before := len(s.targets)
	for _, p := range s.folder.secrets {
		for _, place := range p.secret.places {
			if place.Owner == owner {
				s.add(anonymize.Shared(attributes), place)
			}
		}
	}
	return len(s.targets) > before
}

func (s *Scrubbing) addOwn(p *probe, itemOf func(anonymize.Owner) anonymize.Item) {
	for _, place := range p.secret.places {
		if !place.IsShared() {
			s.add(itemOf(place.Owner), place)
		}
	}
}

func (s *Scrubbing) add(item anonymize.Item, place anonymize.Place) {
	if item.IsClearAt(place) {
		s.targets = append(s.targets, target{item, place})
	}
}

func (s *Scrubbing) addSpan(ctx context.Context, w witnessedSpan, sharedChanges bool) {
	f, before := s.folder, len(s.targets)
	f.visitOccurrences(w.resource, w.scope, w.span, func(e *extraction) {
		for _, p := range f.secrets {
			if e.isPickedBy(p.secret.selector) && e.matches(ctx, p) {
				s.addOwn(p, e.item)
			}
		}
	})
	if len(s.targets) == before && !sharedChanges {
		return
	}
	f.visitOccurrences(w.resource, w.scope, w.span, func(e *extraction) {
		for _, c := range f.conditions {
			if e.canJudge(c) {
				e.verdicts[c.Index] = e.judge(ctx, nil, c)
				w.findings = append(w.findings, finding{occurrence: e.Number, condition: c, verdict: e.verdicts[c.Index]})
			}
		}
		for _, p := range f.secrets {
			if e.isPickedBy(p.secret.selector) && e.matches(ctx, p) {
				w.findings = append(w.findings, finding{occurrence: e.Number, probe: p, outcome: e.outcomeOf(ctx, p)})
			}
		}
	})
	s.spans = append(s.spans, w)
}

func (e *extraction) canJudge(c *expr.Condition) bool {
	if c.From != "" {
		return c.From == definition.FromCalls && e.Number == 0 && e.Call.Type != 0
	}
	return c.IsOfEvent() == e.IsEvent()
}

func (e *extraction) isPickedBy(selector definition.Selector) bool {
	switch {
	case selector.Event.IsSet():
		return selector.Event == eventOf(e.Attributes)
	case selector.From == definition.FromEvents:
		return e.IsEvent()
	case selector.From == definition.FromCalls:
		return e.Number == 0 && e.Call.Type != 0
	}
	return e.Number == 0 && (selector.From != definition.FromRoot || model.MayBeRoot(e.Span))
}

// visitOccurrences leaves the counting of bad values to the folding that follows.
func (f *Folder) visitOccurrences(resource ptrace.ResourceSpans, scope ptrace.ScopeSpans, span ptrace.Span, visit func(*extraction)) {
	e := f.beginExtraction(resource, scope, span)
	defer e.end()
	e.quiet, e.Call = true, expr.Call{Call: model.CallOf(span)}
	e.moveTo(0, span.Attributes(), 0, 0)
	visit(e)
	for i, event := range span.Events().All() {
		e.moveTo(i+1, event.Attributes(), 0, 0)
		visit(e)
	}
}
