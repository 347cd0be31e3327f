package cta

import (
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model"
)

// An Option gives [Build] more to work with.
type Option func(*settings)

type settings struct {
	logs []plog.Logs
}

// WithLogs adds the errors among the log records to the callables that they
// name. Elastic agents and the app.telemetry SDK report their errors in this way.
func WithLogs(logs plog.Logs) Option {
	return func(s *settings) { s.logs = append(s.logs, logs) }
}

// Build returns a trace for each trace id, in the order of their first spans. Of
// spans with the same id the first counts; otherwise their order does not matter.
// Apart from sorting each callable's callees, it takes linear time.
//
// A span whose parent is missing hangs below the transaction that it names. Without one, the spans
// that lack the same transaction or parent form a fragment. A cycle is opened above its earliest root,
// or else its earliest span. The spans in Elastic's child_ids move below the span that lists them,
// unless that crosses transactions or makes a cycle.
func Build(spans ptrace.Traces, options ...Option) []*Trace {
	var chosen settings
	for _, option := range options {
		option(&chosen)
	}
	traces, byID := collect(spans)
	for _, t := range traces {
		t.link()
		t.arrange()
		t.deductDropped()
		t.walkCriticalPath(func(c *Callable, start, end int64) {
			c.criticalTime += end - start
			t.criticalTime += end - start
		})
	}
	for _, logs := range chosen.logs {
		attachErrors(byID, logs)
	}
	for _, t := range traces {
		for _, s := range t.subTraces {
			s.findDuplicateErrors()
		}
	}
	return traces
}

// collect counts each trace's spans first, so that nothing has to grow.
func collect(spans ptrace.Traces) (traces []*Trace, byID map[pcommon.TraceID]*Trace) {
	byID = map[pcommon.TraceID]*Trace{}
	var t *Trace
	find := func(id pcommon.TraceID) {
		if t != nil && t.id == id {
			return
		}
		if t = byID[id]; t == nil {
			t = &Trace{id: id}
			traces, byID[id] = append(traces, t), t
		}
	}
	for _, resource := range spans.ResourceSpans().All() {
		for _, scope := range resource.ScopeSpans().All() {
			for _, span := range scope.Spans().All() {
				find(span.TraceID())
				t.sent++
			}
		}
	}
	for _, t := range traces {
		t.nodes, t.indexes = make([]Callable, 0, t.sent), make(map[pcommon.SpanID]int, t.sent)
	}
	for _, resource := range spans.ResourceSpans().All() {
		for _, scope := range resource.ScopeSpans().All() {
			from := &origin{resource: resource.Resource(), scope: scope.Scope()}
			for _, span := range scope.Spans().All() {
				find(span.TraceID())
				t.add(span, from)
			}
		}
	}
	return traces, byID
}

// add copies what building asks of every span, so that the later passes stay out of pdata's scattered memory.
func (t *Trace) add(span ptrace.Span, from *origin) {
	id := span.SpanID()
	if _, known := t.indexes[id]; known {
		return
	}
	t.indexes[id] = len(t.nodes)
	start := model.Start(span)
	_, listsChildren := list(span.Attributes(), childIDs)
	t.nodes = append(t.nodes, Callable{
		span: span, origin: from, parentID: span.ParentSpanID(), isRoot: model.MayBeRoot(span),
		start: start, end: start + model.Duration(span), listsChildren: listsChildren,
	})
}

// named is Callable for a reference, in which the empty id means none.
func (t *Trace) named(id pcommon.SpanID) *Callable {
	if id.IsEmpty() {
		return nil
	}
	return t.Callable(id)
}
