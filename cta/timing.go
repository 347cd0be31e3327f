package cta

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

// clockShift returns what to add to the times of the request with that root, which has a caller.
// Without a sync mark, a callee on the caller's host shares the caller's clock, and any other is moved into its call.
func clockShift(root *Callable, callee Location) int64 {
	caller := root.parent
	from, mark := caller.subTrace, caller.span.Attributes()
	answered, hasAnswer := integer(mark, attrs.SyncTime)
	remoteStart, hasStart := integer(mark, attrs.SyncRemoteStart)
	remoteEnd, hasEnd := integer(mark, attrs.SyncRemoteEnd)
	if hasAnswer && hasStart && hasEnd && min(answered, remoteStart, remoteEnd) > 0 {
		there, back := model.Nanoseconds(caller.span.StartTimestamp())-remoteStart, answered-remoteEnd
		return add(from.shift, there/2+back/2+(there%2+back%2)/2)
	}
	if from.location.Host == callee.Host && (callee.Host != "" || from.location.Application == callee.Application) {
		return from.shift
	}
	if caller.span.Kind() != ptrace.SpanKindClient || isMessage(caller, root) {
		return 0
	}
	return shiftInto(caller, root)
}

// shiftInto centres a callee that lies outside its call, as if the way there took as long as the way back.
// A callee can never start before its call. It can end after one that failed, since the caller may have given up.
func shiftInto(call, callee *Callable) int64 {
	slack := (call.end - call.start) - (callee.end - callee.start)
	startsEarly := callee.start < call.start
	endsLate := callee.end > call.end && !call.Failed() && (slack >= 0 || callee.start > call.end)
	if !startsEarly && !endsLate {
		return 0
	}
	return call.start + max(slack, 0)/2 - callee.start
}

// add stops at the ends of the range instead of wrapping around.
func add(a, b int64) int64 {
	switch sum := a + b; {
	case b > 0 && sum < a:
		return math.MaxInt64
	case b < 0 && sum > a:
		return math.MinInt64
	default:
		return sum
	}
}

// ownTime needs the callees in the order of their entry.
func ownTime(c *Callable) int64 {
	own, covered := c.end-c.start, c.start
	for _, callee := range c.callees {
		if from, to := max(callee.start, covered), min(callee.end, c.end); to > from {
			own, covered = own-(to-from), to
		}
	}
	return own
}

// A Segment is a stretch of the critical path in which a callable waited for no callee.
type Segment struct {
	Callable *Callable
	Start    time.Time
	Duration time.Duration
}

// CriticalPath yields, in the order of time, what the root sub-trace was waiting
// for. Going back from a callable's exit, it is the callee that ended last, then
// the one that ended last of those that began before that one, and so on. A callee
// counts only within its caller's time, and the consumer of a message not at all.
// Unless the root is a fragment, the segments add up to its duration.
// Each call works them out anew.
func (t *Trace) CriticalPath() iter.Seq[Segment] {
	var path []Segment
	t.walkCriticalPath(func(c *Callable, start, end int64) {
		path = append(path, Segment{c, timeAt(start), time.Duration(end - start)})
	})
	slices.Reverse(path)
	return slices.Values(path)
}

// A descent is a callable of which the time from start to cursor is still to be explained.
type descent struct {
	callable      *Callable // nil above the callables with no parent
	start, cursor int64
	// pending is where its callees begin on the stack of candidates.
	pending int
}

// walkCriticalPath calls visit with each segment, the latest first.
func (t *Trace) walkCriticalPath(visit func(c *Callable, start, end int64)) {
	explain := func(at *descent, from int64) {
		if at.callable != nil && at.cursor > from {
			visit(at.callable, from, at.cursor)
		}
	}
	var candidates []*Callable
	for _, c := range t.Root().callables {
		if c.parent == nil {
			candidates = append(candidates, c)
		}
	}
	slices.SortFunc(candidates, byExit)
	stack := append(make([]descent, 0, t.maxDepth+2), descent{start: t.start, cursor: t.end})
	for len(stack) > 0 {
		at := &stack[len(stack)-1]
		if len(candidates) == at.pending {
			explain(at, at.start)
			stack = stack[:len(stack)-1]
			continue
		}
		next := candidates[len(candidates)-1]
		candidates = candidates[:len(candidates)-1]
		start, end := max(next.start, at.start), min(next.end, at.cursor)
		if end <= start || at.callable != nil && isMessage(at.callable, next) {
			continue
		}
		explain(at, end)
		at.cursor = start
		first := len(candidates)
		stack, candidates = append(stack, descent{next, start, end, first}), append(candidates, next.callees...)
		slices.SortFunc(candidates[first:], byExit)
	}
}

func byExit(a, b *Callable) int {
	if a.end != b.end {
		return cmp.Compare(a.end, b.end)
	}
	return byEntry(a, b)
}
