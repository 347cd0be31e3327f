package cta

import (
	"iter"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model"
)

// A Trace is all the spans of one trace id. It has at least one.
type Trace struct {
	id   pcommon.TraceID
	sent int // spans, with repetitions

	// nodes holds the callables in the order of their spans. It never grows past sent, so pointers into it last.
	nodes   []Callable
	indexes map[pcommon.SpanID]int
	// callables points to them in depth-first order.
	callables  []*Callable
	subTraces  []*SubTrace
	errors     map[*Callable][]loggedError
	loggedKeys map[model.ErrorKey]bool

	requests                 int
	maxDepth                 int32
	start, end, criticalTime int64
}

func (t *Trace) inArrivalOrder() iter.Seq[*Callable] {
	return func(yield func(*Callable) bool) {
		for i := range t.nodes {
			if !yield(&t.nodes[i]) {
				return
			}
		}
	}
}

// ID returns the trace id.
func (t *Trace) ID() pcommon.TraceID { return t.id }

// Root returns the entry point: the earliest request that names no parent, or
// else the earliest sub-trace whose caller is missing. [Trace.SubTraces] also
// reaches those that are not below it.
func (t *Trace) Root() *SubTrace { return t.subTraces[0] }

// Size returns the number of distinct spans.
func (t *Trace) Size() int { return len(t.callables) }

// MaxDepth returns the greatest [Callable.TraceDepth].
func (t *Trace) MaxDepth() int { return int(t.maxDepth) }

// SubTraceCount returns the number of requests: the sub-traces that are not fragments.
func (t *Trace) SubTraceCount() int { return t.requests }

// SubTraces yields every sub-trace, fragments too, each before those that it invoked.
func (t *Trace) SubTraces() iter.Seq[*SubTrace] { return slices.Values(t.subTraces) }

// Callables yields every callable depth first, through invocations: the order of a waterfall.
func (t *Trace) Callables() iter.Seq[*Callable] { return slices.Values(t.callables) }

// Callable returns the callable of a span id, or nil.
func (t *Trace) Callable(id pcommon.SpanID) *Callable {
	if i, ok := t.indexes[id]; ok {
		return &t.nodes[i]
	}
	return nil
}

// EntryTime returns the earliest entry of any callable.
func (t *Trace) EntryTime() time.Time { return timeAt(t.start) }

// Duration returns the time from the earliest entry to the latest exit.
func (t *Trace) Duration() time.Duration { return time.Duration(t.end - t.start) }

func timeAt(nanoseconds int64) time.Time { return time.Unix(0, nanoseconds).UTC() }
