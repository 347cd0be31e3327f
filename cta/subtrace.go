package cta

import (
	"cmp"
	"iter"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model"
)

// A SubTrace is a request: a root span and its descendants short of the next
// root. The spans of a request whose root never came form a fragment.
type SubTrace struct {
	trace          *Trace
	id             pcommon.SpanID
	location       Location
	callables      []*Callable
	invoked        []*SubTrace
	size, maxDepth int32
	shift          int64
	fragment       bool
	// duplicateErrors are the reports for which another stands.
	duplicateErrors map[model.ErrorKey]bool
}

// A Location says where a sub-trace ran. What the spans do not tell is empty.
type Location struct {
	// Host is host.name, or else k8s.node.name, or else host.id.
	Host string
	// RuntimeEnvironment names the runtime and its instance, as in "node 22.1.0 pid 412".
	RuntimeEnvironment string
	// Application is the service's name.
	Application string
	// BusinessTransaction is the root's name. A fragment has none.
	BusinessTransaction string
}

// ID returns the root's span id. A fragment has the id of the span that it lacks.
func (s *SubTrace) ID() pcommon.SpanID { return s.id }

// Trace returns the trace that contains the sub-trace.
func (s *SubTrace) Trace() *Trace { return s.trace }

// Root returns the root callable. A fragment may have several callables at
// depth 0, of which this is the earliest.
func (s *SubTrace) Root() *Callable { return s.callables[0] }

// IsFragment reports whether the request's root is missing.
func (s *SubTrace) IsFragment() bool { return s.fragment }

// Parent returns the sub-trace that invoked this one, or nil.
func (s *SubTrace) Parent() *SubTrace {
	if caller := s.Root().parent; caller != nil {
		return caller.subTrace
	}
	return nil
}

// Invocation returns the call that started the sub-trace, or nil if the trace has none.
func (s *SubTrace) Invocation() *TraceInvocation {
	if s.Root().parent == nil {
		return nil
	}
	return &TraceInvocation{target: s}
}

// SubTraces yields the sub-traces that this one invoked directly.
func (s *SubTrace) SubTraces() iter.Seq[*SubTrace] { return slices.Values(s.invoked) }

// Callables yields the sub-trace's own callables by their position.
func (s *SubTrace) Callables() iter.Seq[*Callable] { return slices.Values(s.callables) }

// Location returns where the root ran.
func (s *SubTrace) Location() Location { return s.location }

// Size returns the number of its own callables.
func (s *SubTrace) Size() int { return len(s.callables) }

// MaxDepth returns the greatest [Callable.Depth].
func (s *SubTrace) MaxDepth() int { return int(s.maxDepth) }

// ClockShift returns what was added to the sub-trace's times to bring them to its
// callers' clock. The times in [Callable.Span] and its events are as sent.
//
// A callee with a sync mark is shifted by the mark's offset, on top of its caller's shift. Without
// a mark, one on the caller's host moves with the caller. One on another host is centred in its client
// span if it lies outside that span, unless it consumes a message or outlasts a call that failed.
func (s *SubTrace) ClockShift() time.Duration { return time.Duration(s.shift) }

func (o *origin) locate() Location {
	if o.location == nil {
		o.location = new(locationOf(o.resource))
	}
	return *o.location
}

func locationOf(resource pcommon.Resource) Location {
	from := resource.Attributes()
	instance := text(from, "service.instance.id")
	if instance == text(from, "host.name") || instance == text(from, "container.id") {
		instance = "" // it stands in for an id that the agent lacks, and the pid says more
	}
	if pid := text(from, "process.pid"); instance == "" && pid != "" {
		instance = "pid " + pid
	}
	runtime := []string{
		text(from, "process.runtime.name", "telemetry.sdk.language"),
		text(from, "process.runtime.version"),
		cmp.Or(instance, text(from, "container.id")),
	}
	return Location{
		Host:               text(from, "host.name", "k8s.node.name", "host.id"),
		RuntimeEnvironment: strings.Join(slices.DeleteFunc(runtime, isEmpty), " "),
		Application:        text(from, "service.name"),
	}
}

func isEmpty(text string) bool { return text == "" }
