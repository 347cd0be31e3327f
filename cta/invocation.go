package cta

import (
	"iter"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// A TraceInvocation is the call of one sub-trace by another. It is a view of the
// span that the target's root names as its parent, and adds nothing to a size or depth.
type TraceInvocation struct {
	target *SubTrace
}

// Target returns the sub-trace that was invoked.
func (i *TraceInvocation) Target() *SubTrace { return i.target }

// Caller returns the callable that made the call.
func (i *TraceInvocation) Caller() *Callable { return i.target.Root().parent }

// IsImplied reports whether the call has no span to itself: the caller has other
// callees too, or is a whole request.
func (i *TraceInvocation) IsImplied() bool { return len(i.Caller().callees) > 1 || i.Caller().isRoot }

// Callees yields the target's root alone.
func (i *TraceInvocation) Callees() iter.Seq[*Callable] { return slices.Values(i.target.callables[:1]) }

// Signature returns the signature of the target's root.
func (i *TraceInvocation) Signature() string { return i.target.Root().Signature() }

// IsSync reports whether the caller blocked while the target ran. Nobody blocks
// for a message. Otherwise an Elastic agent's word counts, then a client span
// blocks, and any other caller does if it lasted at least as long as the target.
func (i *TraceInvocation) IsSync() bool {
	caller, root := i.Caller(), i.target.Root()
	if isMessage(caller, root) {
		return false
	}
	if said, ok := caller.span.Attributes().Get("elastic.sync"); ok && said.Type() == pcommon.ValueTypeBool {
		return said.Bool()
	}
	return caller.span.Kind() == ptrace.SpanKindClient || caller.Duration() >= root.Duration()
}

func isMessage(caller, callee *Callable) bool {
	return callee.isRoot && (caller.span.Kind() == ptrace.SpanKindProducer || callee.span.Kind() == ptrace.SpanKindConsumer)
}
