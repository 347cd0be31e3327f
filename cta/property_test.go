package cta_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/cta"
)

// tangle returns spans whose references go anywhere, also to spans that do not exist.
func tangle(random *rand.Rand) []span {
	spans := make([]span, 1+random.IntN(14))
	anyID := func() int { return random.IntN(len(spans) + 2) }
	for i := range spans {
		s := span{id: i + 1, parent: anyID(), transaction: anyID() * random.IntN(2), root: random.IntN(4) == 0}
		if random.IntN(2) == 0 {
			s.parent = random.IntN(i + 1)
		}
		s.start = random.IntN(40)
		s.end = max(0, s.start+random.IntN(40)-3)
		for range random.IntN(6) - 3 {
			s.children = append(s.children, anyID())
		}
		spans[i] = s
	}
	return spans
}

func TestAnySpansMakeOneForestInAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6))
	for range 2000 {
		spans := tangle(random)
		trace := build(t, spans...)
		roots := slices.DeleteFunc(slices.Clone(spans), func(s span) bool { return !s.root && s.parent != 0 && s.parent != s.id })
		require.Equal(t, len(spans), trace.Size(), spans)
		require.Equal(t, len(roots), trace.SubTraceCount(), spans)
		requireEachReachableOnce(t, trace)
		requireTimesAddUp(t, trace)

		again := append(slices.Clone(spans), spans[:random.IntN(len(spans))]...)
		random.Shuffle(len(again), func(i, j int) { again[i], again[j] = again[j], again[i] })
		require.Equal(t, shape(trace), shape(build(t, again...)), spans)
	}
}

func requireEachReachableOnce(t *testing.T, trace *cta.Trace) {
	var walked []int
	var walk func(c *cta.Callable, depth int)
	walk = func(c *cta.Callable, depth int) {
		walked = append(walked, number(c))
		require.Equal(t, depth, c.TraceDepth())
		for callee := range c.Callees() {
			require.Same(t, c, callee.Parent())
			walk(callee, depth+1)
		}
	}
	members := 0
	for s := range trace.SubTraces() {
		members += s.Size()
		for position, c := range slices.Collect(s.Callables()) {
			require.Same(t, s, c.SubTrace())
			require.Equal(t, position, c.Position())
			if c.Parent() == nil {
				walk(c, 0)
			}
		}
	}
	require.Equal(t, trace.Size(), members)
	require.Len(t, walked, trace.Size())
	slices.Sort(walked)
	require.Len(t, slices.Compact(walked), trace.Size())
}

// requireTimesAddUp counts own time millisecond by millisecond.
func requireTimesAddUp(t *testing.T, trace *cta.Trace) {
	for c := range trace.Callables() {
		var own time.Duration
		callees := slices.Collect(c.Callees())
		for at := c.EntryTime(); at.Before(c.ExitTime()); at = at.Add(ms(1)) {
			if !slices.ContainsFunc(callees, func(o *cta.Callable) bool { return !at.Before(o.EntryTime()) && at.Before(o.ExitTime()) }) {
				own += ms(1)
			}
		}
		require.Equal(t, own, c.OwnTime())
		require.LessOrEqual(t, c.CriticalTime(), own)
	}
	if root := trace.Root(); !root.IsFragment() {
		at := root.Root().EntryTime()
		for segment := range trace.CriticalPath() {
			require.Equal(t, at, segment.Start)
			at = at.Add(segment.Duration)
		}
		require.Equal(t, root.Root().ExitTime(), at)
	}
}
