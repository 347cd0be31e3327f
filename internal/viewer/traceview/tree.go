package traceview

import (
	"math"
	"strconv"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/cta"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/format"
)

// callTree is a trace laid out for the page.
type callTree struct {
	*cta.Trace
	spans []*treeSpan // depth first
	index map[*cta.Callable]int
	lanes laneSet
}

type treeSpan struct {
	*cta.Callable
	interval
	Lane   *lane
	parent int // -1 for none
	// Matches tells that a search in the trace has found it.
	Matches bool
	// ownIntervals are where no callee ran, less the time of dropped calls, and criticalIntervals its segments of the critical path.
	ownIntervals, criticalIntervals []interval
}

// interval counts from the start of the trace.
type interval struct{ from, to time.Duration }

// extent is an interval's place on the time axis.
type extent struct{ X, Width percent }

type percent float64

func (p percent) String() string {
	return strconv.FormatFloat(math.Round(float64(p)*100)/100, 'f', -1, 64) + "%"
}

func newCallTree(trace *cta.Trace, source ptrace.Traces) *callTree {
	t := &callTree{Trace: trace, index: make(map[*cta.Callable]int, trace.Size())}
	for c := range trace.Callables() {
		span := &treeSpan{Callable: c, interval: t.intervalOf(c), parent: -1}
		if parent, ok := t.index[c.Parent()]; ok {
			span.parent = parent
		}
		covered := span.from
		for callee := range c.Callees() {
			called := t.intervalOf(callee)
			if until := min(called.from, span.to); until > covered {
				span.ownIntervals = append(span.ownIntervals, interval{from: covered, to: until})
			}
			covered = max(covered, called.to)
		}
		if covered < span.to {
			span.ownIntervals = append(span.ownIntervals, interval{from: covered, to: span.to})
		}
		span.ownIntervals = firstOf(span.ownIntervals, c.OwnTime())
		t.index[c] = len(t.spans)
		t.spans = append(t.spans, span)
	}
	for segment := range trace.CriticalPath() {
		span, from := t.spans[t.index[segment.Callable]], segment.Start.Sub(t.EntryTime())
		span.criticalIntervals = append(span.criticalIntervals, interval{from: from, to: from + segment.Duration})
	}
	t.assignLanes(source)
	return t
}

// firstOf cuts intervals off where they add up to total. A span's own time is less than the gaps
// between its callees if calls were dropped. Nothing says when those ran, but an agent starts to
// drop spans once it has reached its limit, so their time is taken off the end.
func firstOf(intervals []interval, total time.Duration) []interval {
	for i, during := range intervals {
		if total <= 0 {
			return intervals[:i]
		}
		length := min(during.to-during.from, total)
		intervals[i].to = during.from + length
		total -= length
	}
	return intervals
}

func (t *callTree) intervalOf(c *cta.Callable) interval {
	return interval{from: c.EntryTime().Sub(t.EntryTime()), to: c.ExitTime().Sub(t.EntryTime())}
}

// span returns nil for an id that is not in the tree. t may be nil.
func (t *callTree) span(id pcommon.SpanID) *treeSpan {
	if t == nil || id.IsEmpty() {
		return nil
	}
	if i, ok := t.index[t.Callable(id)]; ok {
		return t.spans[i]
	}
	return nil
}

func (t *callTree) fraction(at time.Duration) float64 {
	return min(max(float64(at)/float64(max(t.Duration(), 1)), 0), 1)
}

// extent places an interval on the axis, wide enough to see however short it is.
func (t *callTree) extent(during interval) extent {
	const thinnest = 0.3
	from := min(100*t.fraction(during.from), 100-thinnest)
	return extent{X: percent(from), Width: percent(max(100*t.fraction(during.to)-from, thinnest))}
}

// axis returns round times along the trace.
func (t *callTree) axis() (ticks []chart.Tick) {
	const most = 5
	step := time.Duration(max(chart.RoundUp(float64(max(t.Duration(), 1))/most), 1))
	for i := range time.Duration(most) {
		if at := t.fraction(i * step); at < 0.9 && (i == 0 || at > 0) {
			ticks = append(ticks, chart.Tick{X: percent(100 * at).String(), Label: format.Duration(i * step)})
		}
	}
	return ticks
}

func (s *treeSpan) ID() string { return s.Span().SpanID().String() }

// Label is the name to show.
func (s *treeSpan) Label() string {
	if s.Name() == "" {
		return "unnamed"
	}
	return format.Cut(s.Name(), maxNameText)
}

// Start counts from the start of the trace.
func (s *treeSpan) Start() time.Duration { return s.from }

// IsRequest reports whether the span is the root of a request.
func (s *treeSpan) IsRequest() bool { return s.Depth() == 0 && !s.SubTrace().IsFragment() }

// offsetOf turns a time on the clock of the span's own process into an offset from the start of the trace.
func (s *treeSpan) offsetOf(at pcommon.Timestamp) time.Duration {
	return s.from + at.AsTime().Sub(s.Span().StartTimestamp().AsTime())
}
