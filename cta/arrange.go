package cta

import (
	"cmp"
	"math"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

// arrange walks the linked forest depth first, divides it into sub-traces, and measures it.
func (t *Trace) arrange() {
	stack := t.gatherCallees()
	slices.SortFunc(stack, entryPointFirst)
	fragments := map[pcommon.SpanID]*SubTrace{}
	for _, top := range stack {
		t.join(top, fragments)
	}
	slices.Reverse(stack)

	t.callables, t.start = make([]*Callable, 0, len(t.nodes)), math.MaxInt64
	for len(stack) > 0 {
		c := stack[len(stack)-1]
		t.place(c)
		for _, callee := range c.callees {
			t.join(callee, fragments)
		}
		slices.SortFunc(c.callees, byEntry)
		c.ownTime = ownTime(c)
		stack = append(stack[:len(stack)-1], c.callees...)
		slices.Reverse(stack[len(stack)-len(c.callees):])
	}

	rest := make([]*Callable, len(t.callables))
	for _, s := range t.subTraces {
		s.callables, rest = rest[:s.size], rest[s.size:]
	}
	for _, c := range t.callables {
		c.subTrace.callables[c.position] = c
	}
}

// gatherCallees gives each callable its callees, as parts of one array. It returns those with no parent.
func (t *Trace) gatherCallees() (tops []*Callable) {
	for c := range t.inArrivalOrder() {
		if c.parent == nil {
			tops = append(tops, c)
		} else {
			c.parent.calleeCount++
		}
	}
	rest := make([]*Callable, len(t.nodes)-len(tops))
	for c := range t.inArrivalOrder() {
		c.callees, rest = rest[:0:c.calleeCount], rest[c.calleeCount:]
	}
	for c := range t.inArrivalOrder() {
		if c.parent != nil {
			c.parent.callees = append(c.parent.callees, c)
		}
	}
	return tops
}

// join gives a callable its sub-trace, and moves it by that one's clock shift. Its parent has joined before.
func (t *Trace) join(c *Callable, fragments map[pcommon.SpanID]*SubTrace) {
	switch {
	case c.isRoot:
		c.subTrace = t.newRequest(c)
	case c.parent != nil:
		c.subTrace = c.parent.subTrace
	default:
		lacked := cmp.Or(model.Transaction(c.span), c.parentID)
		if fragments[lacked] == nil {
			fragments[lacked] = &SubTrace{trace: t, id: lacked, location: c.origin.locate(), fragment: true}
		}
		c.subTrace = fragments[lacked]
	}
	duration := c.end - c.start
	c.start = min(max(0, add(c.start, c.subTrace.shift)), math.MaxInt64-duration)
	c.end = c.start + duration
}

func (t *Trace) newRequest(root *Callable) *SubTrace {
	t.requests++
	s := &SubTrace{trace: t, id: root.span.SpanID(), location: root.origin.locate()}
	s.location.BusinessTransaction = root.span.Name()
	if root.parent != nil {
		s.shift = clockShift(root, s.location)
	}
	return s
}

// place makes a callable the next in depth-first order.
func (t *Trace) place(c *Callable) {
	s := c.subTrace
	if s.size == 0 {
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
	c.position = s.size
	s.size, s.maxDepth = s.size+1, max(s.maxDepth, c.depth)
	t.callables, t.maxDepth = append(t.callables, c), max(t.maxDepth, c.traceDepth)
	t.start, t.end = min(t.start, c.start), max(t.end, c.end)
}

// entryPointFirst orders callables with no parent: those that name none come before those that lack theirs.
func entryPointFirst(a, b *Callable) int {
	switch {
	case a.detached == b.detached:
		return byEntry(a, b)
	case a.detached:
		return 1
	}
	return -1
}

// byEntry is a total order, so that a tree does not depend on the order of its spans.
func byEntry(a, b *Callable) int {
	if a.start != b.start {
		return cmp.Compare(a.start, b.start)
	}
	first, second := a.span.SpanID(), b.span.SpanID()
	return cmp.Or(cmp.Compare(a.sequence(), b.sequence()), cmp.Compare(a.end, b.end), slices.Compare(first[:], second[:]))
}

// sequence orders app.telemetry events that share a time.
func (c *Callable) sequence() int64 {
	sequence, _ := integer(c.span.Attributes(), attrs.Sequence)
	return sequence
}
