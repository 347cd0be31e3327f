package cta

import (
	"cmp"
	"math"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/attrs"
	"github.com/spanfold/spanfold/internal/spanfacts"
)

// An Option gives [Build] more to work with.
type Option func(*settings)

type settings struct {
	logs []plog.Logs
}

// WithLogs adds the exceptions among the log records to the callables that they
// name. Elastic agents report their errors in this way.
func WithLogs(logs plog.Logs) Option {
	return func(s *settings) { s.logs = append(s.logs, logs) }
}

// Build returns a trace for each trace id, in the order of their first spans. Of
// spans with the same id the first counts; otherwise their order does not matter.
// Apart from sorting each callable's callees, it takes linear time.
func Build(spans ptrace.Traces, options ...Option) []*Trace {
	var chosen settings
	for _, option := range options {
		option(&chosen)
	}
	traces, byID := collect(spans)
	for _, t := range traces {
		t.link()
		t.arrange(t.divide())
		t.findCriticalPath()
	}
	for _, logs := range chosen.logs {
		attachErrors(byID, logs)
	}
	return traces
}

func collect(spans ptrace.Traces) (traces []*Trace, byID map[pcommon.TraceID]*Trace) {
	byID = map[pcommon.TraceID]*Trace{}
	for _, resource := range spans.ResourceSpans().All() {
		for _, scope := range resource.ScopeSpans().All() {
			from := &origin{resource.Resource(), scope.Scope()}
			for _, span := range scope.Spans().All() {
				t := byID[span.TraceID()]
				if t == nil {
					t = &Trace{id: span.TraceID(), byID: map[pcommon.SpanID]*Callable{}}
					traces, byID[t.id] = append(traces, t), t
				}
				t.add(span, from)
			}
		}
	}
	return traces, byID
}

func (t *Trace) add(span ptrace.Span, from *origin) {
	if t.byID[span.SpanID()] != nil {
		return
	}
	c := &Callable{span: span, origin: from, isRoot: spanfacts.IsRoot(span), start: spanfacts.Nanoseconds(span.StartTimestamp())}
	c.end = c.start + spanfacts.Duration(span)
	c.sequence, _ = integer(span.Attributes(), attrs.Sequence)
	t.callables, t.byID[span.SpanID()] = append(t.callables, c), c
}

// named is Callable for a reference, in which the empty id means none.
func (t *Trace) named(id pcommon.SpanID) *Callable {
	if id.IsEmpty() {
		return nil
	}
	return t.byID[id]
}

// divide gives each callable its callees, its sub-trace and its shifted times.
// It returns those with no parent, the entry point first.
func (t *Trace) divide() (tops []*Callable) {
	for _, c := range t.callables {
		if c.parent == nil {
			tops = append(tops, c)
		} else {
			c.parent.callees = append(c.parent.callees, c)
		}
	}
	slices.SortFunc(tops, func(a, b *Callable) int {
		if a.detached == b.detached {
			return byEntry(a, b)
		} else if a.detached {
			return 1
		}
		return -1
	})
	fragments := map[pcommon.SpanID]*SubTrace{}
	queue := append(make([]*Callable, 0, len(t.callables)), tops...)
	for i := 0; i < len(queue); i++ {
		c := queue[i]
		switch {
		case c.isRoot:
			c.subTrace = t.newRequest(c)
		case c.parent != nil:
			c.subTrace = c.parent.subTrace
		default:
			lacked := cmp.Or(spanfacts.Transaction(c.span), c.span.ParentSpanID())
			if fragments[lacked] == nil {
				fragments[lacked] = &SubTrace{trace: t, id: lacked, location: locationOf(c.Resource()), fragment: true}
			}
			c.subTrace = fragments[lacked]
		}
		duration := c.end - c.start
		c.start = min(max(0, add(c.start, c.subTrace.shift)), math.MaxInt64-duration)
		c.end = c.start + duration
		queue = append(queue, c.callees...)
	}
	return tops
}

func (t *Trace) newRequest(root *Callable) *SubTrace {
	t.requests++
	s := &SubTrace{trace: t, id: root.span.SpanID(), location: locationOf(root.Resource())}
	s.location.BusinessTransaction = root.span.Name()
	if root.parent != nil {
		s.shift = clockShift(root.parent, s.location)
	}
	return s
}

// arrange puts callables and sub-traces in depth-first order, and measures them.
func (t *Trace) arrange(tops []*Callable) {
	t.callables, t.start = t.callables[:0], math.MaxInt64
	stack := tops
	slices.Reverse(stack)
	for len(stack) > 0 {
		c := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		t.place(c)
		slices.SortFunc(c.callees, byEntry)
		c.ownTime = ownTime(c)
		for _, callee := range slices.Backward(c.callees) {
			stack = append(stack, callee)
		}
	}
}

func (t *Trace) place(c *Callable) {
	s := c.subTrace
	if len(s.callables) == 0 {
		t.subTraces = append(t.subTraces, s)
	}
	if c.parent != nil {
		c.traceDepth = c.parent.traceDepth + 1
		if c.isRoot {
			c.parent.subTrace.invoked = append(c.parent.subTrace.invoked, s)
		} else {
			c.depth = c.parent.depth + 1
		}
	}
	c.position = len(s.callables)
	s.callables, s.maxDepth = append(s.callables, c), max(s.maxDepth, c.depth)
	t.callables, t.maxDepth = append(t.callables, c), max(t.maxDepth, c.traceDepth)
	t.start, t.end = min(t.start, c.start), max(t.end, c.end)
}

// byEntry is a total order, so that a tree does not depend on the order of its spans.
func byEntry(a, b *Callable) int {
	if a.start != b.start {
		return cmp.Compare(a.start, b.start)
	}
	first, second := a.span.SpanID(), b.span.SpanID()
	return cmp.Or(cmp.Compare(a.sequence, b.sequence), cmp.Compare(a.end, b.end), slices.Compare(first[:], second[:]))
}
