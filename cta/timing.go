package cta

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/attrs"
	"github.com/spanfold/spanfold/internal/spanfacts"
)

// clockShift returns what to add to the times of a request that caller invoked.
// Without a sync mark, only a callee on the caller's host is known to share its error.
func clockShift(caller *Callable, callee Location) int64 {
	from, mark := caller.subTrace, caller.span.Attributes()
	answered, hasAnswer := integer(mark, attrs.SyncTime)
	remoteStart, hasStart := integer(mark, attrs.SyncRemoteStart)
	remoteEnd, hasEnd := integer(mark, attrs.SyncRemoteEnd)
	if hasAnswer && hasStart && hasEnd && min(answered, remoteStart, remoteEnd) > 0 {
		there, back := spanfacts.Nanoseconds(caller.span.StartTimestamp())-remoteStart, answered-remoteEnd
		return add(from.shift, there/2+back/2+(there%2+back%2)/2)
	}
	if from.location.Host == callee.Host && (callee.Host != "" || from.location.Application == callee.Application) {
		return from.shift
	}
	return 0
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
func (t *Trace) CriticalPath() iter.Seq[Segment] { return slices.Values(t.path) }

// A descent is a callable of which the time from start to cursor is still to be explained.
type descent struct {
	callable      *Callable
	start, cursor int64
	// pending is where its callees begin on the stack of candidates.
	pending int
}

func (t *Trace) findCriticalPath() {
	var candidates []*Callable
	sortFrom := func(first int) {
		slices.SortStableFunc(candidates[first:], func(a, b *Callable) int { return cmp.Compare(a.end, b.end) })
	}
	for _, c := range t.Root().callables {
		if c.parent == nil {
			candidates = append(candidates, c)
		}
	}
	sortFrom(0)
	for stack := []descent{{start: t.start, cursor: t.end}}; len(stack) > 0; {
		at := &stack[len(stack)-1]
		if len(candidates) == at.pending {
			t.addSegment(at.callable, at.start, at.cursor)
			stack = stack[:len(stack)-1]
			continue
		}
		next := candidates[len(candidates)-1]
		candidates = candidates[:len(candidates)-1]
		start, end := max(next.start, at.start), min(next.end, at.cursor)
		if end <= start || at.callable != nil && isMessage(at.callable, next) {
			continue
		}
		t.addSegment(at.callable, end, at.cursor)
		at.cursor = start
		first := len(candidates)
		stack, candidates = append(stack, descent{next, start, end, first}), append(candidates, next.callees...)
		sortFrom(first)
	}
	slices.Reverse(t.path)
}

// addSegment takes nil for the gaps between the pieces of a fragment.
func (t *Trace) addSegment(c *Callable, start, end int64) {
	if c != nil && end > start {
		c.criticalTime += end - start
		t.path = append(t.path, Segment{c, timeAt(start), time.Duration(end - start)})
	}
}
