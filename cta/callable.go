package cta

import (
	"iter"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model"
)

// A Callable is one span in its tree. Its times include [SubTrace.ClockShift].
type Callable struct {
	start, end            int64
	ownTime, criticalTime int64
	// droppedTime is what was taken from ownTime for calls whose spans were not sent.
	droppedTime int64

	subTrace *SubTrace
	parent   *Callable
	callees  []*Callable

	position, depth, traceDepth int32
	isRoot, detached            bool

	// These serve only to build the tree.
	listsChildren bool
	calleeCount   int32
	visit         int32 // the last search for cycles that came by
	parentID      pcommon.SpanID

	span   ptrace.Span
	origin *origin
}

// origin is what the spans of one scope share.
type origin struct {
	resource pcommon.Resource
	scope    pcommon.InstrumentationScope
	location *Location // made for the first sub-trace that needs it
	id       model.ResourceID
}

func (o *origin) resourceID() model.ResourceID {
	if o.id == 0 {
		o.id = model.IdentifyResource(o.resource)
	}
	return o.id
}

// ID returns the span id.
func (c *Callable) ID() pcommon.SpanID { return c.span.SpanID() }

// Span returns the span as it was sent.
func (c *Callable) Span() ptrace.Span { return c.span }

// Scope returns the span's instrumentation scope, which for app.telemetry is its module.
func (c *Callable) Scope() pcommon.InstrumentationScope { return c.origin.scope }

// Resource returns the span's resource.
func (c *Callable) Resource() pcommon.Resource { return c.origin.resource }

// SubTrace returns the sub-trace that contains the callable.
func (c *Callable) SubTrace() *SubTrace { return c.subTrace }

// Parent returns the caller, or nil. For the root of a sub-trace it is the
// [TraceInvocation.Caller] in the invoking sub-trace.
func (c *Callable) Parent() *Callable { return c.parent }

// IsDetached reports whether the parent that the span names is missing, or would
// close a cycle. The callable then hangs below its transaction, or has no parent.
func (c *Callable) IsDetached() bool { return c.detached }

// Callees yields what the callable called, by entry time. The roots of the
// sub-traces that it invoked are among them.
func (c *Callable) Callees() iter.Seq[*Callable] { return slices.Values(c.callees) }

// Invocations yields the callable's calls of other sub-traces.
func (c *Callable) Invocations() iter.Seq[*TraceInvocation] {
	return func(yield func(*TraceInvocation) bool) {
		for _, callee := range c.callees {
			if callee.isRoot && !yield(callee.subTrace.Invocation()) {
				return
			}
		}
	}
}

// Position returns the callable's index in its sub-trace, depth first. The root has 0.
func (c *Callable) Position() int { return int(c.position) }

// Depth returns the number of edges up to the root of its sub-trace.
func (c *Callable) Depth() int { return int(c.depth) }

// TraceDepth returns the number of edges up to a callable with no parent, through invocations.
func (c *Callable) TraceDepth() int { return int(c.traceDepth) }

// EntryTime returns when the callable started, in UTC.
func (c *Callable) EntryTime() time.Time { return timeAt(c.start) }

// ExitTime returns when it ended, which is never before its entry.
func (c *Callable) ExitTime() time.Time { return timeAt(c.end) }

// Duration returns the time from entry to exit.
func (c *Callable) Duration() time.Duration { return time.Duration(c.end - c.start) }

// OwnTime returns the part of the duration in which no callee ran, less the time of [Dropped] calls.
func (c *Callable) OwnTime() time.Duration { return time.Duration(c.ownTime) }

// CriticalTime returns the sum of its segments on [Trace.CriticalPath].
func (c *Callable) CriticalTime() time.Duration { return time.Duration(c.criticalTime) }

// Calls returns 1, or the number of calls that a compressed span stands for.
func (c *Callable) Calls() int64 { return model.Calls(c.span) }

// Failed reports whether the span's status is Error or, if it has no status, whether it is a server's answer of 5xx.
func (c *Callable) Failed() bool { return model.Failed(c.span) }
